import { gt, sql } from "drizzle-orm";
import * as pg from "drizzle-orm/pg-core";
import { expect, test } from "vitest";
import { testSchema } from "./support.js";

const size = pg.pgEnum("size", ["s", "m"]);
const before = pg.pgTable(
  "items",
  { id: pg.serial().primaryKey(), name: pg.text().unique(), count: pg.text().default("0"), old: pg.text() },
  (t) => [pg.index("by_old").on(t.old), pg.index("by_count").on(t.count), pg.check("named", sql`${t.name} <> ''`)],
);
const after = pg.pgTable(
  "goods",
  {
    id: pg.bigserial({ mode: "number" }).primaryKey(),
    title: pg.text().unique(),
    count: pg.integer().notNull().default(1),
    size: size(),
  },
  (t) => [pg.index("by_size").on(t.size), pg.check("counted", gt(t.count, -1))],
);
const stocked = pg.pgView("stocked").as((qb) => qb.select().from(after).where(gt(after.count, 0)));

async function reshape(schema) {
  await schema.renameTable(before, after);
  await schema.renameColumn(pg.pgTable("goods", { name: pg.text() }).name, after.title);
  await schema.dropColumn(pg.pgTable("goods", { old: pg.text() }).old);
  await schema.addColumn(after.size);
  await schema.alterColumn(after.count);
  await schema.alterColumn(after.id);
  await schema.renameIndex(after, "by_count", "spare");
  await schema.dropIndex(after, "spare", { concurrently: true });
  await schema.createIndex(after, "by_size", { concurrently: true });
  await schema.renameConstraint(after, "named", "titled");
  await schema.dropConstraint(after, "titled");
  await schema.createConstraint(after, "counted", { concurrently: true });
  await schema.createView(stocked, { checkOption: "local" });
}

async function stockedShop() {
  const shop = await testSchema("the shop");
  await shop.step((schema) => schema.createTable(before));
  await shop.query("INSERT INTO items (name, count) VALUES ('pen', '7')");
  return shop;
}

test("explicit operations reshape a table and keep its rows", async () => {
  const { step, query, apply } = await stockedShop();

  const { deferred } = await step(reshape);

  expect(deferred).toHaveLength(3);
  expect(await query("TABLE stocked")).toEqual([{ id: "1", title: "pen", count: 7, size: null }]);
  await expect(query("UPDATE stocked SET count = 0")).rejects.toThrow("violates check option");
  expect(await apply([after, stocked])).toMatchObject({ statements: [], skipped: [], kept: [] });
  await step(async (schema) => {
    expect([await schema.hasIndex(after, "by_size"), await schema.hasIndex("goods", "spare")]).toEqual([true, false]);
    expect([await schema.hasConstraint(after, "counted"), await schema.hasConstraint(after, "titled")]).toEqual([
      true,
      false,
    ]);
    expect([await schema.hasTable(after), await schema.hasTable("items"), await schema.hasColumn(before.id)]).toEqual([
      true,
      false,
      false,
    ]);
    expect((await schema.columnTypes(after)).slice(1, 3)).toEqual([
      { name: "title", type: "text", nullable: true, default: undefined, primaryKey: false, unique: true },
      { name: "count", type: "integer", nullable: false, default: "1", primaryKey: false, unique: false },
    ]);
    expect(await query("SELECT current_database() AS name")).toEqual([{ name: await schema.currentDatabase() }]);
  });
});

test("a dry run changes nothing, and shows the SQL that a real run of the same steps executes", async () => {
  const { step, dryRun, catalog } = await stockedShop();
  const other = pg.pgSchema("other").table("notes", { id: pg.serial().primaryKey(), size: size() });
  const bigger = pg.pgEnum("size", ["xs", "s", "m"]);
  const steps = [
    reshape,
    (schema) => schema.apply([after, other, stocked]),
    (schema) =>
      schema.apply(pg.pgSchema("other").table("notes", { id: pg.bigserial({ mode: "number" }), size: bigger() })),
    (schema) => schema.dropView(stocked),
    (schema) => schema.dropTable(other),
    (schema) => schema.apply([other, stocked]),
  ];
  const untouched = await catalog();

  const planned = await dryRun(async (schema) => {
    for (const work of steps) await work(schema);
  });

  expect(await catalog()).toEqual(untouched);
  const ran = [];
  for (const work of steps) ran.push(await step(work));
  expect(planned.executed).toEqual(ran.flatMap(({ executed }) => executed));
  expect(planned.deferred).toEqual(ran.flatMap(({ deferred }) => deferred));
});

test("alterColumn refuses to cut a value short, unless `using` says how", async () => {
  const { step, query } = await stockedShop();
  const { name } = pg.pgTable("items", { name: pg.varchar({ length: 2 }) });

  await expect(step((schema) => schema.alterColumn(name))).rejects.toThrow("value too long");
  await step((schema) => schema.alterColumn(name, { using: "left(name, 2)" }));

  expect(await query("SELECT name FROM items")).toEqual([{ name: "pe" }]);
  expect((await step((schema) => schema.alterColumn(name))).executed).toEqual([]);
});

test("views are replaced and dropped, and tables listed, moved and dropped", async () => {
  const { step, query } = await stockedShop();
  const view = (make, n) =>
    make(make === pg.pgView ? "plain" : "stored", { n: pg.integer() }).as(sql`SELECT ${n} AS n FROM items`);
  await query("CREATE TABLE migrator_own (); CREATE TABLE a (); CREATE SCHEMA attic");

  await step(async (schema) => {
    for (const make of [pg.pgView, pg.pgMaterializedView]) {
      await schema.createView(view(make, 1));
      await schema.createView(view(make, 2), { replace: true });
    }
    expect(await query("TABLE plain UNION ALL TABLE stored")).toEqual([{ n: 2 }, { n: 2 }]);
    expect(await schema.listTables()).toEqual(["a", "items"]);
    await schema.renameTable("a", pg.pgSchema("attic").table("b", {}));
    await schema.dropView("stored");
    await schema.dropTable("items", { cascade: true });
    await schema.dropTable("never_there");
    expect(await schema.listTables()).toEqual([]);
  });

  expect(await query("TABLE attic.b")).toEqual([]);
});

test.each([
  [(schema) => schema.createTable(before), "exists already"],
  [
    (schema) => schema.createIndex(before, "by_typo"),
    "Expected by_typo among the indexes of items in the frozen table; found by_old, by_count.",
  ],
  [
    (schema) => schema.renameConstraint(before, "nope", "x"),
    "Expected nope among the constraints of items in the database",
  ],
  [(schema) => schema.columnTypes("nope"), 'Expected a table "the shop"."nope"; found none.'],
  [
    (schema) => schema.alterColumn(pg.pgTable("items", { old: pg.integer().generatedAlwaysAsIdentity() }).old),
    "it is an ordinary column",
  ],
  [(schema) => schema.apply(undefined), "found undefined"],
])("a mistake is named: %#", async (work, message) => {
  const { step } = await stockedShop();
  await expect(step(work)).rejects.toThrow(message);
});
