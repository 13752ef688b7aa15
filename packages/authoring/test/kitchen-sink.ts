import { eq, type SQL, sql } from "drizzle-orm";
import * as pg from "drizzle-orm/pg-core";

export const billing = pg.pgSchema("billing");
export const mood = pg.pgEnum("mood", ["sad", "it's fine", "happy"]);
export const plan = billing.enum("Plan", ["free", "paid"]);
export const tickets = pg.pgSequence("tickets", { startWith: 100, increment: 5 });
const bytes = pg.customType<{ data: Buffer }>({ dataType: () => "bytea" });
const search = pg.customType<{ data: string }>({ dataType: () => "tsvector" });

export const everyType = pg.pgTable("every_type", {
  id: pg.serial().primaryKey(),
  smallSerial: pg.smallserial(),
  bigSerial: pg.bigserial({ mode: "number" }),
  hugeSerial: pg.bigserial({ mode: "bigint" }),
  small: pg.smallint().default(-1),
  big: pg.bigint({ mode: "number" }).default(0),
  huge: pg.bigint({ mode: "bigint" }).default(sql`9007199254740993`),
  real: pg.real().default(1.5),
  double: pg.doublePrecision(),
  money: pg.numeric({ precision: 10, scale: 2 }).default("1.50"),
  count: pg.numeric({ precision: 30, mode: "bigint" }),
  ratio: pg.numeric({ mode: "number" }),
  flag: pg.boolean().notNull().default(false),
  blank: pg.text().notNull().default(""),
  awkward: pg.text('we"ird `name`').default("it's `a` */ \n$" + "{b}"),
  choice: pg.text({ enum: ["a", "b"] }),
  short: pg.varchar({ length: 20 }),
  long: pg.varchar(),
  letter: pg.char(),
  code: pg.char({ length: 3 }),
  token: pg.uuid().defaultRandom().unique(),
  document: pg.json().default({ "a-b": [1, null], c: "d" }),
  settings: pg.jsonb().default([]),
  day: pg.date().defaultNow(),
  dayAsDate: pg.date({ mode: "date" }).default(new Date("2020-02-03")),
  clock: pg.time({ precision: 2, withTimezone: true }),
  createdAt: pg.timestamp({ withTimezone: true }).notNull().defaultNow(),
  exactAt: pg.timestamp({ precision: 3, mode: "string" }).default(sql`(now() at time zone 'utc')`),
  fixedAt: pg.timestamp().default(new Date("2020-02-03T04:05:06Z")),
  span: pg.interval({ fields: "day to second", precision: 3 }),
  plainSpan: pg.interval(),
  address: pg.inet(),
  network: pg.cidr(),
  mac: pg.macaddr(),
  mac8: pg.macaddr8(),
  spot: pg.point(),
  spotXy: pg.point({ mode: "xy" }),
  edge: pg.line(),
  edgeAbc: pg.line({ mode: "abc" }),
  bits: pg.bit({ dimensions: 3 }),
  mood: mood().default("it's fine"),
  moods: mood().array().default(["sad"]),
  tags: pg.text().array().notNull().default([]),
  grid: pg
    .integer()
    .array(3)
    .array()
    .default([[1, 2, 3]]),
  blob: bytes(),
  words: search(),
  ticket: pg.integer().default(sql`nextval('tickets')`),
});

export const users = pg.pgTable(
  "users",
  {
    id: pg.integer().primaryKey().generatedAlwaysAsIdentity({ name: "user_ids", startWith: 10, increment: 2 }),
    managerId: pg.integer().references((): pg.AnyPgColumn => users.id, { onDelete: "set null" }),
    teamId: pg.bigint({ mode: "number" }).references((): pg.AnyPgColumn => teams.id),
    email: pg.text().notNull(),
    shout: pg.text().generatedAlwaysAs((): SQL => sql`upper(${users.email})`),
    age: pg.integer(),
    labels: pg.jsonb(),
  },
  (table) => [
    pg.uniqueIndex("users_email").on(sql`lower(${table.email})`),
    pg.index().on(table.teamId, table.age.desc().nullsFirst()),
    pg.index("users_adults").on(table.age.desc()).where(sql`${table.age} >= 18`).with({ fillfactor: "70" }),
    pg.index("users_labels").using("gin", table.labels.op("jsonb_path_ops")),
    pg.index("users_label").on(sql`(${table.labels} ->> 'a')`),
    pg.check("users_age", sql`${table.age} between 0 and 200 and ${table.email} !~ '\\s"age"'`),
    pg.unique().on(table.teamId, table.email).nullsNotDistinct(),
  ],
);

export const teams = pg.pgTable("teams", {
  id: pg.bigint({ mode: "number" }).primaryKey().generatedByDefaultAsIdentity(),
  ownerId: pg.integer().references(() => users.id, { onDelete: "cascade", onUpdate: "restrict" }),
});

export const accounts = billing.table(
  "accounts",
  { region: pg.text().notNull(), accountNo: pg.integer().notNull(), plan: plan().notNull().default("free") },
  (table) => [pg.primaryKey({ columns: [table.accountNo, table.region] })],
);

export const invoices = billing
  .table("invoices", { region: pg.text(), accountNo: pg.integer() }, (table) => [
    pg.foreignKey({
      name: "invoice_account",
      columns: [table.accountNo, table.region],
      foreignColumns: [accounts.accountNo, accounts.region],
    }),
  ])
  .enableRLS();

export const notes = pg.pgTable("notes", { owner: pg.text() }, () => [
  pg.pgPolicy("own_notes", { for: "select", using: sql`owner = 'me'` }),
]);

export const adults = pg
  .pgView("adults")
  .as((query) => query.select({ id: users.id }).from(users).where(eq(users.age, 18)));
