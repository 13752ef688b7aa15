import { expect, test } from "vitest";
import { createStore } from "../src/index.js";
import { customersMapping, ordersMapping, samplesMapping, settingsMapping } from "./fixtures/generated/index.js";
import { fixtureDatabase, record } from "./support.js";

const uuid = (number) => `00000000-0000-4000-8000-${String(number).padStart(12, "0")}`;

async function collect(messages, pick = ({ id }) => id) {
  const picked = [];
  for await (const message of messages) picked.push(pick(message));
  return picked;
}

test("gets, counts, walks and deletes", async () => {
  const { host } = await fixtureDatabase();
  const store = createStore(ordersMapping, host);
  await store.upsertMany([{ id: uuid(2), note: "first" }, { id: uuid(1) }, { id: uuid(2), note: "second" }]);

  expect(await store.count()).toBe(2);
  expect(await store.get(uuid(2))).toMatchObject({ note: "second" });
  expect([await store.get(uuid(3)), await store.get("no uuid")]).toEqual([undefined, undefined]);
  expect(await collect(store.walk())).toEqual([uuid(1), uuid(2)]);
  expect(await store.delete([uuid(1), uuid(3), "no uuid"])).toBe(1);
  expect(await collect(store.walk())).toEqual([uuid(2)]);
  await expect(store.delete()).rejects.toThrow("needs a key (id)");
});

test("replaces child and grandchild rows when a list shrinks, and deletes them with their parent", async () => {
  const { host, query } = await fixtureDatabase();
  const store = createStore(samplesMapping, host);
  const rows = async (table) => (await query(`SELECT t::text FROM ${table} t ORDER BY 1`)).map(({ t }) => t);
  const parts = [
    { name: "x", screws: [{ size: 1n }] },
    { name: "y", screws: [{ size: 2n }, { size: 3n }] },
  ];
  await store.upsertMany([
    { id: "a", parts },
    { id: "b", parts: parts.slice(0, 1) },
  ]);
  expect(await rows("samples_parts_screws")).toEqual(["(a,0,0,1)", "(a,1,0,2)", "(a,1,1,3)", "(b,0,0,1)"]);

  await store.upsertMany([{ id: "a", parts: parts.slice(1) }]);
  expect(await rows("samples_parts")).toEqual(["(a,0,y)", "(b,0,x)"]);
  expect(await rows("samples_parts_screws")).toEqual(["(a,0,0,2)", "(a,0,1,3)", "(b,0,0,1)"]);

  await store.delete("a");
  expect([await rows("samples_parts"), await rows("samples_parts_screws")]).toEqual([["(b,0,x)"], ["(b,0,0,1)"]]);
});

test("writes past 65,535 parameters, with every parent before the first child", async () => {
  const { host, query } = await fixtureDatabase();
  const count = 17_000;
  const orders = Array.from({ length: count }, (_, index) => ({ id: uuid(index) }));
  await createStore(ordersMapping, host).upsertMany([
    { id: uuid(0), lines: [{ replaces: uuid(count - 1) }] },
    ...orders.slice(1),
  ]);
  expect(await query("SELECT replaces FROM orders_lines")).toEqual([{ replaces: uuid(count - 1) }]);
  expect(await collect(createStore(ordersMapping, host).walk())).toEqual(orders.map(({ id }) => id));
});

test("bounds its writes and its reads by bytes", async () => {
  const { host, sent } = await fixtureDatabase();
  const store = createStore(ordersMapping, host);
  const sizes = [5e6, 9e6, 5e6, 1, 1];
  await store.upsertMany(sizes.map((size, index) => ({ id: uuid(index), note: "x".repeat(size) })));
  const inserts = sent.splice(0).filter(({ text }) => text.startsWith('INSERT INTO "orders" '));
  expect(inserts.map(({ values }) => values.length / 4)).toEqual([1, 1, 3]);

  expect(await collect(store.walk(), ({ note }) => note.length)).toEqual(sizes);
  expect(sent.map(({ values }) => values)).toEqual([[], [uuid(1)], [uuid(4)]]);
});

test("names its columns, so that those of later steps are left alone", async () => {
  const { host, query, sent } = await fixtureDatabase();
  const store = createStore(customersMapping, host);
  await store.upsertMany([{ id: "a" }]);
  await query("ALTER TABLE customers ADD later text; UPDATE customers SET later = 'kept'");
  for await (const customer of store.walk()) await store.upsertMany([{ ...customer, email: "new" }]);
  expect(await query("SELECT email, later FROM customers")).toEqual([{ email: "new", later: "kept" }]);
  expect(sent.filter(({ text }) => /SELECT \*/.test(text))).toEqual([]);
});

test("cleans text in the column only, says so, and keeps the bytes through a rewrite", async () => {
  const { host, query, logged } = await fixtureDatabase();
  const blob = Buffer.concat([record(1, "a"), record(2, [0x78, 0, 0xff, 0x79]), record(900, "unknown")]);
  await query("INSERT INTO customers (id, serialized) VALUES ('a', $1)", [blob]);
  const store = createStore(customersMapping, host);
  await store.upsertMany([await store.get("a")]);
  expect(await query("SELECT email, serialized FROM customers")).toEqual([{ email: "xy", serialized: blob }]);
  expect(logged).toEqual([expect.stringContaining("Cleaned 1 value(s) that the columns of customers")]);
});

test("names the table and the key of a record that it cannot read or write, and writes nothing", async () => {
  const { host, query } = await fixtureDatabase();
  await query("INSERT INTO customers (id, serialized) VALUES ('cut', '\\x0a0561'), ('empty', NULL)");
  const customers = createStore(customersMapping, host);
  await expect(collect(customers.walk())).rejects.toThrow(/key "cut" of customers: .*truncated/);
  await expect(customers.get("empty")).rejects.toThrow(/key "empty" of customers: .*NULL/);

  const orders = createStore(ordersMapping, host);
  await expect(orders.upsertMany([{ id: uuid(1) }, { id: "12" }])).rejects.toThrow(/key "12" of orders: .*valid uuid/);
  await expect(orders.upsertMany([{ id: uuid(1), customerId: "nobody" }, { id: uuid(2) }])).rejects.toThrow(
    `one of the rows with keys "${uuid(1)}", "${uuid(2)}" of orders: insert or update on table "orders" violates`,
  );
  expect(await orders.count()).toBe(0);
});

test("a locking walk sees a change that it had to wait for, and goes on past deleted rows", async () => {
  const { host, pool, query } = await fixtureDatabase();
  const store = createStore(ordersMapping, host);
  await store.upsertMany(Array.from({ length: 1001 }, (_, index) => ({ id: uuid(index) })));
  const rival = await pool.connect();
  await rival.query("BEGIN");
  await rival.query("DELETE FROM orders WHERE id < $1", [uuid(1000)]);
  await createStore(ordersMapping, rival).upsertMany([{ id: uuid(1000), note: "changed" }]);

  const notes = collect(store.walk({ lock: true }), ({ note }) => note);
  const waiting = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
  await expect.poll(() => query(waiting), { timeout: 30_000 }).toHaveLength(1);
  await rival.query("COMMIT");
  rival.release();
  expect(await notes).toEqual(["changed"]);
});

test("a singleton holds one row", async () => {
  const { host } = await fixtureDatabase();
  const store = createStore(settingsMapping, host);
  expect(await store.get()).toBeUndefined();
  await store.upsertMany([{ currency: "EUR" }]);
  await store.upsertMany([{ currency: "GBP" }, { currency: "USD" }]);
  await store.upsertMany([]);
  expect(await collect(store.walk(), ({ currency }) => currency)).toEqual(["USD"]);
  await expect(store.get("a")).rejects.toThrow("takes no key");
  expect([await store.delete(), await store.count()]).toEqual([1, 0]);
});
