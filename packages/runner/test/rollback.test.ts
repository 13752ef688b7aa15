import { isBackfillComplete } from "@migrator/registry";
import { expect, test, vi } from "vitest";
import { ORDERS, shop } from "./support.js";

const FIRST = `${ORDERS}; INSERT INTO orders VALUES (1, 1)`;
const cents = (...directives: string[]) => ({
  "up.sql": `${directives.map((line) => `-- migrator: ${line}\n`).join("")}ALTER TABLE orders ADD cents int`,
  "backfill.sql": "UPDATE orders SET cents = total * 100 WHERE :chunk",
});
const DROP_TOTAL = "-- migrator: min-seq 2\nALTER TABLE orders DROP total";
const OLD_WRITES = "UPDATE orders SET total = 3; INSERT INTO orders VALUES (2, 2)";
const CENTS = "SELECT array_agg(cents ORDER BY id) AS cents FROM orders";
const REPAIRED = [{ cents: [300, 200] }];

test("an older release runs down to the minimum, and is refused below it", async () => {
  const db = await shop([FIRST, cents("retires orders.total"), DROP_TOTAL, ""]);
  await db.migrate();
  await db.release(2).migrate();
  await db.release(3).migrate();
  expect(await db.status()).toMatchObject({ seq: 4, minSeq: 2, replayFrom: 2, action: "replay" });
  await expect(db.release(1).migrate()).rejects.toThrow(/version 1, but the database \(version 4\) needs at least 2/);
});

test("rolling forward repeats backfills and repeatable steps, and no other up", async () => {
  const db = await shop([
    `${FIRST}; CREATE TABLE runs (kind text)`,
    cents(),
    "INSERT INTO runs VALUES ('once')",
    "-- migrator: repeatable\nINSERT INTO runs VALUES ('again')",
  ]);
  await db.migrate();
  await db.release(1).migrate();
  await db.query(OLD_WRITES);
  expect((await db.migrate()).replayed).toEqual(["m_1_to_m_2_step", "m_3_to_m_4_step"]);
  expect((await db.migrate()).replayed).toEqual([]);
  expect(await db.query(CENTS)).toEqual(REPAIRED);
  expect(await db.query("SELECT string_agg(kind, ' ') AS runs FROM runs")).toEqual([{ runs: "once again again" }]);
});

test("rows are repaired before a later step drops what they are repaired from", async () => {
  const db = await shop([FIRST, cents("retires orders.total"), DROP_TOTAL]);
  await db.release(2).migrate();
  await db.release(1).migrate();
  await db.query(OLD_WRITES);
  await db.migrate();
  expect(await db.query(CENTS)).toEqual(REPAIRED);
});

test("a release that starts while a step is half done has that step's backfill start over", async () => {
  const step = `import { sqlBackfill } from "@migrator/backfill";
    export default {
      up: ({ query }) => query("ALTER TABLE orders ADD cents int"),
      backfill: [
        sqlBackfill("orders", "UPDATE orders SET cents = total * 100 WHERE :chunk"),
        sqlBackfill("orders", "UPDATE orders SET cents = cents + 0 / (total - 1) WHERE :chunk"),
      ],
    };`;
  const db = await shop([FIRST, { "migration.ts": step }]);
  await expect(db.migrate()).rejects.toThrow(/division by zero/);
  await db.release(1).migrate();
  await db.query(OLD_WRITES);
  await db.migrate();
  expect(await db.query(CENTS)).toEqual(REPAIRED);
  expect((await db.status()).action).toBe("none");
});

test("a background step ends the upgrade at once, and is queued again by a replay", async () => {
  const db = await shop([FIRST, cents("background"), "CREATE TABLE unrelated (n int)"]);
  expect(await db.migrate()).toMatchObject({ seq: 3, background: ["m_1_to_m_2_step"] });
  expect([await isBackfillComplete(db.pool, 1), await db.query(CENTS)]).toEqual([false, [{ cents: [null] }]]);
  expect((await db.backfill()).completed).toEqual(["m_1_to_m_2_step"]);
  expect(await isBackfillComplete(db.pool, 1)).toBe(true);

  await db.release(1).migrate();
  await db.query(OLD_WRITES);
  expect(await isBackfillComplete(db.pool, 1)).toBe(false);
  expect((await db.migrate()).background).toEqual(["m_1_to_m_2_step"]);
  await Promise.all([db.backfill(), db.backfill()]);
  expect([await isBackfillComplete(db.pool, 1), await db.query(CENTS)]).toEqual([true, REPAIRED]);
});

test.each([
  ["names its table", "CREATE TABLE copy AS SELECT cents FROM Orders"],
  [
    "says so",
    "-- migrator: needs 1\nDO $$ BEGIN EXECUTE 'CREATE TABLE copy AS SELECT cents FROM ord' || 'ers'; END $$",
  ],
])("a step that %s finishes a background backfill first", async (_, later) => {
  const db = await shop([FIRST, cents("background"), later]);
  expect((await db.migrate()).background).toEqual([]);
  expect(await db.query("SELECT cents FROM copy")).toEqual([{ cents: 100 }]);
});

test("attach refuses a database that is behind or past the release, or waits", async () => {
  const db = await shop([FIRST, "-- migrator: min-seq 2"]);
  await expect(db.attach()).rejects.toMatchObject({ name: "IncompatibleDatabaseError", reason: "behind" });
  const waiting = db.attach({ waitMs: 60_000 });
  await db.migrate();
  const server = await waiting;
  await expect(db.release(1).attach()).rejects.toMatchObject({ reason: "too-new" });
  expect((await db.status()).live).toEqual([{ release: 2, pids: [expect.any(Number)] }]);
  await expect(db.backfill({ offline: true })).rejects.toThrow(/--offline.*release 2/);
  await server.detach();
  expect((await db.status()).live).toEqual([]);
});

test("a replay stays due, and backfills wait, until the older server has left", async () => {
  const db = await shop([FIRST, cents()]);
  await db.migrate({ to: 1 });
  const old = await db.release(1).attach();
  await db.migrate();
  expect((await db.migrate()).replayed).toEqual([]);
  const backfill = db.backfill();
  await db.logged(/Waiting for older servers to leave: release 1/);
  await db.query(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND query ~ 'marks GROUP' AND pid <> pg_backend_pid()",
  );
  await db.logged(/Connecting again/);
  await db.query(OLD_WRITES);
  expect((await db.status()).replayFrom).toBe(1);
  await old.detach();
  await backfill;
  expect([(await db.status()).replayFrom, await db.query(CENTS)]).toEqual([null, REPAIRED]);
});

test("a replay beside an older server does not count, so what it writes afterwards is repaired too", async () => {
  const db = await shop([FIRST, cents()]);
  await db.migrate();
  const old = await db.release(1).attach();
  expect((await db.migrate()).replayed).toEqual(["m_1_to_m_2_step"]);
  await db.query(OLD_WRITES);
  await old.detach();
  await db.migrate();
  expect([(await db.status()).replayFrom, await db.query(CENTS)]).toEqual([null, REPAIRED]);
});

test("a step that raises the minimum waits for the servers that it would break, then refuses", async () => {
  const db = await shop([FIRST, cents("retires orders.total"), DROP_TOTAL]);
  await db.migrate({ to: 1 });
  const old = await db.release(1).attach();
  await expect(db.migrate({ serverWaitMs: 0 })).rejects.toMatchObject({
    kind: "refused",
    message: expect.stringMatching(/release 1 \(backend/),
  });
  await db.release(2).attach();

  const run = db.migrate({ serverWaitMs: 60_000 });
  await db.logged(/Waiting for older servers/);
  await db.query(OLD_WRITES);
  await old.detach();
  expect(await run).toMatchObject({ seq: 3, minSeq: 2 });
  expect([(await db.status()).replayFrom, await db.query(CENTS)]).toEqual([2, REPAIRED]);
});

test("a server's mark comes back after a reconnect, unless the minimum has passed it", async () => {
  const db = await shop([FIRST]);
  await db.migrate();
  const onRefused = vi.fn();
  const server = await db.attach({ onRefused });
  const pids = async () => (await db.status()).live.flatMap((live) => live.pids);
  const [first] = await pids();
  await db.query("SELECT pg_terminate_backend($1, 60000)", [first]);
  await expect.poll(pids, { timeout: 60_000 }).toHaveLength(1);

  await db.query("UPDATE migrator_version SET seq = 2, min_seq = 2");
  await db.query("SELECT pg_terminate_backend($1)", await pids());
  await expect.poll(() => onRefused.mock.calls, { timeout: 60_000 }).toMatchObject([[{ reason: "too-new" }]]);
  expect(server.attached).toBe(false);
});
