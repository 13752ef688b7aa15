import { encodeMessage } from "@migrator/convert";
import { testMigration } from "@migrator/testing";
import { expect, test } from "vitest";
import { policies } from "./frozen/policies.js";
import { LifecycleStage, PolicySchema, Severity } from "./frozen/policies.pb.js";

test("moves policies, retired fields included", async () => {
  const policy = {
    id: "a",
    name: "No shells",
    severity: Severity.HIGH_SEVERITY,
    lifecycleStages: [LifecycleStage.RUNTIME],
  };
  const retiredField8 = Buffer.of(0x42, 2, 0x08, 1);
  const blob = Buffer.concat([retiredField8, encodeMessage(PolicySchema, policy)]);
  const step = await testMigration(import.meta.url, { legacy: { version: 4, buckets: { policies: [["a", blob]] } } });
  await step.migrate();

  expect(await step.db.select().from(policies)).toMatchObject([
    { ...policy, disabled: false, categories: null, enforcementActions: [], lastUpdated: null, serialized: blob },
  ]);
  await step.verify();
});
