import type { Relation } from "@migrator/catalog/internal/catalog";
import { readCatalog } from "@migrator/catalog/internal/read";
import { StepError } from "@migrator/runner";
import type { LoadedStep } from "@migrator/runner/internal/project/load-step";
import type { Change } from "../checks/change.js";
import { subtract } from "../checks/row-changes.js";
import { reasonToAllow, record, recordGap, warn } from "../record.js";
import type { Role } from "../rows/ledger.js";
import { columnNames, isTable, keyOf } from "../rows/table.js";
import { mentions, type Words, wordsOf } from "../scratch/mentions.js";
import { reachOf } from "../scratch/reach.js";
import { readRows, rowsOf, type Snapshot } from "../scratch/snapshot.js";
import type { TableWork } from "../scratch/watch.js";
import { look, type Stage } from "../stage.js";
import { withDependents } from "./settle.js";

const AWKWARD: readonly Role[] = ["awkward", "recent", "hinted"];
const GENERATED: readonly Role[] = [...AWKWARD, "anchor", "spare"];
/** Syntax, missing objects, privileges and the like, which no choice of rows mends. */
const NOT_ABOUT_ROWS = /^(42|0A|2B|3F|3D|25|53|57|58|08)/;

/** A failure of the step, and the generated rows that were taken out to get past it. */
interface Retreat {
  readonly error: StepError;
  readonly roles: readonly Role[];
  readonly tables: readonly Relation[];
}

/**
 * Runs the step. Generated rows are made up, so one that makes a step fail is no proof of a fault: the step runs again
 * without the awkward ones, then without any, and the report says so. Throws if it fails even then.
 */
export async function applyStep(stage: Stage, step: LoadedStep, source: Words): Promise<Change> {
  const work: TableWork[] = [];
  const retreats: Retreat[] = [];
  for (;;) {
    try {
      await stage.migrator(step.from + 1, (done) => work.push(done));
      break;
    } catch (error) {
      const mendable =
        error instanceof StepError &&
        !NOT_ABOUT_ROWS.test(error.failure.sqlState ?? "") &&
        !stage.session.signal.aborted;
      const retreat = mendable && (await takeOutRows(stage, error, step, source));
      if (!retreat) throw error;
      retreats.push(retreat);
    }
  }
  const before = stage.snapshot;
  const after = await look(stage, await readCatalog(stage.session, { schemas: "all" }));
  const change = { step, source, before, after, work };
  adoptCopies(stage, change);
  const last = retreats.at(-1);
  if (last) reportRetreat(stage, change, last);
  return change;
}

/** The new tables that the step filled from generated rows. */
export function copiesIn({ source, before, after }: Change, stage: Stage): Relation[] {
  const born = [...after.relations.values()].filter(
    (table) => isTable(table) && !before.relations.has(table.key) && rowsOf(after, table.key).length > 0,
  );
  if (born.length === 0 || !/select|backfill/.test(source.text)) return [];
  const madeUp = [...before.relations.values()].flatMap((table) =>
    stage.generator.ledger.select(table, rowsOf(before, table.key), ["anchor"]),
  );
  const telling = new Set(madeUp.flatMap((row) => [...row.values()]).filter((value) => /\d{3}/.test(value ?? "")));
  return born.filter(({ key }) =>
    rowsOf(after, key).some((row) => [...row.values()].some((value) => telling.has(value))),
  );
}

/** What was copied from made-up rows is made up too. */
function adoptCopies(stage: Stage, change: Change): void {
  for (const table of copiesIn(change, stage)) {
    for (const row of rowsOf(change.after, table.key)) stage.generator.ledger.add(table, row, "awkward");
  }
}

/** Takes out as little as it can: from the table that the error names, then those that the step names, then all. */
async function takeOutRows(
  stage: Stage,
  error: StepError,
  step: LoadedStep,
  source: Words,
): Promise<Retreat | undefined> {
  const { snapshot } = stage;
  const named = (words: Words): Relation[] =>
    [...snapshot.relations.values()]
      .filter(({ name }) => mentions(words, name))
      .flatMap((relation) => [relation, ...reachOf(relation, snapshot)]);
  const backfilled = wordsOf(step.backfills.map(({ table }) => table).join(" "));
  const suspects = [named(wordsOf(error.message.replaceAll(step.name, ""))), [...named(source), ...named(backfilled)]];
  const tiers = [
    ...[AWKWARD, GENERATED].flatMap((roles) => suspects.map((tables) => ({ roles, tables }))),
    { roles: GENERATED, tables: [...snapshot.relations.values()] },
  ];
  for (const { roles, tables } of tiers) {
    const thinned = await thin(stage, withDependents(snapshot, tables), roles);
    if (thinned.length > 0) return { error, roles, tables: thinned.filter((table) => tables.includes(table)) };
  }
  return undefined;
}

/** Removes rows from the database and from the stage's snapshot, which cannot be taken again: `up` may have committed. */
async function thin(stage: Stage, tables: readonly Relation[], roles: readonly Role[]): Promise<Relation[]> {
  const { session, snapshot, generator } = stage;
  const keyed = tables.map((table) => ({
    ...table,
    columns: table.columns.filter(({ name }) => keyOf(table)?.includes(name) ?? true),
  }));
  const before = await readRows(session, keyed);
  await generator.ledger.remove(session, tables, roles);
  const after = await readRows(session, keyed);
  const contents = new Map(snapshot.contents);
  const thinned = tables.filter((table, at) => {
    const columns = columnNames(keyed[at] as Relation);
    const removed = subtract(before[at]?.rows ?? [], after[at]?.rows ?? [], columns);
    if (removed.length > 0)
      contents.set(table.key, {
        digest: "",
        failure: undefined,
        rows: subtract(rowsOf(snapshot, table.key), removed, columns),
      });
    return removed.length > 0;
  });
  stage.snapshot = { ...snapshot, contents: withoutViewsOf(snapshot, thinned, contents) };
  // Their statements aim at rows that are gone.
  for (const { key } of thinned) stage.thinned.add(key);
  return thinned;
}

/** What views showed of the removed rows can no longer be compared. */
function withoutViewsOf(
  snapshot: Snapshot,
  tables: readonly Relation[],
  contents: Snapshot["contents"],
): Snapshot["contents"] {
  const isAbove = (key: string): boolean => {
    const relation = snapshot.relations.get(key) as Relation;
    return relation.view !== null && reachOf(relation, snapshot).some((source) => tables.includes(source));
  };
  return new Map([...contents].filter(([key]) => !isAbove(key)));
}

function reportRetreat(stage: Stage, { step, before, after }: Change, { error, roles, tables }: Retreat): void {
  const database = step.from + 1;
  const evidence = error.message.replace(/\nThe database remains.*/, "");
  const [, column = ""] = (error.failure.sqlState === "23502" && /column "(.*?)"/.exec(error.message)) || [];
  for (const { key } of tables) {
    const note = { kind: "step", object: key, evidence, database } as const;
    const isNew =
      [before, after].map(({ relations }) => relations.get(key)?.columns.some(({ name }) => name === column)).join() ===
      "false,true";
    const object = `${key}.${column}`;
    if (roles === AWKWARD) {
      const problem = `The step fails on rows of ${key} that the schema allows (NULLs, repeats or boundary values), and passed once they were taken out.`;
      warn(stage, step, { ...note, problem, advice: "If real data can hold such rows, have the step handle them." });
    } else if (isNew && (step.migration.minSeq ?? 0) === database && !reasonToAllow(step, { object, aliases: [key] })) {
      const problem = `The step fails whenever ${key} has rows, since nothing fills ${object}.`;
      record(stage, "breaks", step, {
        ...note,
        object,
        problem,
        advice: "Give the column a default, or fill it before making it NOT NULL.",
      });
    } else if (rowsOf(before, key).length > 0) {
      warn(stage, step, {
        ...note,
        problem: `The step fails on generated rows of ${key}, so it was tried on that table's other rows alone.`,
        advice: "If real data can be unlike the fixtures, have the step handle that.",
      });
    } else if (!isNew) {
      recordGap(stage, step, {
        ...note,
        problem: `The step fails on generated rows of ${key}, so it was tried with that table empty.`,
        advice: "Give the step fixtures: rows like the real ones.",
      });
    }
  }
}
