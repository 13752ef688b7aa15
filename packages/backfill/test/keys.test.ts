import { testDatabase } from "@migrator/testing";
import { integer, pgTable } from "drizzle-orm/pg-core";
import { expect, test } from "vitest";
import { transformRows } from "../src/index.js";
import { countRows, HIT, run } from "./helpers.js";

const ROWS = 330;
const hit = transformRows(pgTable("counters", { hits: integer("hits") }), ({ hits }) => ({ hits: hits + 1 }));

const KEYS = {
  uuid: [["uuid", "md5(n::text)::uuid"]],
  "bigint beyond 2^53": [["bigint", "9223372036854775807 - n"]],
  "wide gaps": [["bigint", "(n - 165)::bigint * 50000000000000000"]],
  "numeric with 30 digits": [["numeric", "1 + n * 1e-30"]],
  "adjacent floats": [["float8", "1 + n * 2.220446049250313e-16::float8"]],
  microseconds: [["timestamptz", "'2024-11-03 05:59:59.9999+00'::timestamptz + n * interval '1 microsecond'"]],
  "collated text": [['text COLLATE "und-x-icu"', "(ARRAY['a', 'B', 'é', '_', '😀', 'Z'])[n % 6 + 1] || n"]],
  "text that needs quoting": [["text", String.raw`(ARRAY['''', '\', '"', '{,}', 'NULL', ' $1'])[n % 6 + 1] || n`]],
  bytea: [["bytea", "decode(md5(n::text), 'hex')"]],
  "padded text": [["char(8)", "n::text"]],
  array: [["int[]", "ARRAY[n % 7, n]"]],
  enum: [
    ["size", "(enum_range(NULL::size))[n % 3 + 1]"],
    ["int", "n"],
  ],
  "an extension's type off the search path": [["extensions.citext", "(ARRAY['a', 'B', 'c', 'D'])[n % 4 + 1] || n"]],
  composite: [
    ["int", "n / 250"],
    ["text", "'k' || n % 2"],
    ["timestamp", "'2020-01-01'::timestamp - n * interval '1 microsecond'"],
  ],
};

test.each(Object.entries(KEYS))("meets each row exactly once by a key of %s", async (_, key) => {
  const db = await testDatabase();
  await db.query(`
    CREATE SCHEMA extensions; CREATE EXTENSION citext SCHEMA extensions; CREATE TYPE size AS ENUM ('s', 'm', 'l');
    CREATE TABLE counters (${key.map(([type], i) => `k${i} ${type}`)}, hits int, PRIMARY KEY (${key.map((_, i) => `k${i}`)}));
    INSERT INTO counters SELECT ${key.map(([, value]) => value)}, 0 FROM generate_series(1, ${ROWS}) n`);
  const whole = { rowsRead: ROWS, rowsWritten: ROWS };
  expect(await run(db, HIT)).toEqual(whole);
  expect(await run(db, hit, { pass: 1 })).toEqual(whole);
  expect(await run(db, hit, { pass: 2, offline: true })).toEqual(whole);
  expect(await countRows(db, "counters WHERE hits = 3")).toBe(ROWS);
});

test("walks a partitioned table, whose partitions repeat each other's addresses", async () => {
  const db = await testDatabase();
  await db.query(`
    CREATE TABLE counters (id int, region int, hits int, PRIMARY KEY (id, region)) PARTITION BY LIST (region);
    CREATE TABLE north PARTITION OF counters FOR VALUES IN (0);
    CREATE TABLE rest PARTITION OF counters DEFAULT PARTITION BY HASH (id);
    CREATE TABLE rest_0 PARTITION OF rest FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE rest_1 PARTITION OF rest FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    INSERT INTO counters SELECT n, n % 3, 0 FROM generate_series(1, 900) n`);
  await run(db, HIT);
  await run(db, hit, { pass: 1 });
  await run(db, HIT, { pass: 2, offline: true });
  expect(await countRows(db, "counters WHERE hits = 3")).toBe(900);
});

test("takes a unique index on NOT NULL columns for a key", async () => {
  const db = await testDatabase();
  await db.query(`CREATE TABLE counters (code text NOT NULL UNIQUE, hits int);
    INSERT INTO counters SELECT n, 0 FROM generate_series(1, 300) n`);
  await run(db, HIT);
  expect(await countRows(db, "counters WHERE hits = 1")).toBe(300);
});

test("refuses a table with no key, with advice, and handles it offline", async () => {
  const db = await testDatabase();
  await db.query(`CREATE TABLE counters (code text UNIQUE, hits int);
    INSERT INTO counters SELECT NULL, 0 FROM generate_series(1, 900)`);
  await expect(run(db, HIT)).rejects.toThrow(/counters has no primary key.*--offline/);
  await run(db, HIT, { offline: true });
  await run(db, hit, { pass: 1, offline: true });
  expect(await countRows(db, "counters WHERE hits = 2")).toBe(900);
});

test("stays in a schema with an awkward name", async () => {
  const db = await testDatabase();
  await db.query(`CREATE SCHEMA "My ""odd"" $1"; CREATE TABLE "My ""odd"" $1"."a b" ("select" int PRIMARY KEY, "X" int);
    INSERT INTO "My ""odd"" $1"."a b" SELECT generate_series(1, 300)`);
  const schema = 'My "odd" $1';
  expect(await run(db, 'UPDATE "a b" SET "X" = "select" WHERE :chunk', { schema })).toMatchObject({ rowsWritten: 300 });
  expect(await countRows(db, "pg_tables WHERE schemaname = 'public'")).toBe(0);
});
