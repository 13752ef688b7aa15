import { testDatabase } from "@migrator/testing";
import { expect, test } from "vitest";
import { sqlBackfill } from "../src/index.js";
import { parseSqlBackfill } from "../src/sql-backfill.js";
import { counters, countRows, HIT, rowVersions, run, scalar } from "./helpers.js";

const SETUP = `
  DROP TABLE IF EXISTS items, kinds;
  CREATE TABLE kinds (id int PRIMARY KEY, label text); INSERT INTO kinds VALUES (0, 'zero'), (1, 'one');
  CREATE TABLE items (id int PRIMARY KEY, kind int, raw text, n int, label text DEFAULT 'none', price numeric(6, 1),
    doc json, bag jsonb, list int[], chunk int, "from" int, code char(3));
  INSERT INTO items (id, kind, raw, label, list, chunk, "from", bag)
    SELECT n, n % 3, CASE WHEN n % 5 = 0 THEN 'x' ELSE n::text END, NULL, '{1,2,3}', 2, n, '{}' FROM generate_series(1, 250) n`;

const STATEMENTS = [
  "UPDATE items SET n = id * 2 WHERE :chunk",
  "update ONLY public.items as i set n = i.id, label = 'x' where(i.kind=1)and:chunk returning i.id;",
  "-- é :chunk\nUPDATE items /* :chunk; */ SET label = ':chunk é' || $$ :chunk $$ || E'\\' \x01' WHERE :chunk -- end",
  "UPDATE items i SET label = k.label FROM kinds k WHERE k.id = i.kind AND :chunk",
  "UPDATE items SET label = b.label FROM kinds a LEFT JOIN kinds b ON b.id = a.id + 1 WHERE :chunk AND a.id = kind",
  "UPDATE items SET n = 1 FROM kinds WHERE :chunk",
  "WITH known AS (SELECT label, id FROM kinds) UPDATE items SET label = (SELECT label FROM known WHERE id = kind) WHERE :chunk",
  "UPDATE items SET n = raw::int WHERE :chunk AND id IN (SELECT id FROM items WHERE raw ~ '^[0-9]+$')",
  "UPDATE items SET price = id / 7.0, n = id / 2.0, code = 'a' WHERE :chunk",
  "UPDATE items SET doc = json_build_object('id', id), label = NULL, list = '{}' WHERE :chunk",
  "UPDATE items SET label = DEFAULT, (n, raw) = (items.from, DEFAULT) WHERE :chunk",
  "UPDATE items SET (n, label) = ROW((kind), 'a,b'), (price) = ROW(1) WHERE :chunk",
  "UPDATE items SET (n, label) = (SELECT id + 0.6, label FROM kinds WHERE id = kind) WHERE :chunk",
  "UPDATE items SET list[chunk] = id, list[3] = 0, bag['k'] = to_jsonb(id) WHERE :chunk",
  "UPDATE items SET n = cardinality(list[1:chunk]), label = kind IS DISTINCT FROM 1 WHERE :chunk",
  "UPDATE items SET n = (SELECT count(*) FILTER (WHERE id > kind) FROM kinds) WHERE :chunk AND kind < 2 OR :chunk AND id = 2",
];

test("has the effect of the plain UPDATE, and a replay writes nothing", async () => {
  const db = await testDatabase();
  const contents = () => scalar(db, "SELECT array_agg(items::text ORDER BY id) FROM items");
  for (const [index, statement] of STATEMENTS.entries()) {
    await db.query(SETUP);
    await db.query(statement.replace(/(where|and|or) ?:chunk/gi, "$1 true"));
    const expected = await contents();

    await db.query(SETUP);
    await run(db, statement, { pass: 2 * index, workers: 1 });
    expect(await contents(), statement).toEqual(expected);
    const versions = await rowVersions(db, "items");
    expect(await run(db, statement, { pass: 2 * index + 1, workers: 1 }), statement).toMatchObject({ rowsWritten: 0 });
    expect(await rowVersions(db, "items"), statement).toBe(versions);
  }
});

test("an OR cannot reach outside the chunk", async () => {
  const db = await testDatabase();
  await counters(db, 600);
  await run(db, "UPDATE counters SET hits = hits + 1 WHERE id % 2 = 0 OR id < 10 AND :chunk");
  expect(await scalar(db, "SELECT array[sum(hits), max(hits)]::int[] FROM counters")).toEqual([305, 1]);
});

test("computes each value once", async () => {
  const db = await testDatabase();
  await counters(db, 300);
  await db.query("CREATE SEQUENCE tickets");
  const backfill = sqlBackfill("counters", "UPDATE counters SET hits = nextval('tickets') WHERE :chunk AND hits = 0");
  await run(db, backfill);
  expect(await scalar(db, "SELECT array[max(hits), count(DISTINCT hits)]::int[] FROM counters")).toEqual([300, 300]);
});

test.each([
  ["", "b.sql:1: expected exactly one UPDATE; found 0"],
  ["-- nothing", "b.sql:1: expected exactly one UPDATE; found 0"],
  [`${HIT};\n\nCOMMIT`, "b.sql:3: expected exactly one UPDATE; found 2"],
  ["\nDELETE FROM t WHERE :chunk", "b.sql:2: expected an UPDATE"],
  ["UPDATE t SET a = ':chunk' -- WHERE :chunk", "expected the WHERE to hold :chunk"],
  ["UPDATE t SET a = 1 WHERE b::chunk", "expected the WHERE to hold :chunk"],
  ["UPDATE t SET a = 1\nWHERE NOT :chunk", "b.sql:2: expected :chunk as a condition"],
  ["UPDATE t SET a = :chunk WHERE :chunk", "expected :chunk as a condition"],
  ["UPDATE t SET a = 1 WHERE id IN (SELECT id FROM u WHERE :chunk)", "expected :chunk as a condition"],
  ["UPDATE t SET a = $1 WHERE :chunk", "no parameter but :chunk; found $1"],
  ["WITH d AS (DELETE FROM u) UPDATE t SET a = 1 WHERE :chunk", "a WITH that only reads"],
  ["UPDATE t SET a = 'é'\nWHERE :chunk\nAND AND", "b.sql:3: syntax error"],
  ["UPDATE t SET a = 1 WHERE :chunk\nAND b = 'open", "b.sql:2: unterminated quoted string"],
])("refuses %j without a database", async (text, message) => {
  await expect(parseSqlBackfill(text, "b.sql")).rejects.toMatchObject({
    kind: "invalid",
    message: expect.stringContaining(message),
  });
});

test("names the file and line of what the database refuses", async () => {
  const db = await testDatabase();
  await counters(db, 400);
  await db.query("CREATE VIEW seen AS TABLE counters");
  const failures = {
    "-- 😀\nUPDATE counters\nSET hits = length('😀😀')\n+\nhitz WHERE :chunk": /^backfill.sql:5: .*"hitz"/,
    "UPDATE counters SET id = id + 1000 WHERE :chunk": /^backfill.sql:1: .*it sets the key column id/s,
    "UPDATE seen SET hits = 1 WHERE :chunk": /expected a table seen; found something else/,
    "\nUPDATE counters SET hits = 1000 / (id - 333) WHERE :chunk":
      /^backfill.sql:2: row \(id\)=\(333\) .*division by zero/,
  };
  for (const [text, message] of Object.entries(failures)) await expect(run(db, text)).rejects.toThrow(message);
  await expect(run(db, sqlBackfill("orders", HIT))).rejects.toThrow("expected an UPDATE of orders");

  await run(db, "UPDATE counters SET hits = 1000 / coalesce(nullif(id - 333, 0), 1) WHERE :chunk");
  expect(await countRows(db, "counters WHERE hits = 0")).toBe(0);
});

test("never cuts a value short to fit its column", async () => {
  const db = await testDatabase();
  await db.query(`CREATE DOMAIN code AS varchar(3); CREATE TABLE t (id int PRIMARY KEY, a varchar(3), b code, c char(3));
    INSERT INTO t VALUES (1, 'abc', 'abc', NULL)`);
  for (const column of ["a", "b", "c"]) {
    await expect(run(db, `UPDATE t SET ${column} = 'abcd' || id WHERE :chunk`)).rejects.toThrow("value too long");
  }
});
