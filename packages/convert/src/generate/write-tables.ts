import { block } from "./code.js";
import { isTimestamp, scalarOf } from "./column-types.js";
import type { Column, ForeignKey, Table } from "./model.js";
import { exportNameOf, type Imports, PG_CORE, propertiesOf } from "./schema-file.js";
import { scalarShape } from "./write-types.js";

interface Context {
  readonly imports: Imports;
  readonly importPrefix: string;
  /** The columns of every table in the file, by its name. */
  readonly columns: ReadonlyMap<string, readonly Column[]>;
}

const PLAIN_BUILDERS = ["varchar", "text", "boolean", "integer", "numeric", "jsonb", "uuid", "cidr"];

/** Drizzle declarations of the tables, after stand-ins for the other messages' tables that they refer to. */
export function writeTables(tables: readonly Table[], imports: Imports, importPrefix: string): string[] {
  const foreign = referencedColumns(tables);
  const columns = new Map([...foreign, ...tables.map((table) => [table.name, table.columns] as const)]);
  const context = { imports, importPrefix, columns };
  const standIns = [...foreign.keys()].map(
    (name) => `// Only what foreign keys need. Another file owns this table.\n${declare(name, () => "", context)});`,
  );
  return [...standIns, ...tables.map((table) => writeTable(table, context))];
}

function referencedColumns(tables: readonly Table[]): Map<string, Column[]> {
  const found = new Map<string, Column[]>();
  for (const { table, targets } of tables.flatMap(({ foreignKeys }) => foreignKeys)) {
    if (tables.some(({ name }) => name === table)) continue;
    const known = found.get(table) ?? [];
    found.set(table, [...known, ...targets.filter((target) => !known.some(({ name }) => name === target.name))]);
  }
  return found;
}

/** Up to the end of the columns. */
function declare(table: string, modifier: (column: Column) => string, context: Context): string {
  const columns = context.columns.get(table) ?? [];
  const properties = propertiesOf(columns);
  const lines = columns.map(
    (column) => `${properties.get(column.name)}: ${builder(column, context)}${modifier(column)}`,
  );
  return block(`const ${exportNameOf(table)} = ${context.imports.use("pgTable", PG_CORE)}("${table}", {`, lines, "}");
}

function writeTable(table: Table, context: Context): string {
  const { name, primaryKey, uniques, indexes, foreignKeys } = table;
  const use = (builderName: string): string => context.imports.use(builderName, PG_CORE);
  const own = (columns: readonly string[]): string => columnList("table", name, columns, context);
  const inlineKey = primaryKey?.columns.length === 1 && primaryKey.name === `${name}_pkey`;
  const modifier = (column: Column): string => {
    if (primaryKey?.columns.includes(column.name)) return inlineKey ? ".primaryKey()" : ".notNull()";
    const unique = uniques.find(({ columns }) => columns[0] === column.name);
    return unique ? `.unique("${unique.name}")` : "";
  };
  const extras = [
    ...(primaryKey && !inlineKey
      ? [block(`${use("primaryKey")}({`, [`name: "${primaryKey.name}"`, `columns: [${own(primaryKey.columns)}]`], "})")]
      : []),
    ...foreignKeys.map((key) => writeForeignKey(key, name, context)),
    ...indexes.map((index) => {
      const on = index.method === "btree" ? "on(" : `using("${index.method}", `;
      return `${use(index.unique ? "uniqueIndex" : "index")}("${index.name}").${on}${own(index.columns)})`;
    }),
  ];
  return `export ${declare(name, modifier, context)}${extras.length > 0 ? block(", (table) => [", extras, "]") : ""});`;
}

function writeForeignKey(key: ForeignKey, table: string, context: Context): string {
  const target = key.table === table ? "table" : exportNameOf(key.table);
  const targetColumns = key.targets.map(({ name }) => name);
  const settings = [
    `name: "${key.name}"`,
    `columns: [${columnList("table", table, key.columns, context)}]`,
    `foreignColumns: [${columnList(target, key.table, targetColumns, context)}]`,
  ];
  return block(`${context.imports.use("foreignKey", PG_CORE)}({`, settings, `}).onDelete("${key.onDelete}")`);
}

function columnList(variable: string, table: string, columns: readonly string[], context: Context): string {
  const properties = propertiesOf(context.columns.get(table) ?? []);
  return columns.map((column) => `${variable}.${properties.get(column)}`).join(", ");
}

function builder(column: Column, context: Context): string {
  const { name, sqlType, origin } = column;
  const call = (builderName: string, options = ""): string =>
    `${context.imports.use(builderName, PG_CORE)}("${name}"${options})`;
  const scalar = origin && scalarOf(origin.field);
  const shape = scalar === undefined ? "number" : scalarShape(scalar);
  if (sqlType.endsWith("[]")) return `${builder({ ...column, sqlType: sqlType.slice(0, -2) }, context)}.array()`;
  if (sqlType === "bytea") return `${context.imports.use("bytea", `${context.importPrefix}schema`)}("${name}")`;
  if (PLAIN_BUILDERS.includes(sqlType) && fitsBuilder(column, shape)) return call(sqlType);
  if (sqlType === "bigint" && (shape === "number" || shape === "bigint"))
    return call("bigint", `, { mode: "${shape}" }`);
  // A Date would lose the microseconds, and read the text in the local time zone.
  if (sqlType === "timestamp") return call("timestamp", ', { mode: "string" }');
  if (sqlType === "timestamptz") return call("timestamp", ', { mode: "string", withTimezone: true }');
  return `${context.imports.use("customType", PG_CORE)}({ dataType: () => "${sqlType}" })("${name}")`;
}

/** A `type(...)` tag can ask for a column whose usual builder would not accept the field's values. */
function fitsBuilder({ sqlType, origin }: Column, shape: string): boolean {
  if (origin === undefined || sqlType === "jsonb") return true;
  if (isTimestamp(origin.field)) return false;
  const accepted = { boolean: ["boolean"], integer: ["number"], numeric: ["number", "bigint", "string"] }[sqlType];
  return (accepted ?? ["string"]).includes(shape);
}
