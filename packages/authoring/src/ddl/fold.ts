import {
  type AlterEnumStmt,
  type AlterPolicyStmt,
  type CreatePolicyStmt,
  type CreateTableAsStmt,
  type DropStmt,
  type IndexStmt,
  type Node,
  parsePlPgSQLSync,
  parseSync,
} from "libpg-query";
import { findAll, namesOf, printNode } from "../model/expression.js";
import { emptyTable, keyOf, type Model, type Named } from "../model/model.js";
import { dottedName, optionValues, readIndex, relationName, sequenceOptions } from "./parts.js";
import { indexesNamed, rename, setSchema } from "./rename.js";
import { alterTable, createTable, dropReferences } from "./tables.js";

/**
 * Changes the model as the statements would change a database. It takes them to succeed, and takes every branch of
 * a `DO` block, so making what exists or dropping what does not is no change.
 */
export function foldSql(model: Model, sql: string): void {
  for (const node of parseAll(sql)) foldStatement(model, node);
}

/** A statement, or what stands in it if it is a `DO` block. */
export function statementsOf(node: Node): Node[] {
  return "DoStmt" in node ? statementsInBlock(node).flatMap(parseAll) : [node];
}

function parseAll(sql: string): Node[] {
  return sql.trim() === "" ? [] : (parseSync(sql).stmts ?? []).flatMap(({ stmt }) => (stmt ? statementsOf(stmt) : []));
}

function foldStatement(model: Model, node: Node): void {
  if ("CreateStmt" in node) createTable(model, node.CreateStmt);
  else if ("AlterTableStmt" in node) alterTable(model, node.AlterTableStmt);
  else if ("IndexStmt" in node) createIndex(model, node.IndexStmt);
  else if ("DropStmt" in node) drop(model, node.DropStmt);
  else if ("RenameStmt" in node) rename(model, node.RenameStmt);
  else if ("AlterObjectSchemaStmt" in node) setSchema(model, node.AlterObjectSchemaStmt);
  else if ("AlterEnumStmt" in node) alterEnum(model, node.AlterEnumStmt);
  else if ("CreateTableAsStmt" in node) createFromQuery(model, node.CreateTableAsStmt);
  else if ("CreatePolicyStmt" in node) setPolicy(model, node.CreatePolicyStmt);
  else if ("AlterPolicyStmt" in node) setPolicy(model, node.AlterPolicyStmt);
  else if ("CreateTrigStmt" in node) {
    Object.assign(model.tables.get(keyOf(relationName(node.CreateTrigStmt.relation))) ?? {}, { guarded: true });
  } else if ("CreateEnumStmt" in node) {
    const { typeName, vals } = node.CreateEnumStmt;
    addNew(model.enums, { ...dottedName(namesOf(typeName)), values: namesOf(vals) });
  } else if ("CreateSeqStmt" in node) {
    const { sequence, options } = node.CreateSeqStmt;
    addNew(model.sequences, { ...relationName(sequence), options: sequenceOptions(options) });
  } else if ("AlterSeqStmt" in node) {
    const { sequence, options } = node.AlterSeqStmt;
    Object.assign(model.sequences.get(keyOf(relationName(sequence)))?.options ?? {}, sequenceOptions(options));
  } else if ("ViewStmt" in node && node.ViewStmt.view?.relpersistence !== "t") {
    const { view, query, options } = node.ViewStmt;
    const name = relationName(view);
    const definition = { materialized: false, query: printNode(query as Node), options: optionValues(options) };
    model.views.set(keyOf(name), { ...model.views.get(keyOf(name)), ...name, ...definition });
  }
}

function addNew<T extends Named>(map: Map<string, T>, object: T): void {
  if (!map.has(keyOf(object))) map.set(keyOf(object), object);
}

function createIndex(model: Model, node: IndexStmt): void {
  const table = model.tables.get(keyOf(relationName(node.relation)));
  if (table && !table.constraints.some(({ name }) => name === node.idxname)) {
    table.constraints.push(readIndex(table, node));
  }
}

function createFromQuery(model: Model, { into, objtype, query }: CreateTableAsStmt): void {
  const name = relationName(into?.rel);
  if (objtype === "OBJECT_MATVIEW") {
    const options = optionValues(into?.options);
    addNew(model.views, { ...name, materialized: true, query: printNode(query as Node), options });
  } else if (into?.rel?.relpersistence !== "t") addNew(model.tables, { ...emptyTable(name), opaque: true });
}

function alterEnum(model: Model, node: AlterEnumStmt): void {
  const { oldVal, newVal = "", newValNeighbor, newValIsAfter } = node;
  const values = model.enums.get(keyOf(dottedName(namesOf(node.typeName))))?.values;
  if (values === undefined || values.includes(newVal)) return;
  if (oldVal !== undefined) values.splice(values.indexOf(oldVal), 1, newVal);
  else if (newValNeighbor === undefined) values.push(newVal);
  else values.splice(values.indexOf(newValNeighbor) + (newValIsAfter ? 1 : 0), 0, newVal);
}

function setPolicy(model: Model, node: CreatePolicyStmt & AlterPolicyStmt): void {
  const { policy_name: name = "", cmd_name: command = "all", permissive = false, roles, qual, with_check } = node;
  const policies = model.tables.get(keyOf(relationName(node.table)))?.policies ?? [];
  if (!policies.some((policy) => policy.name === name)) policies.push({ name, command, permissive, roles: [] });
  for (const policy of policies.filter((policy) => policy.name === name)) {
    if (qual) policy.using = printNode(qual);
    if (with_check) policy.withCheck = printNode(with_check);
    if (roles === undefined) continue;
    policy.roles = findAll(roles, "RoleSpec").map(
      ({ rolename, roletype = "" }) => rolename ?? roletype.replace("ROLESPEC_", "").toLowerCase(),
    );
  }
}

function drop(model: Model, { removeType, objects = [] }: DropStmt): void {
  for (const parts of objects.map(namesOf)) {
    const name = dottedName(parts);
    const key = keyOf(name);
    if (removeType === "OBJECT_TABLE") {
      dropReferences(model, emptyTable(name));
      model.tables.delete(key);
    } else if (removeType === "OBJECT_VIEW" || removeType === "OBJECT_MATVIEW") model.views.delete(key);
    else if (removeType === "OBJECT_TYPE") model.enums.delete(key);
    else if (removeType === "OBJECT_SEQUENCE") model.sequences.delete(key);
    else if (removeType === "OBJECT_INDEX") {
      for (const { table, constraint } of indexesNamed(model, name)) {
        table.constraints = table.constraints.filter((other) => other !== constraint);
      }
    } else if (removeType === "OBJECT_POLICY") {
      const table = model.tables.get(keyOf(dottedName(parts.slice(0, -1))));
      if (table) table.policies = table.policies.filter((policy) => policy.name !== name.name);
    } else if (removeType === "OBJECT_SCHEMA") {
      for (const map of Object.values(model) as Map<string, Named>[]) {
        for (const [key, { schema }] of map) if (schema === name.name) map.delete(key);
      }
    }
  }
}

/** A PL/pgSQL block's plain statements, and those that it executes from a constant string. */
function statementsInBlock(node: Node): string[] {
  const [language = "plpgsql"] = namesOf(findAll(node, "DefElem").filter(({ defname }) => defname === "language"));
  if (language !== "plpgsql") return [];
  const statements: string[] = [];
  JSON.stringify(parsePlPgSQLSync(printNode(node)), (key, value) => {
    if (key === "PLpgSQL_stmt_execsql") statements.push(value.sqlstmt.PLpgSQL_expr.query);
    if (key === "PLpgSQL_stmt_dynexecute") {
      const [, quoted, , dollarQuoted] =
        /^'((?:[^']|'')*)'$|^(\$\w*\$)([^$]*)\2$/.exec(value.query.PLpgSQL_expr.query) ?? [];
      statements.push(quoted?.replaceAll("''", "'") ?? dollarQuoted ?? "");
    }
    return value;
  });
  return statements;
}
