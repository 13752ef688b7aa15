import { testMigration } from "@migrator/testing";
import { expect, test } from "vitest";
import { groups, groupsMapping } from "./frozen/groups.js";

test("moves the groups as the previous step left them", async () => {
  const step = await testMigration(import.meta.url, {
    legacy: { version: 3, buckets: { groups: [["sso:team:ops", "Admin"]] } },
  });
  await step.migrate();

  const rows = await step.db.select().from(groups);
  expect(rows).toMatchObject([{ propsAuthProviderId: "sso", propsKey: "team", propsValue: "ops", roleName: "Admin" }]);
  expect(groupsMapping.fromRow(rows[0]).props.id).toBe(rows[0].propsId);
  await step.verify();
});
