import { fileURLToPath } from "node:url";
import { migrate } from "@migrator/runner";
import { testMigration } from "@migrator/testing";
import { expect, test } from "vitest";
import { fixtures } from "./fixtures.js";
import { processIndicators } from "./frozen/process-indicators.js";

test("reaches its number at once, and fills containerstarttime in the background", async () => {
  const step = await testMigration(import.meta.url);
  const target = { project: fileURLToPath(new URL(".", import.meta.url)), database: step.url };
  const rows = () => step.db.select().from(processIndicators).orderBy(processIndicators.id);
  await fixtures(step.pool);

  await migrate({ ...target, to: 17 });
  expect(await rows()).toMatchObject([{ containerStartTime: null }, { containerStartTime: null }]);

  await step.migrate();
  expect(await rows()).toMatchObject([
    { containerStartTime: "2023-11-14 22:13:20.000001" },
    { containerStartTime: null },
  ]);
  await step.verify();
});
