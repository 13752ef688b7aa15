import type { AlterTableCmd, AlterTableStmt, CreateStmt } from "libpg-query";
import { columnsOf } from "../model/constraints.js";
import { findAll, printNode, printOperand } from "../model/expression.js";
import { type Column, emptyTable, findColumn, keyOf, type Model, primaryKeyOf, type Table } from "../model/model.js";
import { integerUnder } from "../model/types.js";
import { addColumn, addConstraint, optionValues, printType, relationName, sequenceOptions } from "./parts.js";

export function createTable(model: Model, node: CreateStmt): void {
  const table = emptyTable(relationName(node.relation));
  // A partition is part of its parent, and a temporary table is part of nothing.
  if (node.partbound || node.relation?.relpersistence === "t" || model.tables.has(keyOf(table))) return;
  model.tables.set(keyOf(table), table);
  table.guarded = node.partspec !== undefined;
  const elements = node.tableElts ?? [];
  table.opaque = (node.inhRelations ?? node.ofTypename ?? findAll(elements, "TableLikeClause")[0]) !== undefined;
  for (const definition of findAll(elements, "ColumnDef")) addColumn(model, table, definition);
  for (const element of elements) if ("Constraint" in element) addConstraint(model, table, element.Constraint);
  // A reference to the table itself may come before its primary key.
  for (const constraint of table.constraints) {
    if (constraint.kind !== "foreign" || keyOf(constraint.target) !== keyOf(table)) continue;
    if (constraint.targetColumns.length === 0) constraint.targetColumns = primaryKeyOf(table);
  }
}

export function alterTable(model: Model, node: AlterTableStmt): void {
  const table = model.tables.get(keyOf(relationName(node.relation)));
  if (table === undefined) return;
  for (const command of findAll(node.cmds, "AlterTableCmd")) {
    const { subtype, name = "", def } = command;
    const column = findColumn(table, name);
    if (subtype === "AT_AddColumn" && def && "ColumnDef" in def) addColumn(model, table, def.ColumnDef);
    else if (subtype === "AT_DropColumn") dropColumn(model, table, name);
    else if (subtype === "AT_DropConstraint") table.constraints = table.constraints.filter((c) => c.name !== name);
    else if (subtype === "AT_EnableRowSecurity") table.rowSecurity = true;
    else if (subtype === "AT_DisableRowSecurity") table.rowSecurity = false;
    else if (subtype === "AT_AttachPartition") {
      model.tables.delete(keyOf(relationName(findAll(def, "PartitionCmd")[0]?.name)));
    } else if (def && "Constraint" in def) addConstraint(model, table, def.Constraint, column);
    else if (column) alterColumn(table, column, command);
  }
}

function alterColumn(table: Table, column: Column, { subtype, def }: AlterTableCmd): void {
  if (subtype === "AT_SetNotNull") column.notNull = true;
  else if (subtype === "AT_DropNotNull") column.notNull = false;
  else if (subtype === "AT_DropExpression") column.generated = undefined;
  else if (subtype === "AT_SetExpression") column.generated = def && printNode(def);
  else if (subtype === "AT_DropIdentity") column.identity = undefined;
  else if (subtype === "AT_ColumnDefault") {
    column.type = integerUnder(column.type) ?? column.type;
    column.default = def && printOperand(def);
  } else if (subtype === "AT_AlterColumnType" && def && "ColumnDef" in def) {
    changeType(table, column, printType(def.ColumnDef));
  } else if (subtype === "AT_SetIdentity" && def && "List" in def && column.identity) {
    const { generated } = optionValues(def.List.items);
    if (generated !== undefined) column.identity.always = generated === "a".charCodeAt(0);
    Object.assign(column.identity.options, sequenceOptions(def.List.items));
  }
}

/** A serial keeps its sequence under the new type. */
function changeType(table: Table, column: Column, type: string): void {
  const serial = { int2: "smallserial", smallint: "smallserial", int: "serial", int4: "serial", bigint: "bigserial" };
  const kept = integerUnder(column.type) && Object.entries(serial).find(([integer]) => integer === type)?.[1];
  if (integerUnder(column.type) && !kept && !integerUnder(type)) {
    column.default = `nextval('${table.name}_${column.name}_seq')`;
  }
  column.type = kept || type;
  column.drizzle &&= { key: column.drizzle.key, closures: [] };
}

function dropColumn(model: Model, table: Table, name: string): void {
  table.columns = table.columns.filter((column) => column.name !== name);
  table.constraints = table.constraints.filter((constraint) => !columnsOf(constraint).includes(name));
  dropReferences(model, table, name);
}

/** What `CASCADE` takes along. Without it the statement fails while there is any. */
export function dropReferences(model: Model, target: Table, column?: string): void {
  for (const table of model.tables.values()) {
    table.constraints = table.constraints.filter(
      (constraint) =>
        constraint.kind !== "foreign" ||
        keyOf(constraint.target) !== keyOf(target) ||
        (column !== undefined && !constraint.targetColumns.includes(column)),
    );
  }
}
