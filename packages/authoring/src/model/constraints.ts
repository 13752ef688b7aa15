import { columnsIn, expressionKey, renameColumnIn } from "./expression.js";
import { type Constraint, keyOf, type Policy, type Table } from "./model.js";
import { keyOrder } from "./to-sql.js";

/** What a constraint does, without its name: Postgres, drizzle-kit and people all name the same one differently. */
function definitionOf(constraint: Constraint): string {
  switch (constraint.kind) {
    case "primary":
      return JSON.stringify(["primary", constraint.columns]);
    case "unique":
      return JSON.stringify(["unique", constraint.columns, constraint.nullsNotDistinct]);
    case "foreign": {
      const { columns, target, targetColumns, onDelete, onUpdate } = constraint;
      return JSON.stringify(["foreign", columns, keyOf(target), targetColumns, onDelete, onUpdate]);
    }
    case "check":
      return JSON.stringify(["check", expressionKey(constraint.expression)]);
    case "index": {
      if (isPlainKey(constraint)) return JSON.stringify(["unique", columnsOf(constraint), false]);
      const keys = constraint.keys.map((key) => [
        "column" in key ? JSON.stringify({ column: key.column }) : expressionKey(key.expression),
        // drizzle-kit leaves out the order of a key that has an operator class.
        key.opClass ?? [key.descending, key.nullsFirst],
      ]);
      return JSON.stringify(["index", constraint.unique, constraint.method, keys, expressionKey(constraint.where)]);
    }
  }
}

/** For each constraint of `table`, the one of `other` that does the same, if any. Namesakes pair first, and none twice. */
export function counterparts(table: Table | undefined, other: Table | undefined): Map<Constraint, Constraint> {
  const free = new Map(other?.constraints.map((constraint) => [constraint, definitionOf(constraint)]));
  const wanted = table?.constraints.map((constraint) => [constraint, definitionOf(constraint)] as const) ?? [];
  const pairs = new Map<Constraint, Constraint>();
  for (const byName of [true, false]) {
    for (const [constraint, definition] of wanted.filter(([constraint]) => !pairs.has(constraint))) {
      const [same] =
        [...free].find(([{ name }, does]) => does === definition && (!byName || name === constraint.name)) ?? [];
      if (same === undefined) continue;
      pairs.set(constraint, same);
      free.delete(same);
    }
  }
  return pairs;
}

/** Whether a table cannot have both. */
export function clashes(a: Constraint, b: Constraint): boolean {
  return a.name === b.name || (a.kind === "primary" && b.kind === "primary");
}

export function isSamePolicy(a: Policy, b: Policy): boolean {
  const [left, right] = [a, b].map(({ permissive, command, roles, using, withCheck }) =>
    JSON.stringify([permissive, command, roles.toSorted(), expressionKey(using), expressionKey(withCheck)]),
  );
  return left === right;
}

export function columnsOf(constraint: Constraint): string[] {
  if (constraint.kind === "check") return columnsIn(constraint.expression);
  if (constraint.kind !== "index") return constraint.columns;
  const keys = constraint.keys.flatMap((key) => ("column" in key ? [key.column] : columnsIn(key.expression)));
  return constraint.where === undefined ? keys : [...keys, ...columnsIn(constraint.where)];
}

/** Unique over all rows, on nothing but columns. */
export function isPlainKey(constraint: Constraint): boolean {
  if (constraint.kind !== "index") return isUniqueKey(constraint);
  const { unique, where, keys } = constraint;
  return unique && where === undefined && keys.every((key) => "column" in key && keyOrder(key) === "");
}

export function isUniqueKey(constraint: Constraint): boolean {
  return constraint.kind === "index"
    ? constraint.unique
    : constraint.kind === "primary" || constraint.kind === "unique";
}

/** Follows a renamed column through everything in its table. Without names, it follows the table's own rename. */
export function followRename(table: Table, from?: string, to?: string): void {
  const inText = (sql: string | undefined): string | undefined => sql && renameColumnIn(sql, from, to);
  const inName = (name: string): string => (name === from ? (to ?? name) : name);
  for (const column of table.columns) column.generated = inText(column.generated);
  for (const policy of table.policies) {
    Object.assign(policy, { using: inText(policy.using), withCheck: inText(policy.withCheck) });
  }
  for (const constraint of table.constraints) {
    if (constraint.kind === "check") constraint.expression = renameColumnIn(constraint.expression, from, to);
    else if (constraint.kind !== "index") constraint.columns = constraint.columns.map(inName);
    else {
      constraint.where = inText(constraint.where);
      for (const key of constraint.keys) {
        if ("column" in key) key.column = inName(key.column);
        else key.expression = `(${renameColumnIn(key.expression, from, to)})`;
      }
    }
  }
}
