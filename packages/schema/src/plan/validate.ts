import type { SchemaModel, TableModel } from "../model.js";
import { sqlName } from "../names.js";
import type { Draft } from "./draft.js";

const CUT = "Postgres reads only the first 63 bytes of a name";

/** What is wrong with a schema in any database. */
export function validateSchema(draft: Draft, schema: SchemaModel): void {
  const relations = [...schema.tables, ...schema.views, ...schema.sequences].map((it) => draft.label(it));
  const indexes = schema.tables.flatMap(({ schema, indexes, constraints }) =>
    [...indexes, ...constraints.filter(({ kind }) => kind === "unique")]
      .filter(({ name }) => name !== "")
      .map(({ name }) => draft.label({ schema, name })),
  );
  draft.problems.push(
    ...repeated(relations).map((name) => `${name} is declared twice (${CUT}). Rename or remove one.`),
    ...repeated(indexes).map((name) => `Two indexes or unique constraints are named ${name}. Rename one.`),
    ...repeated(schema.enums.map(sqlName)).map((name) => `The enum ${name} is declared twice, with different values.`),
    ...schema.tables.flatMap((table) => tableProblems(draft, table)),
  );
}

function tableProblems(draft: Draft, table: TableModel): string[] {
  const twice = (objects: readonly { name: string }[]): string[] =>
    repeated(objects.map(({ name }) => draft.label(table, name)));
  const problems = [
    ...twice(table.columns).map((name) => `${name} is declared twice (${CUT}). Rename or remove one.`),
    ...twice(table.constraints.filter(({ kind }) => kind === "check" || kind === "foreign key")).map(
      (name) => `Two constraints are named ${name}. Rename one.`,
    ),
  ];
  if (table.indexes.some(({ name }) => name === "")) {
    problems.push(`${draft.label(table)} has an index on an expression without a name. Give it one.`);
  }
  if (table.constraints.filter(({ kind }) => kind === "primary key").length > 1) {
    problems.push(
      `${draft.label(table)} has more than one primary key. Use primaryKey({ columns }) for a composite one.`,
    );
  }
  return problems;
}

function repeated(names: readonly string[]): string[] {
  return [...new Set(names.filter((name, position) => names.indexOf(name) < position))];
}
