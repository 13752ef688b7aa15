import { builderFor } from "../model/builders.js";
import { expressionKey } from "../model/expression.js";
import type { Column, Table } from "../model/model.js";
import { enumOf, integerUnder, parseType } from "../model/types.js";
import { literal, property } from "./code.js";
import type { Scope } from "./scope.js";

/** The lines of one property of a table, without the closing comma. */
export function columnSource(scope: Scope, table: Table, column: Column, library: string): string[] {
  const inlineKey = table.constraints.some(
    (key) => key.kind === "primary" && key.inline && key.columns[0] === column.name,
  );
  const implied = inlineKey || column.identity !== undefined || integerUnder(column.type) !== undefined;
  const calls = [
    typeSource(scope, column, library),
    ...parseType(column.type).bounds.map((size) => `.array(${size < 0 ? "" : size})`),
    inlineKey ? ".primaryKey()" : "",
    column.notNull && !implied ? ".notNull()" : "",
    defaultSource(scope, column),
    generatedSource(scope, table, column),
    identitySource(column),
  ];
  const closures = column.drizzle?.closures ?? [];
  return [
    ...(closures.length > 0 ? [`// Not frozen: the app's ${closures.join(", ")}. ${advice(closures)}`] : []),
    `${property(scope.keyOf(table, column.name))}: ${calls.join("")}`,
  ];
}

function advice(closures: readonly string[]): string {
  return closures.some((name) => name.endsWith("Driver"))
    ? "Values are as the driver reads and writes them."
    : "Give the value yourself when you write a row.";
}

function typeSource(scope: Scope, column: Column, library: string): string {
  const name = literal(column.name);
  const type = enumOf(column, scope.model);
  if (type) return `${scope.enumName(type)}(${name})`;
  const builder = builderOf(column);
  if (builder) {
    const options = literal(builder.options ?? {});
    return `${scope.use(builder.name)}(${name}${options === "{}" ? "" : `, ${options}`})`;
  }
  const element = column.type.replace(/(\[\d*\])+$/, "");
  if (element === "bytea") return `${scope.use("bytea", `${library}/schema`)}(${name})`;
  const source = (): string => `${scope.use("customType")}<{ data: unknown }>({ dataType: () => ${literal(element)} })`;
  return `${scope.declare(element, "Type", false, source)}(${name})`;
}

/** Undefined for enums and custom types. A custom type over a built-in one stays custom, and so maps no value. */
export function builderOf({ drizzle, type }: Column): ReturnType<typeof builderFor> {
  return drizzle && "builder" in drizzle ? drizzle.builder : builderFor(type);
}

function defaultSource(scope: Scope, column: Column): string {
  const sql = column.default;
  if (sql === undefined || integerUnder(column.type)) return "";
  const builder = parseType(column.type).bounds.length > 0 ? "" : (builderOf(column)?.name ?? "");
  const known = column.drizzle?.literal;
  if (known && expressionKey(known.sql) === expressionKey(sql)) return `.default(${literal(known.value)})`;
  if (sql === "now()" && /^(timestamp|date|time)$/.test(builder)) return ".defaultNow()";
  if (sql === "gen_random_uuid()" && builder === "uuid") return ".defaultRandom()";
  return `.default(${scope.sql(sql)})`;
}

function generatedSource(scope: Scope, table: Table, { generated }: Column): string {
  if (generated === undefined) return "";
  const source = scope.sql(generated, table, scope.tableName(table));
  const lazy = source !== scope.sql(generated);
  return `.generatedAlwaysAs(${lazy ? `(): ${scope.use("type SQL", "drizzle-orm")} => ` : ""}${source})`;
}

function identitySource({ identity }: Column): string {
  if (identity === undefined) return "";
  const options = literal({ name: identity.name, ...identity.options });
  return `.generated${identity.always ? "Always" : "ByDefault"}AsIdentity(${options === "{}" ? "" : options})`;
}
