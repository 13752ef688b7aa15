import { is, SQL } from "drizzle-orm";
import { PgArray, type PgColumn, PgCustomColumn } from "drizzle-orm/pg-core";
import type { Builder, DrizzleColumn } from "./model.js";
import { integerUnder, parseType } from "./types.js";

/** Drizzle's builders, by the name that the parser gives their type. */
const BUILDERS: ReadonlyMap<string, string> = new Map([
  ...Object.entries({
    int2: "smallint",
    int4: "integer",
    int8: "bigint",
    float4: "real",
    float8: "doublePrecision",
    bool: "boolean",
    bpchar: "char",
    timetz: "time",
    timestamptz: "timestamp",
  }),
  ..."numeric text varchar uuid json jsonb date time timestamp interval inet cidr macaddr macaddr8 point line bit vector halfvec sparsevec geometry"
    .split(" ")
    .map((name) => [name, name] as const),
]);

const SERIAL_BUILDERS: Readonly<Record<string, string>> = { int2: "smallserial", int4: "serial", int8: "bigserial" };

/** What the type's SQL does not tell: the JavaScript form of its values, by Drizzle's class of column. */
const MODES: Readonly<Record<string, string>> = {
  PgBigInt53: "number",
  PgBigInt64: "bigint",
  PgBigSerial53: "number",
  PgBigSerial64: "bigint",
  PgNumericNumber: "number",
  PgNumericBigInt: "bigint",
  PgDate: "date",
  PgTimestampString: "string",
  PgPointObject: "xy",
  PgGeometryObject: "xy",
  PgLineABC: "abc",
};

/** Where no Drizzle definition says otherwise, values take the form that loses no digit and no microsecond. */
const EXACT_MODES: Readonly<Record<string, string>> = { bigint: "bigint", bigserial: "bigint", timestamp: "string" };

/** The builder for a type, or for its array's elements. Undefined where Drizzle has none. */
export function builderFor(type: string): Builder | undefined {
  const builder = plainBuilder(type);
  return builder && { name: builder.name, options: { ...builder.options, mode: EXACT_MODES[builder.name] } };
}

function plainBuilder(type: string): Builder | undefined {
  const { schema, name: base, modifiers } = parseType(type);
  const name = SERIAL_BUILDERS[integerUnder(type) ?? ""] ?? BUILDERS.get(base);
  if (name === undefined || schema !== undefined) return undefined;
  const [first, second] = modifiers.map(Number);
  switch (name) {
    case "varchar":
      return { name, options: { length: first } };
    case "char":
      return { name, options: { length: type.includes("(") ? first : undefined } };
    case "numeric":
      return { name, options: { precision: first, scale: second } };
    case "time":
    case "timestamp":
      return { name, options: { precision: first, withTimezone: base.endsWith("tz") || undefined } };
    case "interval":
      return {
        name,
        options: { fields: /^interval ([a-z ]*[a-z])/i.exec(type)?.[1]?.toLowerCase(), precision: second },
      };
    case "bit":
    case "vector":
    case "halfvec":
    case "sparsevec":
      return first === undefined ? undefined : { name, options: { dimensions: first } };
    case "geometry":
      return modifiers.join() === "point" ? { name } : undefined;
    default:
      return { name };
  }
}

export function drizzleColumn(key: string, column: PgColumn, defaultSql: string | undefined): DrizzleColumn {
  const element = elementOf(column);
  const custom = is(element, PgCustomColumn);
  const builder = custom || "enum" in element ? undefined : plainBuilder(element.getSQLType());
  const { mapTo, mapFrom } = element as { mapTo?: unknown; mapFrom?: unknown };
  const closures = { $defaultFn: column.defaultFn, $onUpdate: column.onUpdateFn, toDriver: mapTo, fromDriver: mapFrom };
  const isLiteral = defaultSql !== undefined && !custom && !is(column.default, SQL);
  return {
    key,
    builder: builder && {
      name: builder.name,
      options: { ...builder.options, mode: MODES[element.columnType], enum: element.enumValues },
    },
    literal: isLiteral ? { value: column.default, sql: defaultSql } : undefined,
    closures: Object.entries(closures).flatMap(([name, closure]) =>
      // Frozen `bytea` columns read bytes too.
      closure === undefined || (name === "fromDriver" && !mapTo && element.getSQLType() === "bytea") ? [] : [name],
    ),
  };
}

function elementOf(column: PgColumn): PgColumn {
  return is(column, PgArray) ? elementOf(column.baseColumn) : column;
}
