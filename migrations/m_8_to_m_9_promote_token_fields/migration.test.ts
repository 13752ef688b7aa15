import { testMigration } from "@migrator/testing";
import { expect, test } from "vitest";
import { fixtures } from "./fixtures.js";
import * as before from "./frozen/api-tokens.before.js";
import { apiTokens } from "./frozen/api-tokens.js";

test("fills expiration, revoked and roles, and leaves the previous release its columns", async () => {
  const step = await testMigration(import.meta.url);
  await fixtures(step.pool);
  const oldRows = () => step.db.select().from(before.apiTokens).orderBy(before.apiTokens.id);
  const original = await oldRows();
  await step.migrate();

  expect(await step.db.select().from(apiTokens).orderBy(apiTokens.id)).toMatchObject([
    { id: "several", expiration: null, revoked: false, roles: ["Admin", 'Auditor, "external"'] },
    { id: "single", expiration: "2020-02-29 03:41:51", revoked: true, roles: ["Analyst"] },
    { id: "unassigned", roles: null },
  ]);
  expect(await oldRows()).toEqual(original);
  await step.verify();
});
