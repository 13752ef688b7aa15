import { sql } from "drizzle-orm";
import * as pg from "drizzle-orm/pg-core";
import fc from "fast-check";

/** Versions of a schema are numbered from 0 to this. Each part is born in one of them. */
export const LAST = 3;

const MOODS = ["sad", "flat", "ok", "very happy"];

// Each kind of column: its types from narrow to wide, defaults that fit them all, and a value for a row.
const KINDS = {
  whole: {
    types: [pg.smallint, pg.integer, () => pg.bigint({ mode: "number" })],
    defaults: [0, -1, sql`(1 + 2)`],
    value: "7",
  },
  words: {
    types: [() => pg.varchar({ length: 8 }), () => pg.varchar({ length: 90 }), pg.text],
    defaults: ["", "it's"],
    value: "'x'",
  },
  money: {
    types: [() => pg.numeric({ precision: 10, scale: 2 }), () => pg.numeric({ precision: 14, scale: 2 })],
    defaults: ["1.50", "-3"],
    value: "2.25",
  },
  moment: {
    types: [() => pg.timestamp({ precision: 3 }), pg.timestamp],
    defaults: [sql`now()`, new Date(86_400_000)],
    value: "'2020-01-02'",
  },
  flag: { types: [pg.boolean], defaults: [true, false], value: "true" },
  uuid: { types: [pg.uuid], defaults: [sql`gen_random_uuid()`], value: "gen_random_uuid()" },
  document: { types: [pg.jsonb], defaults: [{}, [], { b: 1, a: [null] }], value: "'[1]'", method: "gin" },
  list: { types: [() => pg.text().array()], defaults: [[], ["a b", "c"]], value: "'{z}'", method: "gin" },
  mood: { types: [(mood) => mood()], value: "'ok'" },
  moods: { types: [(mood) => mood().array()], value: "'{ok}'", method: "gin" },
};

const version = fc.integer({ min: 0, max: LAST });
const perhaps = fc.option(version, { nil: Infinity, freq: 2 });
const pick = fc.nat(100);
const action = fc.constantFrom("no action", "restrict", "cascade", "set null", "set default");

const column = fc.record({
  born: version,
  kind: fc.constantFrom(...Object.keys(KINDS)),
  widened: fc.array(version, { maxLength: 2 }),
  defaulted: fc.array(fc.tuple(version, pick), { maxLength: 2 }),
  notNullUntil: perhaps,
  required: fc.boolean(),
  unique: perhaps,
  checked: perhaps,
});
const index = fc.record({
  born: version,
  keys: fc.array(fc.record({ column: pick, descending: fc.boolean(), nullsFirst: fc.boolean() }), {
    minLength: 1,
    maxLength: 3,
  }),
  style: fc.constantFrom("plain", "unique", "partial", "expression", "method"),
});
const table = fc.record({
  born: version,
  elsewhere: fc.boolean(),
  key: fc.constantFrom("serial", "identity", "composite"),
  columns: fc.array(column, { minLength: 1, maxLength: 6 }),
  indexes: fc.array(index, { maxLength: 3 }),
  references: fc.array(fc.record({ born: version, target: pick, onDelete: action, onUpdate: action }), {
    maxLength: 2,
  }),
});

export const history = fc.record({
  moods: fc.tuple(version, version, fc.constant(0), version),
  tables: fc.array(table, { minLength: 1, maxLength: 4 }),
});

/** The schema module of one version, and SQL that puts one row in each of its tables. */
export function schemaAt({ moods, tables }, at) {
  const other = pg.pgSchema("other");
  const mood = pg.pgEnum(
    "mood",
    MOODS.filter((_, n) => moods[n] <= at),
  );
  const module = { other, mood };
  const inserts = [];
  for (const [n, spec] of tables.entries()) {
    if (spec.born > at) continue;
    const columns = spec.columns
      .map((it, c) => ({ ...it, name: `c${c}`, born: Math.max(it.born, spec.born) }))
      .filter(({ born }) => born <= at);
    const references = spec.references
      .map((it, r) => ({ ...it, name: `r${r}`, target: it.target % tables.length }))
      .filter(({ born, target }) => Math.max(born, tables[target].born) <= at);
    module[`t${n}`] = (spec.elsewhere ? other.table : pg.pgTable)(
      `t${n}`,
      {
        ...keyColumns(spec.key),
        ...Object.fromEntries(columns.map((it) => [it.name, buildColumn(it, spec, at, mood, moods)])),
        ...Object.fromEntries(
          references.flatMap(({ name }) => [
            [name, pg.integer()],
            [`${name}_part`, pg.integer()],
          ]),
        ),
      },
      (t) => [
        ...(spec.key === "composite" ? [pg.primaryKey({ columns: [t.part, t.id] })] : []),
        ...columns
          .filter(({ checked }) => checked <= at)
          .map(({ name }) => pg.check(`${name}_set`, sql`${t[name]} is not null or ${t.id} > 0`)),
        ...spec.indexes.flatMap((it, i) => buildIndex(it, `t${n}_i${i}`, t, spec, at)),
        ...references.map((it) => buildReference(it, t, module[`t${it.target}`], tables[it.target].key)),
      ],
    );
    const names = ["id", "part", ...columns.map(({ name }) => name)];
    const values = [1, 1, ...columns.map(({ kind }) => KINDS[kind].value)];
    inserts.push({ table: `${spec.elsewhere ? "other" : "public"}.t${n}`, names, values });
  }
  return { module, inserts };
}

function keyColumns(key) {
  const id = {
    serial: pg.serial().primaryKey(),
    identity: pg.integer().primaryKey().generatedByDefaultAsIdentity(),
    composite: pg.integer(),
  };
  return { id: id[key], part: pg.integer() };
}

function buildColumn(spec, table, at, mood, moods) {
  const { types, defaults } = KINDS[spec.kind];
  const type = types[Math.min(spec.widened.filter((when) => when <= at).length, types.length - 1)];
  let builder = spec.kind.startsWith("mood") ? type(mood) : type();
  const [since, choice] =
    spec.defaulted
      .filter(([when]) => when <= at)
      .sort(([a], [b]) => a - b)
      .at(-1) ?? [];
  if (since !== undefined) {
    const known = MOODS.filter((_, n) => moods[n] <= since);
    const choices = defaults ?? (spec.kind === "mood" ? known : [[], known]);
    builder = builder.default(choices[choice % choices.length]);
  }
  // A column that comes after its table can be NOT NULL only if it comes with a default.
  const mayBeRequired = spec.born === table.born || spec.defaulted.some(([when]) => when <= spec.born);
  if (spec.required && mayBeRequired && at < spec.notNullUntil) builder = builder.notNull();
  return spec.unique <= at ? builder.unique() : builder;
}

function buildIndex({ born, keys, style }, name, t, table, at) {
  const used = keys.map((key) => ({ ...key, column: key.column % table.columns.length }));
  if (born > at || used.some(({ column }) => table.columns[column].born > at)) return [];
  const first = t[`c${used[0].column}`];
  if (style === "method")
    return [pg.index(name).using(KINDS[table.columns[used[0].column].kind].method ?? "hash", first)];
  if (style === "expression") return [pg.index(name).on(sql`(${first} is null)`, sql`abs(${t.id}) desc`)];
  const distinct = used.filter((key, n) => used.findIndex(({ column }) => column === key.column) === n);
  const ordered = distinct.map(({ column, descending, nullsFirst }) =>
    t[`c${column}`][descending ? "desc" : "asc"]()[nullsFirst ? "nullsFirst" : "nullsLast"](),
  );
  const built = (style === "unique" ? pg.uniqueIndex : pg.index)(name).on(...ordered);
  return [style === "partial" ? built.where(sql`${first} is not null and ${t.id} in (1, -2)`) : built];
}

function buildReference({ name, onDelete, onUpdate }, t, target, key) {
  const columns =
    key === "composite"
      ? { columns: [t[`${name}_part`], t[name]], foreignColumns: [target.part, target.id] }
      : { columns: [t[name]], foreignColumns: [target.id] };
  return pg.foreignKey(columns).onDelete(onDelete).onUpdate(onUpdate);
}
