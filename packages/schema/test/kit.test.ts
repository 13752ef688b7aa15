import { eq, gt, sql } from "drizzle-orm";
import * as pg from "drizzle-orm/pg-core";
import { expect, test } from "vitest";
import { bytea } from "../src/index.js";
import { kitDdl, NOTHING, testSchema } from "./support.js";

const audit = pg.pgSchema("audit");
const mood = pg.pgEnum("Mood", ["sad", "ok", "very happy"]);
const level = audit.enum("level", { Low: "low", High: "high" });
const tickets = pg.pgSequence("tickets", { startWith: 100, increment: 5, maxValue: 9000, cycle: true, cache: 2 });
const tsvector = pg.customType({ dataType: () => "tsvector" });

const everything = pg.pgTable(
  "everything",
  {
    id: pg.serial().primaryKey().unique(),
    big: pg.bigserial({ mode: "number" }),
    counted: pg.integer().generatedAlwaysAsIdentity({ name: "counter", startWith: 10, increment: 2 }),
    maybeCounted: pg.bigint({ mode: "number" }).generatedByDefaultAsIdentity(),
    ticket: pg.bigint({ mode: "number" }).default(sql`nextval('tickets')`),
    empty: pg.text().notNull().default(""),
    quoted: pg.varchar({ length: 20 }).default("it's"),
    letter: pg.char().default("x"),
    negative: pg.integer().default(-1),
    price: pg.numeric({ precision: 10, scale: 2 }).default("1.50"),
    whole: pg.numeric({ precision: 5, mode: "number" }).default(5),
    ratio: pg.real().default(0.1),
    flag: pg.boolean().default(false),
    at: pg.timestamp().defaultNow(),
    zoned: pg.timestamp({ withTimezone: true, precision: 3 }).default(new Date("2020-01-02T03:04:05.678Z")),
    local: pg.timestamp().default(new Date("2020-01-02T03:04:05.678Z")),
    day: pg.date({ mode: "date" }).default(new Date("2020-01-02")),
    clock: pg.time({ precision: 0, withTimezone: true }),
    span: pg.interval({ fields: "day to second", precision: 2 }).default("1 day"),
    uuid: pg.uuid().defaultRandom().unique("one_uuid", { nulls: "not distinct" }),
    doc: pg.jsonb().default({ b: [1, 2], a: "x" }),
    docText: pg.jsonb().default("{}"),
    raw: pg.json().default([]),
    tags: pg.text().array().default([]),
    grid: pg
      .integer()
      .array(2)
      .array()
      .default([[1, 2]]),
    mood: mood().default("very happy"),
    moods: mood().array().default(["ok", "very happy"]),
    address: pg.inet(),
    spot: pg.point(),
    words: tsvector().generatedAlwaysAs(() => sql`to_tsvector('english', ${everything.empty})`),
    doubled: pg.integer().generatedAlwaysAs(sql`negative * 2`),
  },
  (t) => [
    pg.index().on(t.negative.desc(), t.at.nullsFirst()),
    pg.uniqueIndex("lower_quoted").on(sql`lower(${t.quoted}) desc`, t.id),
    pg.index("pattern").on(t.empty.op("text_pattern_ops")).where(sql`${t.flag} and ${t.mood} <> 'sad'`),
    pg.index("doc_paths").using("gin", t.doc.op("jsonb_path_ops")).with({ fastupdate: "off" }),
    pg.index("by_hash").using("hash", t.uuid).with({ fillfactor: 70 }),
    pg.check("listed", sql`${t.quoted} in ('a', 'it''s') or ${t.price} between 0 and 5`),
  ],
);

const events = audit.table(
  "events",
  {
    day: pg.date(),
    kind: pg.text(),
    thing: pg.integer().references(() => everything.id, { onDelete: "set null", onUpdate: "cascade" }),
    parentDay: pg.date(),
    parentKind: pg.text(),
  },
  (t) => [
    pg.primaryKey({ columns: [t.kind, t.day] }),
    pg.unique().on(t.thing, t.parentDay).nullsNotDistinct(),
    pg
      .foreignKey({ name: "parent", columns: [t.parentKind, t.parentDay], foreignColumns: [t.kind, t.day] })
      .onDelete("restrict"),
    pg.pgPolicy("own", { for: "select", using: sql`${t.kind} = current_user` }),
  ],
);

const flagged = pg
  .pgView("flagged")
  .with({ securityBarrier: true })
  .as((qb) => qb.select({ id: everything.id }).from(everything).where(eq(everything.flag, true)));
const totals = pg
  .pgMaterializedView("totals")
  .as((qb) => qb.select({ id: everything.id }).from(everything).where(gt(everything.id, 5)));
const schema = { audit, mood, tickets, everything, events, flagged, totals };

test.each([undefined, "snake_case"])("builds what drizzle-kit builds, with casing %s", async (casing) => {
  const [ours, theirs] = [await testSchema(), await testSchema()];
  await theirs.query(await kitDdl(schema, casing));

  await ours.apply(schema, { casing });

  expect(await ours.catalog()).toEqual(await theirs.catalog());
  expect(await ours.apply(schema, { casing })).toEqual(NOTHING);
  expect(await theirs.apply(schema, { casing })).toEqual(NOTHING);
});

test("a second apply waits for no lock, and takes none", async () => {
  const { apply, step, query, pool } = await testSchema();
  await apply(schema);
  const held = await step(async (operations) => {
    await operations.apply(schema);
    return query("SELECT relation FROM pg_locks WHERE pid = pg_backend_pid() AND relation >= 16384");
  });
  expect(held.result).toEqual([]);

  const rival = await pool.connect();
  await rival.query("BEGIN; LOCK everything, audit.events");
  await query("SET lock_timeout = 1");
  await expect(apply(schema).finally(() => rival.release(true))).resolves.toEqual(NOTHING);
});

test("takes values that drizzle-kit cannot write", async () => {
  const awkward = pg.pgTable(
    'awk"ward',
    {
      id: pg.bigint({ mode: "bigint" }).default(9007199254740993n),
      bytes: bytea().default(Uint8Array.of(0, 255)),
      doc: pg.jsonb().default({ say: "it's \\" }),
      list: pg.text().array().default(['a"b', "c\\d", "it's", "NULL"]),
      utc: pg.timestamp().default(sql`timestamp '2020-01-01' at time zone 'utc' at time zone 'utc'`),
      level: level().default("high"),
    },
    (t) => [pg.check("bound", gt(t.id, 5n)), pg.index("high").on(t.id).where(eq(t.level, "high"))],
  );
  const { apply, db } = await testSchema('My "Tenant".1');
  await apply(awkward);

  expect(await db.insert(awkward).values({}).returning()).toEqual([
    {
      id: 9007199254740993n,
      bytes: Buffer.of(0, 255),
      doc: { say: "it's \\" },
      list: ['a"b', "c\\d", "it's", "NULL"],
      utc: new Date("2020-01-01T00:00:00Z"),
      level: "high",
    },
  ]);
  expect(await apply(awkward)).toEqual(NOTHING);
});
