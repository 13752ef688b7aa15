import { createStore } from "@migrator/convert";
import { testMigration } from "@migrator/testing";
import { expect, test } from "vitest";
import after from "./after.json" with { type: "json" };
import before from "./before.json" with { type: "json" };
import { policies, policiesMapping } from "./frozen/policies.js";

test("rewords the shipped policy, and keeps the user's settings and the retired fields", async () => {
  const step = await testMigration(import.meta.url);
  const store = createStore(policiesMapping, step.pool);
  const retiredField8 = Buffer.of(0x42, 2, 0x08, 1);
  const row = policiesMapping.toRow({ ...before, disabled: true, exclusions: [{ name: "ours" }] });
  await step.db.insert(policies).values({ ...row, serialized: Buffer.concat([row.serialized, retiredField8]) });
  const original = await store.get(before.id);
  await step.migrate();

  expect(original.$unknown).toHaveLength(1);
  expect(await store.get(before.id)).toEqual({ ...original, description: after.description });
  expect(await step.db.select().from(policies)).toMatchObject([{ description: after.description, disabled: true }]);
  await step.verify();
});

test.each(["name", "description"])("leaves the policy alone when the user has edited its %s", async (field) => {
  const step = await testMigration(import.meta.url);
  const row = policiesMapping.toRow({ ...before, [field]: "Our own" });
  await step.db.insert(policies).values(row);
  await step.migrate();

  expect(await step.db.select().from(policies)).toEqual([row]);
  expect(step.logs.join("\n")).toContain("was edited, and is left alone");
});
