import { defineMapping } from "@migrator/convert";
import { bytea } from "@migrator/schema";
import { testDatabase } from "@migrator/testing";
import { jsonb, pgTable, timestamp, uuid } from "drizzle-orm/pg-core";
import { expect, test } from "vitest";
import { defineBackfill } from "../src/engine.js";
import { promote } from "../src/index.js";
import { parseUpdate } from "../src/sql/parse.js";
import { prepareUpdate } from "../src/sql/update-work.js";
import { counters, countRows, HIT, openTransaction, POLL, run, scalar, start } from "./helpers.js";
import { blobOf, decode, disagreeing, idOf, ordersDatabase } from "./orders.js";
import { Order, ordersMapping } from "./orders-mapping.js";

const COPY_OTHER = "UPDATE counters SET hits = other WHERE :chunk";
const chunksCut = (db) => scalar(db, "SELECT last_value::int FROM migrator_backfill_chunks_id_seq");

test("repairs a few rows in one chunk, and waits for no lock on the others", async () => {
  const db = await testDatabase();
  await counters(db, 3000);
  await db.query("UPDATE counters SET other = 1 WHERE id % 100 = 0");
  await openTransaction(db, "SELECT FROM counters WHERE id % 100 <> 0 FOR UPDATE");
  expect(await run(db, COPY_OTHER, { pass: 1 })).toEqual({ rowsRead: 3000, rowsWritten: 30 });
  expect(await countRows(db, "counters WHERE hits <> other")).toBe(0);
  expect(await chunksCut(db)).toBe(1);
});

test("shares out the rows that differ, each to one chunk", async () => {
  const db = await ordersDatabase(2100);
  expect(await run(db, promote(ordersMapping, ["total"]), { pass: 1 })).toEqual({ rowsRead: 2100, rowsWritten: 2100 });
  expect(await disagreeing(db)).toEqual([]);
  expect(await chunksCut(db)).toBe(5);
});

test("writes a row once though a join gives it many times", async () => {
  const db = await testDatabase();
  await counters(db, 700);
  const hit = "UPDATE counters SET hits = hits + 1 FROM generate_series(1, 3) WHERE :chunk";
  expect(await run(db, hit, { pass: 1 })).toEqual({ rowsRead: 700, rowsWritten: 700 });
  expect(await countRows(db, "counters WHERE hits = 1")).toBe(700);
});

test("goes by ranges when too many rows differ", async () => {
  const db = await testDatabase();
  await counters(db, 20_001);
  const { result, reports } = start(db, HIT, { pass: 1 });
  expect(await result).toEqual({ rowsRead: 20_001, rowsWritten: 20_001 });
  expect(await countRows(db, "counters WHERE hits = 1")).toBe(20_001);
  expect(reports.find(({ rowsRead }) => rowsRead > 0).rowsRead).toBeLessThan(500);
});

test("repairs the other rows while one is locked", async () => {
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
  await db.query("UPDATE counters SET other = 1 WHERE id % 100 = 0");
  const backfill = defineBackfill("counters", async (session) => {
    const work = await prepareUpdate(session, await parseUpdate(COPY_OTHER, "backfill.sql"), "stop");
    return { ...work, table: { ...work.table, estimatedBytes: 2.5 * 2 ** 30 } };
  });
  const { result, reports } = start(db, backfill, { pass: 1 });
  await result;
  expect(reports.slice(0, 3).map(({ rowsRead }) => rowsRead)).toEqual([198, 396, 495]);
  expect(await countRows(db, "counters WHERE hits = 1")).toBe(5);
});

test("two replays at once repair each row once", async () => {
  const db = await testDatabase();
  await counters(db, 500);
  await Promise.all([run(db, HIT, { pass: 1 }), run(db, HIT, { pass: 1 })]);
  expect(await countRows(db, "counters WHERE hits = 1")).toBe(500);
});

test("sees without asking Postgres that JSON and zoned times are right", async () => {
  const db = await ordersDatabase(3, (n) => blobOf(n, { placed: { seconds: 1_700_000_000n, nanos: n * 1000 } }));
  await db.query(`
    ALTER TABLE orders ADD facts jsonb, ADD zoned timestamptz;
    ALTER DATABASE ${await scalar(db, "SELECT current_database()")} SET TimeZone = 'Asia/Kathmandu'`);
  const mapping = defineMapping({
    message: Order,
    table: pgTable("orders", {
      id: uuid("id").primaryKey(),
      facts: jsonb("facts"),
      zoned: timestamp("zoned", { mode: "string", withTimezone: true }),
      serialized: bytea("serialized"),
    }),
    toRow: {
      id: (order) => order.id,
      facts: ({ note }) => ({ longer: [note, 1.5, null, {}], é: true, zz: 'a "b"\n', 10: [], b: undefined, a: {} }),
      zoned: (order) => order.placed,
    },
    fromRow: ({ serialized }) => decode(serialized),
  });
  await run(db, promote(mapping, ["facts", "zoned"]));
  expect(await db.query("SELECT facts, zoned FROM orders ORDER BY id LIMIT 1")).toEqual([
    {
      facts: { longer: ["note 0", 1.5, null, {}], é: true, zz: 'a "b"\n', 10: [], a: {} },
      zoned: new Date(1_700_000_000_000),
    },
  ]);
  const before = await chunksCut(db);
  expect(await run(db, promote(mapping, ["facts", "zoned"]), { pass: 1 })).toEqual({ rowsRead: 3, rowsWritten: 0 });
  expect(await chunksCut(db)).toBe(before);
});
