import type { Relation } from "@migrator/catalog/internal/catalog";
import { isMigratorError } from "@migrator/registry";
import type { LoadedStep } from "@migrator/runner/internal/project/load-step";
import { targetOf } from "../probes/probe.js";
import { type Hazard, record, recordGap, recordHazard, warn } from "../record.js";
import { isTable, keyOf } from "../rows/table.js";
import { mentions } from "../scratch/mentions.js";
import { behaviourOf } from "../scratch/reach.js";
import { changedContents, rowsOf, type Snapshot } from "../scratch/snapshot.js";
import { identify, type Row, show } from "../scratch/sql.js";
import { look, type Stage } from "../stage.js";
import { type Change, isReplayed } from "./change.js";
import { isKeptByTrigger } from "./data.js";
import { type OldWrites, writeAsOlderRelease } from "./old-writes.js";
import { findRowChanges } from "./row-changes.js";

const TO_BACKFILL =
  "Move the fill to a backfill, or declare the step `repeatable`: only those run again after a rollback.";
const RECOMPUTE =
  "Have it set every row whose value is not the right one (`WHERE column IS DISTINCT FROM ...`), not only the empty ones.";

/**
 * Rolls back to the release before the step, writes as that release, and rolls forward. The yardstick is what the step
 * made of the same rows the first time, so nothing has to be known about what it computes.
 */
export async function proveRepair(stage: Stage, change: Change): Promise<void> {
  const { step, after } = change;
  const replays = isReplayed(step);
  const tables = tablesToWrite(stage, change);
  if (stage.minimum > step.from || (!replays && tables.length === 0)) return;

  if (replays) await stage.migrator(step.from);
  const writes: OldWrites[] = [];
  for (const table of tables) {
    const written = await writeAsOlderRelease(stage, change, table);
    if (typeof written !== "string") writes.push(written);
    else if (replays) noteUnwritten(stage, step, table, written);
  }
  const inserted = await look(stage);
  const repaired = replays ? await rollForward(stage) : inserted;

  if (replays) await stage.migrator(step.from);
  for (const { update } of writes) await update();
  const updated = replays ? await rollForward(stage) : await look(stage);

  const unsteady = replays ? await proveSteady(stage, step.from, change) : [];
  for (const written of writes) {
    const hazards = unrepaired(change, written, { first: after, inserted, repaired, updated });
    for (const hazard of hazards.filter(({ object }) => !unsteady.some((other) => other.object === object))) {
      if (isPromised(change, hazard)) recordHazard(stage, step, hazard);
      else warn(stage, step, { ...hazard, advice: TO_BACKFILL });
    }
  }
  for (const hazard of unsteady) recordHazard(stage, step, hazard);
}

/** Rolls all the way back and forward, which replays old backfills on today's tables, and one after another. */
export async function proveWholeReplay(
  stage: Stage,
  changes: readonly Pick<Change, "step" | "source">[],
): Promise<void> {
  const replayed = changes.filter(({ step }) => step.from >= stage.minimum && isReplayed(step));
  if (replayed.every(({ step }) => step.from === stage.release - 1)) return;
  await stage.migrator(stage.minimum);
  const before = await rollForward(stage);
  const source = replayed.map((change) => change.source);
  const known = [...stage.findings.breaks, ...stage.findings.allowed].filter(({ kind }) => kind === "replay");
  const hazards = await proveSteady(stage, stage.minimum, { before, source: source.at(-1) as Change["source"] });
  for (const hazard of hazards.filter(({ object }) => !known.some((finding) => finding.object === object))) {
    record(stage, "breaks", undefined, {
      ...hazard,
      evidence: `${hazard.evidence} The replay began at ${stage.minimum}.`,
    });
  }
}

/** A replay that fails leaves the database unable to go on, so it ends the proof. */
export class ReplayError extends Error {}

async function rollForward(stage: Stage): Promise<Snapshot> {
  await stage.migrator(stage.release).catch((error: unknown) => {
    throw isMigratorError(error) && !stage.session.signal.aborted
      ? new ReplayError(error.message, { cause: error })
      : error;
  });
  return look(stage);
}

/** What a further replay changes, though nothing was written since the last one. */
async function proveSteady(stage: Stage, from: number, change: Pick<Change, "before" | "source">): Promise<Hazard[]> {
  const settled = stage.snapshot;
  await stage.migrator(from);
  const replayed = await rollForward(stage);
  const advice =
    "A replay runs it again on every row. Compute the value from other columns, or leave rows that have one alone.";
  return changedContents(settled, replayed).flatMap((key) => {
    const relation = replayed.relations.get(key) as Relation;
    if (!isTable(relation)) return [];
    const { lost, gained, rewritten } = findRowChanges(settled, replayed, key);
    const hazard = (object: string, evidence: string): Hazard =>
      replayHazard(key, object, `Every replay changes ${object} again.`, evidence, advice);
    const ofColumns = [...rewritten]
      .filter(([column]) => !isKeptByTrigger(change, relation, column))
      .map(([column, [first]]) =>
        hazard(
          `${key}.${column}`,
          `With no write in between, ${show(first?.from)} became ${first?.to === undefined ? "something else" : show(first.to)}.`,
        ),
      );
    // A table that only triggers write, such as a log, follows the others.
    const ownRows = lost + gained > 0 && mentions(change.source, relation.name);
    return ownRows
      ? [hazard(key, `With no write in between, it lost ${lost} row(s) and gained ${gained}.`), ...ofColumns]
      : ofColumns;
  });
}

/** Old tables that the step fills, or that its replay may read. */
function tablesToWrite(stage: Stage, { step, source, before, after, work }: Change): Relation[] {
  const changed = new Set(changedContents(before, after));
  const broken = [...stage.findings.breaks].filter((finding) => finding.step === step.name);
  return [...before.relations.values()].filter((table) => {
    const now = after.relations.get(table.key);
    if (!now || !isTable(table) || broken.some(({ object }) => `${object}.`.startsWith(`${table.key}.`))) return false;
    if (step.backfills.some((job) => job.table === table.key || job.table === table.name)) return true;
    const gainsColumns = now.columns.some(({ name }) => !table.columns.some((column) => column.name === name));
    if (step.migration.repeatable) return changed.has(table.key) && mentions(source, table.name);
    return gainsColumns && work.some(({ oid, written }) => written && oid === table.oid);
  });
}

interface History {
  /** After the step itself. */
  readonly first: Snapshot;
  /** After the older release's inserts, and after the replay that followed. */
  readonly inserted: Snapshot;
  readonly repaired: Snapshot;
  /** After its update, and the replay that followed. */
  readonly updated: Snapshot;
}

function unrepaired(change: Change, { relation, copy, edited }: OldWrites, history: History): Hazard[] {
  const { key } = relation;
  const identity = [...targetOf(relation, copy).keys()];
  const now = history.first.relations.get(key) as Relation;
  return now.columns.flatMap((column) => {
    const valueIn = (snapshot: Snapshot, old: Row): string | null | undefined =>
      rowsOf(snapshot, key)
        .find((row) => identify(row, identity) === identify(old, identity))
        ?.get(column.name);
    const [wanted, unfilled, got] = [history.first, history.inserted, history.repaired].map((snapshot) =>
      valueIn(snapshot, copy),
    );
    const object = `${key}.${column.name}`;
    const drawn = column.identity !== null || column.default?.includes("(");
    if (wanted === undefined || isKeptByTrigger(change, relation, column.name)) return [];
    if (got !== wanted) {
      // Another value than before is a random one, or a time. Only the lack of one counts.
      if (
        got !== unfilled ||
        (got !== null && (drawn || mentions(behaviourOf(now, history.first.catalog), column.name)))
      )
        return [];
      const evidence = `The step gave a row ${show(wanted)}. Inserted again by the older release, the same row has ${show(got)} after rolling forward.`;
      return replayHazard(
        key,
        object,
        `Rows that older releases insert never get their ${object}.`,
        evidence,
        RECOMPUTE,
      );
    }
    const [right, outdated, final] = [history.first, history.repaired, history.updated].map(
      (snapshot) => edited && keyOf(relation) && valueIn(snapshot, edited),
    );
    if (final === right || final !== outdated) return [];
    const evidence = `After the older release's update and rolling forward, a row still has ${show(final)}; the step gives such a row ${show(right)}.`;
    return replayHazard(key, object, `Rows that older releases update keep a stale ${object}.`, evidence, RECOMPUTE);
  });
}

/** A backfill or a repeatable step promises repair. A fill in a plain `up` is, by design, done once. */
function isPromised({ step }: Change, { object, retiredWith: [key] }: Hazard): boolean {
  const column = object.slice(`${key}.`.length);
  const filledByUp = step.statements.some(
    ({ node }) =>
      "UpdateStmt" in node && JSON.stringify(node.UpdateStmt.targetList).includes(`"name":${JSON.stringify(column)}`),
  );
  return step.migration.repeatable === true || (step.backfills.length > 0 && !filledByUp);
}

function replayHazard(key: string, object: string, problem: string, evidence: string, advice: string): Hazard {
  return { kind: "replay", object, aliases: [key], retiredWith: [key], problem, evidence, advice };
}

function noteUnwritten(stage: Stage, step: LoadedStep, { key }: Relation, reason: string): void {
  const problem = `The repair of ${key} after a rollback was not tried: ${reason}.`;
  recordGap(stage, step, { kind: "replay", object: key, problem, advice: "Cover the replay in the step's own test." });
}
