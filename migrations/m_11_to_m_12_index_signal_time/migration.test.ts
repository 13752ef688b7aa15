import { testMigration } from "@migrator/testing";
import { expect, test } from "vitest";

test("builds a valid index on signal_time", async () => {
  const step = await testMigration(import.meta.url);
  await step.migrate();

  const indexes = await step.query(`
    SELECT indisvalid AS valid, pg_get_indexdef(indexrelid) AS definition
    FROM pg_index WHERE indexrelid = 'processindicators_signal_time'::regclass`);
  expect(indexes).toEqual([
    { valid: true, definition: expect.stringMatching(/process_indicators USING btree \(signal_time\)/) },
  ]);
  await step.verify();
});
