import { readCatalog } from "@migrator/catalog/internal/read";
import type { Session } from "@migrator/postgres/internal/database";
import { StepError } from "@migrator/runner";
import type { LoadedStep } from "@migrator/runner/internal/project/load-step";
import { withCatalogHazards } from "../checks/catalog.js";
import { type Change, isReplayed } from "../checks/change.js";
import { findDataHazards } from "../checks/data.js";
import { findRetirementHazards, findSequenceHazards, readSequences, warnOfSurprises } from "../checks/inserts.js";
import { warnOfWriteBlocks } from "../checks/locks.js";
import { findMessageHazards } from "../checks/messages.js";
import { proveRepair, proveWholeReplay, ReplayError } from "../checks/replay.js";
import { findStatementHazards } from "../checks/statements.js";
import { reasonToAllow, record, recordHazard, warn } from "../record.js";
import { Generator } from "../rows/generator.js";
import { prepareAttempts } from "../scratch/attempt.js";
import { mentions } from "../scratch/mentions.js";
import type { Migrator } from "../scratch/migrator.js";
import { behaviourOf, redefined } from "../scratch/reach.js";
import { rowsOf, type Snapshot, takeSnapshot } from "../scratch/snapshot.js";
import { sourceOf } from "../scratch/source.js";
import { applyDeclarations, look, type Stage } from "../stage.js";
import { applyStep, copiesIn } from "./apply.js";
import { prepare, removeHints } from "./prepare.js";
import { settle } from "./settle.js";

/** A stage at `first`, on an empty database. */
export async function openStage(session: Session, migrator: Migrator, first: number): Promise<Stage> {
  await prepareAttempts(session);
  return {
    session,
    migrator,
    generator: new Generator(session),
    release: first,
    minimum: first,
    snapshot: await takeSnapshot(session, await readCatalog(session, { schemas: "all" })),
    births: new Map(),
    retirements: new Map(),
    messages: new Map(),
    suites: new Map(),
    stale: new Set(),
    thinned: new Set(),
    unfilled: new Map(),
    findings: { breaks: [], unproven: [], warnings: [], allowed: [], belowMinimum: [] },
    statements: 0,
  };
}

/** Applies `steps` without proving them, and fills what they made. */
export async function fastForward(stage: Stage, steps: readonly LoadedStep[]): Promise<void> {
  const empty = stage.snapshot;
  for (const step of steps) applyDeclarations(stage, step);
  await stage.migrator(stage.release);
  await look(stage, await readCatalog(stage.session, { schemas: "all" }));
  await settle(stage, undefined, empty);
}

/** Proves each step in turn. Returns false if one could not be applied or replayed, which ends the walk. */
export async function walk(
  stage: Stage,
  steps: readonly LoadedStep[],
  onStep: (step: LoadedStep) => void,
): Promise<boolean> {
  const sourced = steps.map((step) => ({ step, source: sourceOf(step) }));
  let current: LoadedStep | undefined;
  try {
    for (const { step, source } of sourced) {
      current = step;
      onStep(step);
      await proveStep(stage, step, source);
    }
    current = undefined;
    await proveWholeReplay(stage, sourced);
    return true;
  } catch (error) {
    if (stage.session.signal.aborted || !(error instanceof StepError || error instanceof ReplayError)) throw error;
    recordFailure(stage, current, error);
    return false;
  } finally {
    noteUnfilled(stage, undefined);
  }
}

async function proveStep(stage: Stage, step: LoadedStep, source: Change["source"]): Promise<void> {
  await prepare(stage, step, source);
  noteUnfilled(stage, step);
  const sequences = await readSequences(stage, source);
  const change = await applyStep(stage, step, source);
  applyDeclarations(stage, step);

  const observed = [...findDataHazards(stage, change), ...(await findStatementHazards(stage, change))];
  const hazards = [
    ...(await withCatalogHazards(stage, change, observed)),
    ...(await findSequenceHazards(stage, change, sequences)),
    ...findMessageHazards(stage, change),
  ];
  for (const hazard of hazards) recordHazard(stage, step, hazard);
  for (const hazard of findRetirementHazards(stage, change)) {
    const releases = { from: stage.release, to: stage.release };
    if (reasonToAllow(step, hazard) === undefined) record(stage, "breaks", step, { ...hazard, releases });
  }
  warnOfSideEffects(stage, change);

  await proveRepair(stage, change);
  await removeHints(stage);
  stage.thinned.clear();
  await settle(stage, step, change.before);
}

function warnOfSideEffects(stage: Stage, change: Change): void {
  const { step, before, after } = change;
  warnOfWriteBlocks(stage, change);
  if (stage.minimum > step.from) return;
  for (const key of redefined(before, after)) {
    const relation = after.relations.get(key);
    if (relation) warnOfSurprises(stage, change, relation);
  }
  for (const { key, name } of isReplayed(step) ? [] : copiesIn(change, stage)) {
    if (isWrittenByTrigger(after, name)) continue;
    const problem = `${key} is filled once from older tables, so it will lack what older releases write to them later.`;
    warn(stage, step, {
      kind: "replay",
      object: key,
      problem,
      advice: "Keep it up to date with a trigger, or fill it in a `repeatable` step.",
    });
  }
}

function isWrittenByTrigger({ catalog, relations }: Snapshot, name: string): boolean {
  return [...relations.values()].some(
    (relation) => relation.name !== name && !relation.view && mentions(behaviourOf(relation, catalog), name),
  );
}

/** Reports the tables that are still empty as a step begins, its fixtures included, or as the chain ends. */
function noteUnfilled(stage: Stage, coming: LoadedStep | undefined): void {
  for (const [key, { step, refusal }] of stage.unfilled) {
    stage.unfilled.delete(key);
    if (rowsOf(stage.snapshot, key).length > 0 || !stage.snapshot.relations.has(key)) continue;
    record(stage, "unproven", step ?? coming, {
      kind: "rows",
      object: key,
      releases: { from: stage.births.get(key) ?? 0, to: Number.MAX_SAFE_INTEGER },
      problem: `No row could be generated for ${key}, so only the catalog speaks for it.`,
      evidence: `The last try failed: ${refusal}`,
      advice: "Insert a row in the fixtures of the step that follows: `fixtures` in migration.ts, or fixtures.sql.",
    });
  }
}

function recordFailure(stage: Stage, step: LoadedStep | undefined, error: StepError | ReplayError): void {
  const evidence = error.message.replace(/\nThe database remains.*/, "");
  if (error instanceof StepError) {
    const problem = "The step fails, and not because of generated rows.";
    record(stage, "breaks", step, {
      kind: "step",
      object: null,
      problem,
      evidence,
      advice: "Mend it. The steps after it were not tried.",
    });
    return;
  }
  record(stage, "breaks", step, {
    kind: "replay",
    object: null,
    releases: { from: stage.minimum, to: stage.release - 1 },
    problem: "After a rollback, rolling forward fails.",
    evidence,
    advice:
      "Backfills and `repeatable` steps run again on every later database, down to the minimum. Make them safe to.",
  });
}
