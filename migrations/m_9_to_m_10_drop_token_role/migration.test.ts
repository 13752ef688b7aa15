import { testMigration } from "@migrator/testing";
import { expect, test } from "vitest";

test("drops the retired column, and release 9 still runs", async () => {
  const step = await testMigration(import.meta.url);
  await step.query("INSERT INTO api_tokens (id, role, roles) VALUES ('a', 'Admin', '{Admin}')");
  await step.migrate();
  await step.rollBack();

  expect(await step.query("SELECT * FROM api_tokens")).toEqual([
    { id: "a", expiration: null, revoked: null, roles: ["Admin"], serialized: null },
  ]);
  await step.verify();
});
