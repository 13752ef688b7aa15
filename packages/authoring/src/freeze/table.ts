import {
  type Constraint,
  type IndexDefinition,
  type IndexKey,
  keyOf,
  type Policy,
  type Table,
} from "../model/model.js";
import { keyOrder } from "../model/to-sql.js";
import { indent, literal, member } from "./code.js";
import { columnSource } from "./column.js";
import type { Scope } from "./scope.js";

/** The call that defines a table. `tables` are all of the file's, by key. */
export function tableSource(scope: Scope, table: Table, tables: ReadonlyMap<string, Table>, library: string): string {
  const columns = table.columns.flatMap((column) =>
    columnSource(scope, table, column, library).map((line) => (line.startsWith("//") ? line : `${line},`)),
  );
  const extras = [
    ...table.constraints.flatMap((constraint) => constraintSource(scope, table, constraint, tables) ?? []),
    ...table.policies.map((policy) => policySource(scope, policy)),
  ];
  const maker = scope.maker(table, "table");
  const security = table.rowSecurity && table.policies.length === 0 ? ".enableRLS()" : "";
  if (extras.length === 0)
    return [`${maker}(${literal(table.name)}, {`, ...columns.map(indent), `})${security}`].join("\n");

  const parameter = extras.some((extra) => /(\$\{|[[(]|, )table[.[]/.test(extra)) ? "table" : "";
  // Tables that refer to each other have no type unless it is spelled out.
  const refers = table.constraints.some(({ kind }) => kind === "foreign");
  const type = refers ? `: ${scope.use("type PgTableExtraConfigValue")}[]` : "";
  const lines = [
    `${literal(table.name)},`,
    ...["{", ...columns.map(indent), "},"],
    ...[`(${parameter})${type} => [`, ...extras.map((extra) => indent(`${extra},`)), "],"],
  ];
  return [`${maker}(`, ...lines.map(indent), `)${security}`].join("\n");
}

function constraintSource(
  scope: Scope,
  table: Table,
  constraint: Constraint,
  tables: ReadonlyMap<string, Table>,
): string | undefined {
  const name = literal(constraint.name);
  const columnsIn = (owner: Table, names: readonly string[]): string =>
    names
      .map((column) => member(owner === table ? "table" : scope.tableName(owner), scope.keyOf(owner, column)))
      .join(", ");
  switch (constraint.kind) {
    case "primary":
      if (constraint.inline) return undefined;
      return `${scope.use("primaryKey")}({ name: ${name}, columns: [${columnsIn(table, constraint.columns)}] })`;
    case "unique": {
      const nulls = constraint.nullsNotDistinct ? ".nullsNotDistinct()" : "";
      return `${scope.use("unique")}(${name}).on(${columnsIn(table, constraint.columns)})${nulls}`;
    }
    case "check":
      return `${scope.use("check")}(${name}, ${scope.sql(constraint.expression, table)})`;
    case "index":
      return indexSource(scope, table, constraint);
    case "foreign": {
      const target = tables.get(keyOf(constraint.target));
      if (target === undefined) return undefined;
      const columns = `columns: [${columnsIn(table, constraint.columns)}]`;
      const foreignColumns = `foreignColumns: [${columnsIn(target, constraint.targetColumns)}]`;
      const actions = (["onDelete", "onUpdate"] as const)
        .filter((event) => constraint[event] !== "no action")
        .map((event) => `.${event}(${literal(constraint[event])})`);
      return `${scope.use("foreignKey")}({ name: ${name}, ${columns}, ${foreignColumns} })${actions.join("")}`;
    }
  }
}

function indexSource(scope: Scope, table: Table, index: IndexDefinition & { name: string }): string {
  const keys = index.keys.map((key) => keySource(scope, table, key)).join(", ");
  return [
    `${scope.use(index.unique ? "uniqueIndex" : "index")}(${literal(index.name)})`,
    index.method === "btree" ? `.on(${keys})` : `.using(${literal(index.method)}, ${keys})`,
    Object.keys(index.with ?? {}).length > 0 ? `.with(${literal(index.with)})` : "",
    index.where === undefined ? "" : `.where(${scope.sql(index.where, table)})`,
    index.concurrently ? ".concurrently()" : "",
  ].join("");
}

function keySource(scope: Scope, table: Table, key: IndexKey): string {
  if ("expression" in key) return scope.sql(`${key.expression} ${keyOrder(key)}`.trimEnd(), table);
  return [
    member("table", scope.keyOf(table, key.column)),
    key.descending ? ".desc()" : "",
    key.nullsFirst ? ".nullsFirst()" : "",
    key.opClass === undefined ? "" : `.op(${literal(key.opClass)})`,
  ].join("");
}

function policySource(scope: Scope, { name, permissive, command, roles, using, withCheck }: Policy): string {
  const options = [
    ...(permissive ? [] : ['as: "restrictive"']),
    `for: ${literal(command)}`,
    `to: ${literal(roles)}`,
    ...(using === undefined ? [] : [`using: ${scope.sql(using)}`]),
    ...(withCheck === undefined ? [] : [`withCheck: ${scope.sql(withCheck)}`]),
  ];
  return `${scope.use("pgPolicy")}(${literal(name)}, { ${options.join(", ")} })`;
}
