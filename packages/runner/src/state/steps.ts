import type { Session } from "@migrator/postgres/internal/database";
import { MigratorError } from "@migrator/registry";
import { marksSql } from "@migrator/registry/internal/locks";
import { checksumOf, type Step } from "../project/chain.js";
import type { LoadedStep } from "../project/load-step.js";
import { tablesOf } from "./tables.js";

/** `baselined`: the database, or its legacy store, was past the step when we first met it. */
export type StepState = "started" | "applied" | "skipped" | "baselined";

/** How far a step has come that commits more than once. */
export interface Progress {
  readonly upDone: boolean;
  /** Hashes of the statements of a no-transaction `up` that have run. */
  readonly statements: readonly string[];
  /** Statements that wait for the backfills to end. */
  readonly deferred: readonly string[];
  /** A statement that was begun outside a transaction, and the indexes that its table had before. */
  readonly inFlight?: { readonly hash: string; readonly indexes: readonly string[] } | undefined;
  /** For the guard: what the step has created. */
  readonly born: readonly string[];
}

export const NO_PROGRESS: Progress = { upDone: false, statements: [], deferred: [], born: [] };

export interface StepRecord {
  readonly from: number;
  readonly name: string;
  readonly checksum: string;
  readonly state: StepState;
  readonly progress: Progress | null;
  readonly backfillPass: number;
  readonly backfillPending: boolean;
}

export async function readSteps(session: Session): Promise<Map<number, StepRecord>> {
  const { rows } = await session.query<StepRecord>(
    `SELECT seq AS "from", name, checksum, state, progress,
            backfill_pass AS "backfillPass", backfill_pending AS "backfillPending"
     FROM ${tablesOf(session).steps} ORDER BY seq`,
  );
  return new Map(rows.map((row) => [row.from, row]));
}

export type StepUpdate =
  | { readonly state: "started"; readonly progress: Progress }
  | { readonly state: "applied" | "skipped"; readonly backfillPending: boolean; readonly attempt: number };

/**
 * Records a step's progress or its end, in the transaction that made it. The caller holds the gate, so every server
 * that this leaves behind is seen here and makes a replay due.
 */
export async function saveStep(session: Session, step: LoadedStep, update: StepUpdate): Promise<void> {
  const { version, steps, history } = tablesOf(session);
  const started = update.state === "started";
  const { rowCount } = await session.client.query({
    name: "migrator_save_step",
    text: `
      WITH saved AS (
        INSERT INTO ${steps} (seq, name, checksum, state, progress, backfill_pending) VALUES ($1, $2, $3, $4, $5, $6)
        ON CONFLICT (seq) DO UPDATE SET checksum = $3, state = $4, progress = $5, backfill_pending = $6
      ), closed AS (
        UPDATE ${history} SET outcome = $4, finished_at = clock_timestamp() WHERE id = $7
      ), older AS (
        SELECT min(release) AS release FROM (${marksSql(session.schema)}) marks WHERE release <= $1
      )
      UPDATE ${version}
      SET seq = seq + ($4 <> 'started')::int, in_progress = $4 = 'started', min_seq = greatest(min_seq, $8),
          replay_from = least(replay_from, older.release), replay_pass = replay_pass + (older.release IS NOT NULL)::int
      FROM older WHERE seq = $1`,
    values: [
      step.from,
      step.name,
      step.checksum,
      update.state,
      started ? JSON.stringify(update.progress) : null,
      !started && update.backfillPending,
      started ? null : update.attempt,
      step.migration.minSeq ?? 0,
    ],
  });
  if (rowCount !== 1)
    throw new MigratorError("failed", `The version row no longer says ${step.from}: something else changed it.`);
}

/** Records steps that the database is already past, without running them. */
export async function markBaselined(session: Session, passed: readonly Step[]): Promise<void> {
  const { steps, history } = tablesOf(session);
  await session.query(
    `WITH passed AS (
       INSERT INTO ${steps} (seq, name, checksum, state)
       SELECT *, 'baselined' FROM unnest($1::int[], $2::text[], $3::text[]) RETURNING seq, name, checksum
     )
     INSERT INTO ${history} (seq, name, checksum, action, outcome, finished_at)
     SELECT *, 'baseline', 'baselined', clock_timestamp() FROM passed ORDER BY seq`,
    [passed.map(({ from }) => from), passed.map(({ name }) => name), passed.map(checksumOf)],
  );
}

/** Has the step's backfills start again as `pass`. A step that is under way runs them when it is resumed. */
export async function requeueBackfill(session: Session, from: number, pass: number): Promise<void> {
  await session.query(
    `UPDATE ${tablesOf(session).steps} SET backfill_pass = $2, backfill_pending = state <> 'started'
     WHERE seq = $1 AND backfill_pass < $2`,
    [from, pass],
  );
}

/** A pass that was queued meanwhile stays pending. */
export async function completeBackfill(session: Session, from: number, pass: number): Promise<void> {
  await session.query(
    `UPDATE ${tablesOf(session).steps} SET backfill_pending = false WHERE seq = $1 AND backfill_pass = $2`,
    [from, pass],
  );
}
