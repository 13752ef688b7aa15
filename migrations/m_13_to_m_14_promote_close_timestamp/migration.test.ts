import { testMigration } from "@migrator/testing";
import { expect, test } from "vitest";
import { fixtures } from "./fixtures.js";
import { listeningEndpoints } from "./frozen/listening-endpoints.js";

test("fills closetimestamp, once a damaged record has been dealt with", async () => {
  const step = await testMigration(import.meta.url);
  const damaged = "00000000-0000-4000-8000-00000000dead";
  await fixtures(step.pool);
  await step.query("INSERT INTO listening_endpoints (id, serialized) VALUES ($1, '\\x220508')", [damaged]);
  await expect(step.migrate()).rejects.toThrow(new RegExp(`(?=.*listening_endpoints)(?=.*${damaged}).*truncated`));

  await step.query("DELETE FROM listening_endpoints WHERE id = $1", [damaged]);
  await step.migrate();
  expect(await step.db.select().from(listeningEndpoints).orderBy(listeningEndpoints.id)).toMatchObject([
    { port: 443, closeTimestamp: "2023-11-14 22:13:21" },
    { port: 53, closeTimestamp: null },
  ]);
  await step.verify();
});
