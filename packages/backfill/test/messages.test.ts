import { defineMapping } from "@migrator/convert";
import { bytea } from "@migrator/schema";
import { testDatabase } from "@migrator/testing";
import { pgTable, varchar } from "drizzle-orm/pg-core";
import { describe, expect, test } from "vitest";
import { promote, promoteChildRows, transformMessages } from "../src/index.js";
import { readSetAside } from "../src/quarantine.js";
import { countRows, rowVersions, run, scalar, start } from "./helpers.js";
import { blobOf, decode, disagreeing, idOf, ordersDatabase } from "./orders.js";
import { ordersMapping } from "./orders-mapping.js";

const blobs = (db) => scalar(db, "SELECT md5(string_agg(serialized, '' ORDER BY id)) FROM orders");
const items = (...skus) => ({ items: skus.map((sku) => ({ sku })) });
const MODES = [{ offline: false }, { offline: true }];

test("promotes exact values, leaves the blobs, and replays only what differs", async () => {
  const placed = { seconds: 1_546_398_245n, nanos: 123_456_500 };
  const db = await ordersDatabase(400, (n) => blobOf(n, { total: 2n ** 63n - 1n - BigInt(n), placed }));
  const before = await blobs(db);
  const backfill = promote(ordersMapping, ["total", "placed"]);

  expect(await run(db, backfill)).toEqual({ rowsRead: 400, rowsWritten: 400 });
  expect(await disagreeing(db)).toEqual([]);
  expect(await countRows(db, "orders WHERE placed = '2019-01-02 03:04:05.123457' AND note IS NULL")).toBe(400);
  expect(await blobs(db)).toBe(before);

  const versions = await rowVersions(db, "orders");
  expect(await run(db, backfill, { pass: 1 })).toEqual({ rowsRead: 400, rowsWritten: 0 });
  expect(await rowVersions(db, "orders")).toBe(versions);

  await db.query("UPDATE orders SET serialized = $1 WHERE id = $2", [blobOf(7), idOf(7)]);
  expect(await run(db, backfill, { pass: 1 })).toEqual({ rowsRead: 0, rowsWritten: 0 });
  expect(await run(db, backfill, { pass: 2 })).toEqual({ rowsRead: 400, rowsWritten: 1 });
  expect(await db.query("SELECT total, placed FROM orders WHERE id = $1", [idOf(7)])).toEqual([
    { total: "7", placed: null },
  ]);
});

test("a replay writes nothing where the column rounds or spells the value in its own way", async () => {
  const db = await ordersDatabase(50, (n) => blobOf(n, { placed: { seconds: 5n, nanos: 600_000_000 } }));
  await db.query("ALTER TABLE orders ALTER placed TYPE timestamp(0), ALTER total TYPE numeric(9, 2)");
  const backfill = promote(ordersMapping, ["total", "placed"]);
  await run(db, backfill);
  const versions = await rowVersions(db, "orders");
  expect(await run(db, backfill, { pass: 1 })).toMatchObject({ rowsWritten: 0 });
  expect(await rowVersions(db, "orders")).toBe(versions);
});

describe.each(MODES)("bad records, %o", (mode) => {
  const padded = (n, fields) => blobOf(n, { scan: new Uint8Array(600), ...fields });

  test("cleans NUL and invalid UTF-8 in the column only, and counts them", async () => {
    const invalid = Buffer.concat([padded(2), Buffer.from([0x12, 3, 0x61, 0xff, 0x62])]);
    const db = await ordersDatabase(500, (n) => [padded(0), padded(1, { note: "a\0b" }), invalid][n] ?? padded(n));
    const before = await blobs(db);
    const { result, lines } = start(db, promote(ordersMapping, ["note"]), mode);
    await result;
    expect(await countRows(db, "orders WHERE note ~ '^a.?b$'")).toBe(2);
    expect(await blobs(db)).toBe(before);
    expect(lines).toContainEqual(expect.stringContaining("Cleaned 2 value(s)"));
  });

  test.each([
    ["a truncated blob", padded(321).subarray(0, 100), ""],
    ["a NULL blob", null, "found NULL"],
    ["a value that its column cannot hold", padded(321, { note: "far too long" }), "value too long"],
  ])("stops at %s by table and key, or sets it aside", async (_, bad, reason) => {
    const db = await ordersDatabase(500, (n) => (n === 321 ? bad : padded(n)));
    await db.query("ALTER TABLE orders ALTER note TYPE varchar(8)");
    await expect(run(db, promote(ordersMapping, ["note"]), mode)).rejects.toMatchObject({
      kind: "failed",
      message: expect.stringMatching(`row \\(id\\)=\\(${idOf(321)}\\) of orders: .*${reason}`),
    });

    const lenient = promote(ordersMapping, ["note"], { onBadRecord: "quarantine" });
    const { result, lines } = start(db, lenient, mode);
    expect(await result).toEqual({ rowsRead: 500, rowsWritten: 499 });
    expect(lines).toContainEqual(expect.stringContaining("Set aside 1 row(s) of orders"));
    await run(db, lenient, { ...mode, pass: 1 });
    expect(await db.query("SELECT id, serialized FROM orders WHERE note IS NULL")).toEqual([
      { id: idOf(321), serialized: bad },
    ]);
    expect(await readSetAside(db.pool, "public")).toEqual([
      { step: 1, table: "orders", count: 1, records: [{ key: idOf(321), reason: expect.stringContaining(reason) }] },
    ]);
  });
});

test("a message whose id is no UUID is named, and no message may change its key", async () => {
  const db = await ordersDatabase(3, (n) => blobOf(n, n === 1 ? { id: "nonsense" } : {}));
  const edit = (order) => ({ ...order, note: "edited" });
  await expect(run(db, transformMessages(ordersMapping, edit))).rejects.toThrow(
    new RegExp(`${idOf(1)}.*valid uuid.*nonsense`),
  );
  expect(await run(db, transformMessages(ordersMapping, edit, { onBadRecord: "quarantine" }))).toMatchObject({
    rowsWritten: 2,
  });
  const rekey = transformMessages(ordersMapping, (order) => ({ ...order, id: idOf(9) }));
  await expect(run(db, rekey, { pass: 1 })).rejects.toThrow("cannot change a message's key");
});

test.each(MODES)("rewrites blob, columns and child rows together, and keeps unknown fields, %o", async (mode) => {
  const unknown = Buffer.from([0xf8, 0x01, 42]);
  const db = await ordersDatabase(3, (n) => Buffer.concat([unknown, blobOf(n, items("a", "", "c"))]));
  await run(db, promoteChildRows(ordersMapping), mode);
  expect(await countRows(db, "orders_items")).toBe(9);

  const backfill = transformMessages(ordersMapping, (order) => {
    if (order.total === 0n) return "delete";
    if (order.total === 1n) return "skip";
    order.items = order.items.filter((item) => item.sku !== "");
    order.note = "tidied";
    return order;
  });

  expect(await run(db, backfill, { ...mode, pass: 1 })).toEqual({ rowsRead: 3, rowsWritten: 2 });
  const rows = await db.query(`
    SELECT note, serialized, ARRAY(SELECT sku FROM orders_items WHERE orders_id = id ORDER BY idx)::text[] AS skus
    FROM orders ORDER BY id`);
  expect(rows).toMatchObject([
    { note: null, skus: ["a", "", "c"] },
    { note: "tidied", skus: ["a", "c"] },
  ]);
  expect(decode(rows[1].serialized).note).toBe("tidied");
  expect(rows[1].serialized.includes(unknown)).toBe(true);

  const same = transformMessages(ordersMapping, (order) => order);
  expect(await run(db, same, { ...mode, pass: 2 })).toMatchObject({ rowsWritten: 0 });
});

test("refills only the child rows that disagree with their blob, past 65,535 values", async () => {
  const many = Array.from({ length: 23_000 }, (_, n) => `s${n}`);
  const db = await ordersDatabase(20, (n) => blobOf(n, n === 0 ? items(...many) : items("a", "b")));
  const backfill = promoteChildRows(ordersMapping);
  await run(db, backfill);
  expect(await countRows(db, "orders_items")).toBe(23_038);
  await db.query("UPDATE orders SET serialized = $1 WHERE id = $2", [blobOf(3, items("z")), idOf(3)]);
  expect(await run(db, backfill, { pass: 1 })).toEqual({ rowsRead: 20, rowsWritten: 1 });
  expect(await db.query("SELECT sku FROM orders_items WHERE orders_id = $1", [idOf(3)])).toEqual([{ sku: "z" }]);
});

test("keeps very large blobs in chunks of their own", async () => {
  const db = await ordersDatabase(60);
  const large = [10, 11, 12];
  for (const n of large) {
    const blob = blobOf(n, { scan: new Uint8Array(n === 10 ? 9 << 20 : 5 << 20) });
    await db.query("UPDATE orders SET serialized = $1 WHERE id = $2", [blob, idOf(n)]);
  }
  const edit = transformMessages(ordersMapping, (order) => ({ ...order, total: -1n }));
  expect(await run(db, edit)).toEqual({ rowsRead: 60, rowsWritten: 60 });
  expect(await disagreeing(db)).toEqual([]);
  const transactions = "SELECT count(DISTINCT xmin::text)::int FROM orders WHERE length(serialized) > 5e6";
  expect(await scalar(db, transactions)).toBe(large.length);
});

test("handles a singleton, which has no key", async () => {
  const db = await testDatabase();
  await db.query("CREATE TABLE settings (note varchar, serialized bytea)");
  await db.query("INSERT INTO settings VALUES (NULL, $1)", [blobOf(5)]);
  const mapping = defineMapping({
    message: ordersMapping.message,
    table: pgTable("settings", { note: varchar("note"), serialized: bytea("serialized") }),
    toRow: { note: (order) => order.note },
    fromRow: ordersMapping.fromRow,
  });
  await run(db, promote(mapping, ["note"]));
  expect(await scalar(db, "SELECT note FROM settings")).toBe("note 5");
  await run(
    db,
    transformMessages(mapping, (order) => ({ ...order, note: "new" })),
    { pass: 1 },
  );
  expect(await scalar(db, "SELECT note FROM settings")).toBe("new");
});

test("refuses a misspelt column or option at once, and a column that the table lacks before any write", async () => {
  expect(() => promote(ordersMapping, ["totl"])).toThrow(/found totl/);
  expect(() => promote(ordersMapping, ["total"], { onBadRecord: "skip", limit: 5 })).toThrow(/"limit".*"skip"/s);
  const db = await ordersDatabase(1);
  await db.query("ALTER TABLE orders DROP total");
  await expect(run(db, promote(ordersMapping, ["total"]))).rejects.toThrow("the table lacks: total");
});
