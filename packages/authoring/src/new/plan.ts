import type { GeneratedMessage } from "@migrator/convert/internal/generate/index";
import { MigratorError } from "@migrator/registry";
import { loadCurrentSchema } from "@migrator/runner/internal/project/current-schema";
import type { Project } from "@migrator/runner/internal/project/project";
import type { Change } from "../changes/change.js";
import { findChanges } from "../changes/find.js";
import { columnsOf, findSame } from "../model/constraints.js";
import { readDrizzle } from "../model/from-drizzle.js";
import { emptyModel, findColumn, keyOf, type Model, type Table } from "../model/model.js";
import { isSameType } from "../model/types.js";

/** What the next step has to do. */
export interface Plan {
  readonly chain: Model;
  readonly current: Model;
  readonly changes: readonly Change[];
}

export async function planStep(project: Pick<Project, "root" | "config">, chain: Model): Promise<Plan> {
  const schema = await loadCurrentSchema(project);
  if (schema === undefined) return emptyPlan(chain);
  const current = readDrizzle(schema.exports, schema.casing);
  return { chain, current, changes: findChanges(chain, current, project.config.unmanaged) };
}

export function emptyPlan(chain: Model): Plan {
  return { chain, current: emptyModel(), changes: [] };
}

export function assertSafe({ changes }: Plan, to: number, breaking: boolean): void {
  const refused = changes.filter((change) => change.impossible ?? (!breaking && change.breaks));
  if (refused.length === 0) return;
  const lines = refused.map(({ description, impossible, breaks }) => `  - It ${description}. ${impossible ?? breaks}`);
  const ways = refused.some(({ impossible }) => impossible)
    ? "Change the schema, or write the step by hand after `migrator new --empty`."
    : `If no older release has to run after this step, \`--breaking\` writes it with minimum ${to}.`;
  const heading = "Nothing was written, because the current schema cannot be reached safely in one step:";
  throw new MigratorError("failed", [heading, ...lines, ways].join("\n"));
}

function changedKeys({ changes }: Plan): string[] {
  return [...new Set(changes.flatMap(({ table }) => table ?? []))];
}

export function tablesBefore(plan: Plan): Table[] {
  return changedKeys(plan).flatMap((key) => {
    const table = plan.chain.tables.get(key);
    return table ? [withoutRetired(borrowNames(table, plan.current))] : [];
  });
}

/** What the chain already has keeps its name there, so that applying the table makes no second copy of it. */
export function tablesAfter(plan: Plan): Table[] {
  return changedKeys(plan).flatMap((key) => {
    const table = plan.current.tables.get(key);
    const constraints = table?.constraints.map((it) => findSame(plan.chain.tables.get(key), it) ?? it) ?? [];
    return table ? [{ ...table, constraints }] : [];
  });
}

/** A table that SQL made has no TypeScript names of its own. The app's are the ones that its author knows. */
export function borrowNames(table: Table, current: Model): Table {
  const known = current.tables.get(keyOf(table));
  const columns = table.columns.map((column) => {
    const same = findColumn(known, column.name);
    if (column.drizzle || !same?.drizzle) return column;
    return {
      ...column,
      drizzle: isSameType(column.type, same.type) ? same.drizzle : { key: same.drizzle.key, closures: [] },
    };
  });
  return { ...table, columns, exportName: table.exportName ?? known?.exportName };
}

function withoutRetired(table: Table): Table {
  const columns = table.columns.filter(({ retired }) => !retired);
  const isLive = (name: string): boolean => columns.some((column) => column.name === name);
  return { ...table, columns, constraints: table.constraints.filter((it) => columnsOf(it).every(isLive)) };
}

/** A rename looks like one thing going and another coming, and only the author knows whether data must follow. */
export function renameHints({ changes }: Plan): string[] {
  return changes.flatMap(({ retires, table }) => {
    const start = retires === table ? "adds table " : `adds column ${table}.`;
    const added = changes.find(({ description }) => description.startsWith(start));
    if (retires === undefined || added === undefined) return [];
    return [
      `This step retires ${retires} and ${added.description}. If one replaces the other, add a backfill: no data is copied.`,
    ];
  });
}

/** For each table of a message that is stored already, the columns that the step adds. The root table is first. */
export function unfilledColumns({ chain, current }: Plan, { tables }: GeneratedMessage): string[][] {
  if (!chain.tables.has(tables[0]?.name ?? "")) return [];
  return tables.map(({ name }) =>
    (current.tables.get(name)?.columns ?? []).flatMap((column) =>
      findColumn(chain.tables.get(name), column.name) ? [] : column.name,
    ),
  );
}
