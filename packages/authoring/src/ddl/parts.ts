import type { ColumnDef, Constraint as ConstraintNode, IndexStmt, Node, RangeVar } from "libpg-query";
import { columnsIn, findAll, namesOf, printNode, printOperand } from "../model/expression.js";
import {
  type Column,
  type Constraint,
  findColumn,
  type Identity,
  type IndexKey,
  keyOf,
  type Model,
  type Named,
  named,
  primaryKeyOf,
  type SequenceOptions,
  type Table,
} from "../model/model.js";
import { integerUnder } from "../model/types.js";

export function relationName(relation: RangeVar | undefined): Named {
  return named(relation?.schemaname, relation?.relname ?? "");
}

export function dottedName(parts: readonly string[]): Named {
  return named(parts.at(-2), parts.at(-1) ?? "");
}

export function printType(definition: ColumnDef): string {
  return printNode({ TypeName: definition.typeName ?? {} });
}

export function addColumn(model: Model, table: Table, definition: ColumnDef): void {
  const { colname: name = "", constraints } = definition;
  if (definition.typeName === undefined || findColumn(table, name)) return;
  const type = printType(definition);
  const column: Column = { name, type, notNull: integerUnder(type) !== undefined };
  table.columns.push(column);
  for (const constraint of findAll(constraints, "Constraint")) addConstraint(model, table, constraint, column);
}

/** `column` is the one in whose definition the constraint stands, if any. */
export function addConstraint(model: Model, table: Table, node: ConstraintNode, column?: Column): void {
  const expression = node.raw_expr;
  if (column && node.contype === "CONSTR_NOTNULL") column.notNull = true;
  else if (column && node.contype === "CONSTR_DEFAULT") column.default = expression && printOperand(expression);
  else if (column && node.contype === "CONSTR_GENERATED") column.generated = expression && printNode(expression);
  else if (column && node.contype === "CONSTR_IDENTITY") {
    column.notNull = true;
    column.identity = readIdentity(node);
  } else {
    const constraint = readConstraint(model, table, node, column);
    if (constraint === undefined || (node.conname && table.constraints.some(({ name }) => name === node.conname)))
      return;
    table.constraints.push(constraint);
    for (const key of table.columns) key.notNull ||= primaryKeyOf(table).includes(key.name);
  }
}

export function readIdentity({ generated_when, options }: ConstraintNode): Identity {
  const name = namesOf(optionNodes(options).get("sequence_name")).at(-1);
  return { always: generated_when === "a", name, options: sequenceOptions(options) };
}

const ACTIONS: Readonly<Record<string, string>> = { r: "restrict", c: "cascade", n: "set null", d: "set default" };

function readConstraint(model: Model, table: Table, node: ConstraintNode, column?: Column): Constraint | undefined {
  const columns = column
    ? [column.name]
    : [...namesOf(node.keys ?? node.fk_attrs), ...takeIndex(table, node.indexname)];
  const nameAs = (suffix: string, parts = columns): string =>
    node.conname ?? node.indexname ?? defaultName(table, parts, suffix);
  switch (node.contype) {
    case "CONSTR_PRIMARY":
      return { kind: "primary", name: nameAs("pkey", []), columns, inline: !node.conname && columns.length === 1 };
    case "CONSTR_UNIQUE":
      return { kind: "unique", name: nameAs("key"), columns, nullsNotDistinct: node.nulls_not_distinct ?? false };
    case "CONSTR_CHECK": {
      const expression = printNode(node.raw_expr as Node);
      const used = [...new Set(columnsIn(expression))];
      return { kind: "check", name: nameAs("check", used.length === 1 ? used : []), expression };
    }
    case "CONSTR_FOREIGN": {
      const target = relationName(node.pktable);
      return {
        kind: "foreign",
        name: nameAs("fkey"),
        columns,
        target,
        targetColumns: node.pk_attrs ? namesOf(node.pk_attrs) : primaryKeyOf(model.tables.get(keyOf(target))),
        onDelete: ACTIONS[node.fk_del_action ?? ""] ?? "no action",
        onUpdate: ACTIONS[node.fk_upd_action ?? ""] ?? "no action",
      };
    }
    default:
      return undefined;
  }
}

/** `USING INDEX` turns an index into the constraint. Returns its columns. */
function takeIndex(table: Table, name: string | undefined): string[] {
  const index = table.constraints.find((constraint) => constraint.name === name);
  if (index?.kind !== "index") return [];
  table.constraints = table.constraints.filter((constraint) => constraint !== index);
  return index.keys.flatMap((key) => ("column" in key ? [key.column] : []));
}

export function readIndex(table: Table, node: IndexStmt): Constraint {
  const keys = indexKeys(node);
  const parts = keys.map((key) => ("column" in key ? key.column : (/^\w+(?=\()/.exec(key.expression)?.[0] ?? "expr")));
  return {
    kind: "index",
    name: node.idxname ?? defaultName(table, parts, "idx"),
    unique: node.unique ?? false,
    method: node.accessMethod ?? "btree",
    keys,
    where: node.whereClause && printNode(node.whereClause),
    with: optionValues(node.options),
  };
}

function indexKeys(node: IndexStmt): IndexKey[] {
  return findAll(node.indexParams, "IndexElem").map(({ name, expr, ordering, nulls_ordering: nulls, opclass }) => {
    const descending = ordering === "SORTBY_DESC";
    return {
      ...(expr ? { expression: printOperand(expr) } : { column: name ?? "" }),
      descending,
      nullsFirst: nulls === "SORTBY_NULLS_DEFAULT" ? descending : nulls === "SORTBY_NULLS_FIRST",
      opClass: namesOf(opclass).join(".") || undefined,
    };
  });
}

/** The name that Postgres chooses: the longer of its two parts is cut until it fits, and a number settles a clash. */
export function defaultName(table: Table, columns: readonly string[], suffix: string, clashes = 0): string {
  const parts: [string[], string[]] = [[...table.name], [...columns.join("_")]];
  const joined = (): string =>
    [...parts.map((part) => part.join("")), `${suffix}${clashes || ""}`].filter(Boolean).join("_");
  while (Buffer.byteLength(joined()) > 63) parts[parts[0].length > parts[1].length ? 0 : 1].pop();
  const taken = table.constraints.some(({ name }) => name === joined());
  return taken ? defaultName(table, columns, suffix, clashes + 1) : joined();
}

function optionNodes(options: Node[] | undefined): Map<string, Node | undefined> {
  return new Map(findAll(options, "DefElem").map(({ defname = "", arg }) => [defname, arg]));
}

export function optionValues(options: Node[] | undefined): Record<string, string | number | boolean> {
  const value = (node: Node | undefined): string | number | boolean => {
    if (node === undefined) return true;
    if ("Integer" in node) return node.Integer.ival ?? 0;
    if ("Boolean" in node) return node.Boolean.boolval ?? false;
    return "Float" in node ? (node.Float.fval ?? "") : namesOf(node).join(".");
  };
  return Object.fromEntries([...optionNodes(options)].map(([name, node]) => [name, value(node)]));
}

export function sequenceOptions(options: Node[] | undefined): SequenceOptions {
  const { increment, minvalue, maxvalue, start, cache, cycle } = optionValues(options);
  const numbers = Object.entries({ increment, minValue: minvalue, maxValue: maxvalue, startWith: start, cache });
  // `NO MAXVALUE` is an option without a value.
  const given = numbers.filter(([, value]) => value !== undefined && value !== true);
  return { ...Object.fromEntries(given), ...(cycle === undefined ? {} : { cycle: cycle === true }) };
}
