import type { AlterTableCmd, Node, RangeVar } from "libpg-query";
import { foldSql, statementsOf } from "../ddl/fold.js";
import { relationName } from "../ddl/parts.js";
import { findAll, namesOf, printNode } from "../model/expression.js";
import { emptyModel, keyOf } from "../model/model.js";
import type { ConvertedSql } from "./convert-sql.js";

export interface Reading {
  /** Changes to rows that the release before reads. No catalog shows these. */
  readonly rewrites: readonly string[];
  /** Columns that it sets only where they are NULL, which loses no value. */
  readonly fills: readonly string[];
  /** Statements that are not plainly additive. */
  readonly doubts: readonly string[];
}

/** The columns of each table that a step finds in place. */
type Known = ReadonlyMap<string, readonly string[]>;

const ADDITIVE =
  /^(Create(|Enum|Seq|Schema|Extension|Role|TableAs|Domain)|CompositeType|Comment|Insert|Update|Delete|Truncate|Vacuum|VariableSet)Stmt$/;

export function readHistory(steps: readonly ConvertedSql[]): Reading[] {
  const model = emptyModel();
  return steps.map(({ statements }) => {
    const known: Known = new Map([...model.tables].map(([key, { columns }]) => [key, columns.map(({ name }) => name)]));
    const nodes = statements.flatMap(({ node }) => statementsOf(node));
    for (const { text } of statements) foldSql(model, text);
    const updated = updatedColumns(nodes, known);
    return {
      rewrites: [
        ...updated.flatMap(({ column, onlyFills }) => (onlyFills ? [] : `Values of ${column} are rewritten.`)),
        ...emptiedTables(nodes, known).map((table) => `Rows of ${table} are deleted.`),
      ],
      fills: updated.flatMap(({ column, onlyFills }) => (onlyFills ? column : [])),
      doubts:
        known.size === 0
          ? []
          : nodes
              .filter((node) => !isAdditive(node, known))
              .map((node) => `Not tried: ${printNode(node).slice(0, 100)}`),
    };
  });
}

function updatedColumns(nodes: readonly Node[], known: Known): { column: string; onlyFills: boolean }[] {
  return findAll(nodes, "UpdateStmt").flatMap(({ relation, targetList = [], whereClause }) => {
    const table = keyOf(relationName(relation));
    return targetList
      .flatMap((target) => ("ResTarget" in target ? (target.ResTarget.name ?? []) : []))
      .filter((name) => known.get(table)?.includes(name))
      .map((name) => ({ column: `${table}.${name}`, onlyFills: requiresNull(whereClause, name) }));
  });
}

function emptiedTables(nodes: readonly Node[], known: Known): string[] {
  return [
    ...findAll(nodes, "DeleteStmt").map(({ relation }) => relation),
    ...findAll(findAll(nodes, "TruncateStmt"), "RangeVar"),
  ]
    .map((relation) => keyOf(relationName(relation)))
    .filter((table) => known.has(table));
}

function requiresNull(condition: Node | undefined, column: string): boolean {
  if (condition && "BoolExpr" in condition && condition.BoolExpr.boolop === "AND_EXPR") {
    return condition.BoolExpr.args?.some((part) => requiresNull(part, column)) ?? false;
  }
  const { nulltesttype, arg } = condition && "NullTest" in condition ? condition.NullTest : {};
  return nulltesttype === "IS_NULL" && arg !== undefined && "ColumnRef" in arg && namesOf(arg).at(-1) === column;
}

function isAdditive(node: Node, known: Known): boolean {
  const columnsOf = (relation: RangeVar | undefined): readonly string[] | undefined =>
    known.get(keyOf(relationName(relation)));
  if ("IndexStmt" in node) return !node.IndexStmt.unique || !columnsOf(node.IndexStmt.relation);
  if ("AlterEnumStmt" in node) return node.AlterEnumStmt.oldVal === undefined;
  if ("ViewStmt" in node) return !node.ViewStmt.replace;
  if ("CreateFunctionStmt" in node) return !node.CreateFunctionStmt.replace;
  if (!("AlterTableStmt" in node)) return ADDITIVE.test(Object.keys(node).join());
  const old = columnsOf(node.AlterTableStmt.relation);
  return old === undefined || findAll(node, "AlterTableCmd").every(addsOnly);
}

function addsOnly({ subtype, def }: AlterTableCmd): boolean {
  if (subtype !== "AT_AddColumn")
    return subtype === "AT_DropNotNull" || (subtype === "AT_ColumnDefault" && def !== undefined);
  const kinds = findAll(def, "Constraint").map(({ contype }) => contype);
  const plain = kinds.every((kind) => /^CONSTR_(NULL|NOTNULL|DEFAULT)$/.test(kind ?? ""));
  return plain && (!kinds.includes("CONSTR_NOTNULL") || kinds.includes("CONSTR_DEFAULT"));
}
