import { indent, literal, property } from "../freeze/code.js";
import { builderOf } from "../freeze/column.js";
import type { FrozenFile } from "../freeze/source.js";
import { columnsOf } from "../model/constraints.js";
import { type Column, findColumn, keyOf, type Model, type Table } from "../model/model.js";
import { enumOf, isRequired, parseType } from "../model/types.js";

export interface TestSubject {
  readonly library: string;
  readonly chain: Model;
  /** Undefined where the step has no such file. */
  readonly before: { readonly file: FrozenFile; readonly tables: readonly Table[] } | undefined;
  /** Exports of `after.ts`. */
  readonly after: readonly string[];
  /** Keys of tables whose rows hold a message, which a made-up row would not. */
  readonly messageTables: readonly string[];
}

export function testFile(subject: TestSubject): string {
  const { library, before, after } = subject;
  const tests = [
    ...(before?.tables ?? []).map((table) => previousReleaseTest(subject, before?.file as FrozenFile, table)),
    ...(after.length > 0 ? [newReleaseTest(after)] : []),
    testSource("every supported release survives the upgrade, a rollback and a replay", ["await step.verify();"]),
  ];
  const imports = [
    `import { testMigration } from "${library}/testing";`,
    `import { ${tests.length > 1 ? "expect, " : ""}test } from "vitest";`,
    ...(after.length > 0 ? ['import * as after from "./after.js";'] : []),
    ...(before ? ['import * as before from "./before.js";'] : []),
  ];
  return `${[imports.join("\n"), ...tests].join("\n\n")}\n`;
}

function previousReleaseTest({ chain, messageTables }: TestSubject, file: FrozenFile, table: Table): string {
  const name = `before.${file.tableName(table)}`;
  const row = table.guarded || messageTables.includes(keyOf(table)) ? undefined : sampleRow(chain, file, table);
  const insert = `await step.db.insert(${name}).values(row);`;
  const read = `await step.db.select().from(${name})`;
  return testSource(`the previous release's queries still work on ${keyOf(table)}`, [
    ...(row === undefined
      ? ["// Insert rows here that matter to this step. `verify` makes its own."]
      : [`const row = ${row};`, insert]),
    `const rows = ${read};`,
    "",
    "await step.migrate();",
    "",
    `expect(${read}).toEqual(expect.arrayContaining(rows));`,
    ...(row === undefined || isReferredTo(chain, table)
      ? []
      : [`await step.db.delete(${name});`, insert, `expect(${read}).toHaveLength(1);`]),
  ]);
}

function newReleaseTest(tables: readonly string[]): string {
  const reads = tables.map(
    (name) => `await expect(step.db.select().from(after.${name})).resolves.toBeInstanceOf(Array);`,
  );
  return testSource("the new release can read every column", ["await step.migrate();", ...reads]);
}

function testSource(title: string, lines: readonly string[]): string {
  const body = ["const step = await testMigration(import.meta.url);", ...lines].map((line) => line && indent(line));
  return [`test(${literal(title)}, async () => {`, ...body, "}, 120_000);"].join("\n");
}

/** Rows that earlier steps put in other tables could then stop a delete. */
function isReferredTo(chain: Model, table: Table): boolean {
  return [...chain.tables.values()].some(({ constraints }) =>
    constraints.some((it) => it.kind === "foreign" && it.onDelete !== "cascade" && keyOf(it.target) === keyOf(table)),
  );
}

/** A row of the required columns, unless a check or a reference could refuse it. */
function sampleRow(chain: Model, file: FrozenFile, table: Table): string | undefined {
  const isSet = (name: string): boolean => {
    const column = findColumn(table, name);
    return column !== undefined && (column.notNull || column.default !== undefined);
  };
  if (table.constraints.some((it) => it.kind === "check" || (it.kind === "foreign" && columnsOf(it).some(isSet))))
    return undefined;
  const entries = table.columns
    .filter(isRequired)
    .map((column) => [file.keyOf(table, column.name), sampleValue(chain, column)] as const);
  if (entries.some(([, value]) => value === undefined)) return undefined;
  return entries.length === 0 ? "{}" : `{ ${entries.map(([key, value]) => `${property(key)}: ${value}`).join(", ")} }`;
}

function sampleValue(chain: Model, column: Column): string | undefined {
  const { name, options = {} } = builderOf(column) ?? {};
  const [choice] = enumOf(column, chain)?.values ?? (options.enum as string[] | undefined) ?? [];
  if (parseType(column.type).bounds.length > 0) return "[]";
  if (choice !== undefined) return `${literal(choice)} as const`;
  switch (name) {
    case "smallint":
    case "integer":
    case "bigint":
      // Far from the keys of any rows that earlier steps put there.
      return literal(options.mode === "bigint" ? 30_001n : 30_001);
    case "real":
    case "doublePrecision":
    case "numeric":
      return literal(options.mode === "bigint" ? 0n : name === "numeric" && !options.mode ? "0" : 0);
    case "text":
    case "varchar":
    case "char":
      return literal("sample".slice(0, Number(options.length ?? (name === "char" ? 1 : 6))));
    case "boolean":
      return "true";
    case "uuid":
      return literal("5a3b1e00-0000-4000-8000-000000000001");
    case "json":
    case "jsonb":
      return "{}";
    case "date":
    case "timestamp":
      return literal((options.mode ?? (name === "date" ? "string" : "date")) === "date" ? new Date(0) : "1970-01-01");
    default:
      return undefined;
  }
}
