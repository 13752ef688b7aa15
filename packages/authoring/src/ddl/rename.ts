import type { AlterObjectSchemaStmt, RenameStmt } from "libpg-query";
import { followRename } from "../model/constraints.js";
import { namesOf } from "../model/expression.js";
import { type Constraint, findColumn, keyOf, type Model, type Named, named, type Table } from "../model/model.js";
import { sqlName } from "../model/to-sql.js";
import { parseType } from "../model/types.js";
import { dottedName, relationName } from "./parts.js";

export function rename(model: Model, node: RenameStmt): void {
  const { renameType, subname = "", newname = "" } = node;
  const subject = subjectOf(node);
  const table = model.tables.get(keyOf(subject));
  if (renameType === "OBJECT_SCHEMA") renameSchema(model, subname, newname);
  else if (renameType === "OBJECT_COLUMN") renameColumn(model, table, subname, newname);
  else if (renameType === "OBJECT_TABCONSTRAINT" || renameType === "OBJECT_POLICY") {
    const parts = renameType === "OBJECT_POLICY" ? table?.policies : table?.constraints;
    for (const part of parts ?? []) if (part.name === subname) part.name = newname;
  } else if (renameType === "OBJECT_INDEX") {
    for (const { constraint } of indexesNamed(model, subject)) constraint.name = newname;
  } else if (isMovable(renameType)) move(model, subject, { schema: subject.schema, name: newname });
}

export function setSchema(model: Model, node: AlterObjectSchemaStmt): void {
  const subject = subjectOf(node);
  if (isMovable(node.objectType)) move(model, subject, named(node.newschema, subject.name));
}

export function indexesNamed(model: Model, { schema, name }: Named): { table: Table; constraint: Constraint }[] {
  return [...model.tables.values()]
    .filter((table) => table.schema === schema)
    .flatMap((table) => table.constraints.map((constraint) => ({ table, constraint })))
    .filter(({ constraint }) => constraint.name === name);
}

function subjectOf({ relation, object }: RenameStmt | AlterObjectSchemaStmt): Named {
  return relation ? relationName(relation) : dottedName(namesOf(object));
}

function isMovable(type: string | undefined): boolean {
  return /^OBJECT_(TABLE|TYPE|VIEW|MATVIEW|SEQUENCE)$/.test(type ?? "");
}

function renameSchema(model: Model, from: string, to: string): void {
  const objects = Object.values(model).flatMap((map: Map<string, Named>) => [...map.values()]);
  for (const { schema, name } of objects) if (schema === from) move(model, { schema, name }, named(to, name));
}

function renameColumn(model: Model, table: Table | undefined, from: string, to: string): void {
  const column = findColumn(table, from);
  if (table === undefined || column === undefined) return;
  Object.assign(column, { name: to, drizzle: undefined });
  followRename(table, from, to);
  for (const reference of referencesTo(model, table)) {
    reference.targetColumns = reference.targetColumns.map((name) => (name === from ? to : name));
  }
}

function move(model: Model, from: Named, to: Named): void {
  for (const reference of referencesTo(model, from)) reference.target = to;
  if (model.enums.has(keyOf(from))) {
    for (const column of [...model.tables.values()].flatMap(({ columns }) => columns)) {
      const type = parseType(column.type);
      if (keyOf(type) === keyOf(from)) column.type = `${sqlName(to)}${"[]".repeat(type.bounds.length)}`;
    }
  }
  const table = model.tables.get(keyOf(from));
  if (table) {
    table.exportName = undefined;
    followRename(table);
  }
  for (const map of Object.values(model) as Map<string, Named>[]) {
    const object = map.get(keyOf(from));
    if (object === undefined) continue;
    map.delete(keyOf(from));
    map.set(keyOf(to), Object.assign(object, to));
  }
}

function referencesTo(model: Model, target: Named): Extract<Constraint, { kind: "foreign" }>[] {
  return [...model.tables.values()]
    .flatMap(({ constraints }) => constraints.filter((constraint) => constraint.kind === "foreign"))
    .filter((reference) => keyOf(reference.target) === keyOf(target));
}
