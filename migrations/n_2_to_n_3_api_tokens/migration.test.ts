import { testMigration } from "@migrator/testing";
import { expect, test } from "vitest";
import { apiTokens } from "./frozen/api-tokens.js";

test("moves each token with its bytes untouched", async () => {
  // The role before the id, and an unknown field between them: no encoder would write this again.
  const blob = Buffer.from("\x1a\x05Admin\x78\x01\x0a\x01a", "latin1");
  const step = await testMigration(import.meta.url, { legacy: { version: 4, buckets: { apiTokens: [["a", blob]] } } });
  await step.migrate();

  expect(await step.db.select().from(apiTokens)).toEqual([{ id: "a", role: "Admin", serialized: blob }]);
  await step.verify();
});
