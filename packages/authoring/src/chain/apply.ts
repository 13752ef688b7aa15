import { clashes, counterparts } from "../model/constraints.js";
import { findColumn, type Model, primaryKeyOf, type Table } from "../model/model.js";
import { isRequired, isSameType, isWider } from "../model/types.js";

/** The columns that make `schema.apply` throw. A merge can cause that, when the other branch dropped one. */
export function refusedColumns(model: Model, wanted: Model): string[] {
  return [...wanted.tables].flatMap(([key, { columns }]) => {
    const table = model.tables.get(key);
    if (table === undefined || table.opaque) return [];
    return columns
      .filter((column) => isRequired(column) && !findColumn(table, column.name))
      .map(({ name }) => `${key}.${name}`);
  });
}

/** As `schema.apply` does: adds, widens and relaxes, and leaves the rest. */
export function applyModel(model: Model, wanted: Model, foreignKeys: boolean): void {
  for (const [key, type] of wanted.enums) {
    const values = model.enums.get(key)?.values ?? [];
    for (const [position, value] of type.values.entries()) {
      if (!values.includes(value)) values.splice(values.indexOf(type.values[position - 1] as string) + 1, 0, value);
    }
    model.enums.set(key, { ...type, values });
  }
  for (const [key, sequence] of wanted.sequences) if (!model.sequences.has(key)) model.sequences.set(key, sequence);
  for (const [key, view] of wanted.views) if (!model.views.has(key)) model.views.set(key, view);
  for (const [key, table] of wanted.tables) {
    if (!foreignKeys) table.constraints = table.constraints.filter(({ kind }) => kind !== "foreign");
    const existing = model.tables.get(key);
    if (existing) applyTable(existing, table);
    else model.tables.set(key, table);
  }
}

function applyTable(table: Table, wanted: Table): void {
  table.exportName = wanted.exportName ?? table.exportName;
  table.rowSecurity ||= wanted.rowSecurity;
  for (const column of wanted.columns) {
    const existing = findColumn(table, column.name);
    if (existing === undefined) {
      table.columns.push(column);
      continue;
    }
    if (isWider(existing.type, column.type)) existing.type = column.type;
    if (isSameType(existing.type, column.type)) existing.drizzle = column.drizzle;
    existing.notNull &&= column.notNull || primaryKeyOf(table).includes(column.name);
    existing.default = column.default ?? existing.default;
  }
  const pairs = counterparts(wanted, table);
  for (const constraint of wanted.constraints) {
    const same = pairs.get(constraint);
    if (same) same.declared = true;
    else if (!table.constraints.some((other) => clashes(other, constraint))) table.constraints.push(constraint);
  }
  table.policies.push(...wanted.policies.filter(({ name }) => !table.policies.some((policy) => policy.name === name)));
}
