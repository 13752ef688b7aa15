import { readFileSync } from "node:fs";
import { testDatabase } from "@migrator/testing";
import { runCli, startCli } from "@migrator/testing/internal/cli";
import { testProject } from "@migrator/testing/internal/files";
import { expect, onTestFinished, test } from "vitest";
import { readBackfillProgress } from "../src/progress.js";
import { POLL } from "./helpers.js";
import { blobOf, decode, disagreeing, idOf, insertOrders, ORDER_TABLES } from "./orders.js";

const ROWS = 1500;
const SLOW = { timeout: 300_000 };

// The last two jobs leave a mark each time that they are applied.
const MIGRATION = `
  import { promote, sqlBackfill, transformMessages } from "@migrator/backfill";
  import { defineMigration } from "@migrator/runner";
  import { ordersMapping } from "./orders-mapping.js";

  export default defineMigration({
    background: true,
    up: ({ query }) => query("ALTER TABLE orders ADD hits int NOT NULL DEFAULT 0"),
    backfill: [
      promote(ordersMapping, ["total"]),
      transformMessages(ordersMapping, (order) => ({ ...order, note: order.note + "!" })),
      sqlBackfill("orders", "UPDATE orders SET hits = hits + 1 WHERE :chunk"),
    ],
  });`;

/** Inserts, updates, deletes and rolls back among its own share of the orders, and keeps their totals in `totals`. */
async function write(db, share, totals, running) {
  const client = await db.pool.connect();
  for (let turn = 0; running(); turn++) {
    const n = ((turn * 7919) % (ROWS / 2)) * 2 + share;
    await client.query("BEGIN");
    const [row] = (await client.query("SELECT serialized FROM orders WHERE id = $1 FOR UPDATE", [idOf(n)])).rows;
    const added = ROWS + 2 * turn + share;
    await client.query("INSERT INTO orders (id, total, serialized) VALUES ($1, $2, $3)", [
      idOf(added),
      added,
      blobOf(added),
    ]);
    const order = row && decode(row.serialized);
    const total = order && turn % 10 !== 0 ? order.total + 1n : undefined;
    if (total === undefined) await client.query("DELETE FROM orders WHERE id = $1", [idOf(n)]);
    else {
      const values = [idOf(n), total, blobOf(n, { ...order, total })];
      await client.query("UPDATE orders SET total = $2, serialized = $3 WHERE id = $1", values);
    }
    const commit = turn % 3 !== 0;
    await client.query(`SELECT pg_sleep(0.02); ${commit ? "COMMIT" : "ROLLBACK"}`);
    if (!commit) continue;
    totals.set(added, BigInt(added));
    if (total === undefined) totals.delete(n);
    else totals.set(n, total);
  }
  client.release();
}

test("under repeated SIGKILL and steady writers, each chunk is applied once and no write is lost", SLOW, async () => {
  const mapping = readFileSync(new URL("orders-mapping.ts", import.meta.url));
  const cwd = testProject([ORDER_TABLES, { "migration.ts": MIGRATION, "orders-mapping.ts": mapping }]);
  const db = await testDatabase();
  const options = { cwd, url: db.url };
  expect(await runCli(["migrate"], options)).toMatchObject({ code: 0 });
  await insertOrders(db, ROWS);
  const totals = new Map(Array.from({ length: ROWS }, (_, n) => [n, BigInt(n)]));
  let running = true;
  onTestFinished(() => {
    running = false;
  });
  const writers = [0, 1].map((share) => write(db, share, totals, () => running));

  const rowsRead = async (job) => (await readBackfillProgress(db.pool, "public"))[job]?.rowsRead ?? 0;
  for (const job of [0, 1, 2]) {
    for (const rows of [200, 700]) {
      const { child, result } = startCli(["backfill", "--rows-per-second", "1500"], options);
      const goal = Math.max(rows, (await rowsRead(job)) + 1);
      const reached = expect.poll(() => rowsRead(job), POLL).toBeGreaterThanOrEqual(goal);
      await Promise.resolve(reached).finally(() => child.kill("SIGKILL"));
      await result;
    }
  }
  const last = await Promise.all([runCli(["backfill"], options), runCli(["backfill"], options)]);
  expect(last).toMatchObject([{ code: 0 }, { code: 0 }]);
  running = false;
  await Promise.all(writers);

  const rows = await db.query("SELECT right(id::text, 12)::int AS n, hits, serialized FROM orders");
  expect(new Map(rows.map(({ n, serialized }) => [n, decode(serialized).total]))).toEqual(totals);
  expect(await disagreeing(db)).toEqual([]);
  const marks = ({ hits, serialized }) => [hits, decode(serialized).note.split("!").length - 1];
  // A row that was inserted during a pass may or may not be part of it.
  expect(rows.filter((row) => marks(row).some((mark) => (row.n < ROWS ? mark !== 1 : mark > 1)))).toEqual([]);
});
