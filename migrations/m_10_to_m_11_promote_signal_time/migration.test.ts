import { createStore } from "@migrator/convert";
import { testMigration } from "@migrator/testing";
import { expect, test } from "vitest";
import { fixtures } from "./fixtures.js";
import * as before from "./frozen/process-indicators.before.js";
import { processIndicators } from "./frozen/process-indicators.js";

test("fills signal_time, and again for what the previous release writes after a rollback", async () => {
  const step = await testMigration(import.meta.url);
  const rows = () => step.db.select().from(processIndicators).orderBy(processIndicators.id);
  const times = async () => (await rows()).map(({ signalTime }) => signalTime);
  await fixtures(step.pool);
  await step.migrate();
  expect(await times()).toEqual(["2023-11-14 22:13:20.123457", null, null]);

  await step.rollBack();
  const [first, second] = await rows();
  await createStore(before.processIndicatorsMapping, step.pool).upsertMany([
    { id: first.id },
    { id: second.id, signal: { time: { seconds: 60n } } },
  ]);
  await step.migrate();
  expect(await times()).toEqual([null, "1970-01-01 00:01:00", null]);
  await step.verify();
});
