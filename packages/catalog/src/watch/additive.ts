import type { AlterTableStmt, ColumnDef, Node, RangeVar } from "libpg-query";

/** A type of the user's may be a domain that refuses NULL. */
const BUILT_IN_TYPES = /^(pg_catalog\.\w+|text|uuid|jsonb?|bytea|date|timestamptz|bool|int[248]|float[48]|inet|cidr)$/;
/** A function of the user's may run DDL. */
const BUILT_IN_FUNCTIONS = /^(now|gen_random_uuid|lower|upper|length|char_length)$/;

/**
 * Whether these statements, by their form alone, can only add to the schema in ways that no older release notices.
 * Such a step needs no look at the catalog. Whatever is not recognised here gets one.
 */
export function isPlainlyAdditive(statements: readonly Node[]): boolean {
  const newTables = new Set<string>();
  return statements.every((node) => {
    if (callsUnknownFunction(node)) return false;
    if (!("CreateStmt" in node)) return onlyAdds(node, (table) => newTables.has(nameOf(table)));
    // A partition shares its parent's triggers.
    const { relation, if_not_exists, inhRelations } = node.CreateStmt;
    if (!if_not_exists && !inhRelations) newTables.add(nameOf(relation));
    return true;
  });
}

function onlyAdds(node: Node, isNew: (table: RangeVar | undefined) => boolean): boolean {
  if ("IndexStmt" in node) return !node.IndexStmt.unique || isNew(node.IndexStmt.relation);
  if ("AlterTableStmt" in node) return altersAdditively(node.AlterTableStmt, isNew(node.AlterTableStmt.relation));
  if ("AlterEnumStmt" in node) return node.AlterEnumStmt.oldVal === undefined;
  if ("ViewStmt" in node) return !node.ViewStmt.replace;
  if ("InsertStmt" in node)
    return (
      isNew(node.InsertStmt.relation) && !JSON.stringify(node).includes('"RangeVar"') && !node.InsertStmt.withClause
    );
  return "CommentStmt" in node || "CreateEnumStmt" in node || "CreateSeqStmt" in node;
}

function altersAdditively({ cmds = [], objtype }: AlterTableStmt, isNew: boolean): boolean {
  if (objtype !== "OBJECT_TABLE") return false;
  return cmds.every((command) => {
    const { subtype, def } = "AlterTableCmd" in command ? command.AlterTableCmd : {};
    if (subtype === "AT_AddConstraint") return isNew;
    return (
      subtype === "AT_AddColumn" && def !== undefined && "ColumnDef" in def && (isNew || isOptional(def.ColumnDef))
    );
  });
}

function isOptional({ typeName, constraints = [] }: ColumnDef): boolean {
  const clauses = constraints.flatMap((node) => ("Constraint" in node ? node.Constraint : []));
  const filled = clauses.some(({ raw_expr }) => raw_expr !== undefined && isNeverNull(raw_expr));
  const harmless = ["CONSTR_NULL", "CONSTR_DEFAULT", filled && "CONSTR_NOTNULL"];
  return (
    BUILT_IN_TYPES.test(spell(typeName?.names)) && clauses.every(({ contype }) => harmless.includes(contype ?? ""))
  );
}

function isNeverNull(value: Node): boolean {
  return ("A_Const" in value && !value.A_Const.isnull) || ("FuncCall" in value && !value.FuncCall.args);
}

function callsUnknownFunction(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  if ("funcname" in value && !BUILT_IN_FUNCTIONS.test(spell(value.funcname as Node[]))) return true;
  return Object.values(value).some(callsUnknownFunction);
}

function nameOf(table: RangeVar | undefined): string {
  return JSON.stringify([table?.schemaname, table?.relname]);
}

export function namesOf(nodes: readonly Node[] = []): string[] {
  return nodes.flatMap((node) => ("String" in node ? (node.String.sval ?? []) : []));
}

function spell(nodes: readonly Node[] | undefined): string {
  return namesOf(nodes).join(".");
}
