import { testDatabase } from "@migrator/testing";
import { expect, test } from "vitest";
import { defineBackfill } from "../src/engine.js";
import { promote } from "../src/index.js";
import { parseUpdate } from "../src/sql/parse.js";
import { prepareUpdate } from "../src/sql/update-work.js";
import { counters, countRows, openTransaction, POLL, run, scalar, start } from "./helpers.js";
import { disagreeing, idOf, ordersDatabase } from "./orders.js";
import { ordersMapping } from "./orders-mapping.js";

const COPY_OTHER = "UPDATE counters SET hits = other WHERE :chunk";
const chunksCut = (db) => scalar(db, "SELECT is_called FROM migrator_backfill_chunks_id_seq");

test("repairs a few rows without cutting a chunk, and waits for no lock on the others", async () => {
  const db = await testDatabase();
  await counters(db, 3000);
  await db.query("UPDATE counters SET other = 1 WHERE id % 100 = 0");
  await openTransaction(db, "SELECT FROM counters WHERE id % 100 <> 0 FOR UPDATE");
  expect(await run(db, COPY_OTHER, { pass: 1 })).toEqual({ rowsRead: 3000, rowsWritten: 30 });
  expect(await countRows(db, "counters WHERE hits <> other")).toBe(0);
  expect(await chunksCut(db)).toBe(false);
});

test("goes by chunks when many rows differ", async () => {
  const db = await ordersDatabase(2100);
  expect(await run(db, promote(ordersMapping, ["total"]), { pass: 1 })).toEqual({ rowsRead: 2100, rowsWritten: 2100 });
  expect(await disagreeing(db)).toEqual([]);
  expect(await chunksCut(db)).toBe(true);
});

test("goes by chunks when a row to repair is locked", async () => {
  const db = await ordersDatabase(30);
  const holder = await openTransaction(db, `DELETE FROM orders WHERE id = '${idOf(7)}'`);
  const { result } = start(db, promote(ordersMapping, ["total"]), { pass: 1 });
  await expect.poll(() => disagreeing(db), POLL).toEqual([idOf(7)]);
  await holder.query("ROLLBACK");
  expect(await result).toEqual({ rowsRead: 30, rowsWritten: 30 });
});

test("takes a large table in several stretches", async () => {
  const db = await testDatabase();
  await counters(db, 500);
  await db.query("UPDATE counters SET other = 1");
  const backfill = defineBackfill("counters", async (session) => {
    const work = await prepareUpdate(session, await parseUpdate(COPY_OTHER, "backfill.sql"), "stop");
    return { ...work, table: { ...work.table, estimatedBytes: 2.5 * 2 ** 30 } };
  });
  const { result, reports } = start(db, backfill, { pass: 1 });
  await result;
  expect(reports.map(({ rowsWritten }) => rowsWritten)).toEqual([200, 400, 500, 500]);
  expect(await countRows(db, "counters WHERE hits = 1")).toBe(500);
});

test("two replays at once repair each row once", async () => {
  const db = await testDatabase();
  await counters(db, 500);
  const hit = "UPDATE counters SET hits = hits + 1 WHERE :chunk";
  await Promise.all([run(db, hit, { pass: 1 }), run(db, hit, { pass: 1 })]);
  expect(await countRows(db, "counters WHERE hits = 1")).toBe(500);
});
