import type { Session } from "@migrator/postgres/internal/database";
import { sleep } from "@migrator/postgres/internal/retry";
import { firstRows, lastKey } from "../keys.js";
import { inTransaction, patiently, type Run, report } from "../run.js";
import { addChunks, claimChunk, hasChunks } from "../state/chunks.js";
import { beginPass, finishPass, lockPass, moveCut, type Pass, uncutRange } from "../state/pass.js";
import { workOnChunk } from "./chunk.js";
import { firstPace, nextPace, type Pace } from "./pacer.js";
import { surveyAhead } from "./survey.js";
import { createThrottle, type Throttle } from "./throttle.js";
import { runWorkers } from "./workers.js";

const DEFAULT_WORKERS = 2;
const FIRST_POLL_MS = 10;
const LONGEST_POLL_MS = 250;

/** What the workers of one process share. */
interface Crew {
  readonly run: Run;
  readonly throttle: Throttle;
  /** Statements that start each transaction. */
  readonly settings: string[];
  pace: Pace;
  idleTurns: number;
}

interface Turn {
  readonly pass: Pass;
  /** There is a chunk to claim. */
  readonly ready: boolean;
}

/** Works through the table in chunks, beside the server and any other process that runs the same pass. */
export async function runOnline(run: Run, earlier: Pass | undefined): Promise<Pass> {
  const { context, work } = run;
  const crew: Crew = {
    run,
    throttle: createThrottle(context, work.table.name),
    settings: context.settings.maxReplicaLagMs === undefined ? [COMMIT_WITHOUT_FLUSH] : [],
    pace: firstPace(context.settings),
    idleTurns: 0,
  };
  const { session, signal, settings } = context;
  const onCaller = <T>(body: () => Promise<T>): Promise<T> =>
    patiently(run, signal, () => inTransaction(run, session, crew.settings, body));
  const begun =
    earlier ??
    (await onCaller(async () => {
      await beginPass(session, run.sql, work.table, await lastKey(session, work.table));
      return lockPass(session, run.sql);
    }));
  // A survey cannot be throttled.
  const throttled = settings.rowsPerSecond !== undefined || settings.maxReplicaLagMs !== undefined;
  if (work.survey && context.id.pass > 0 && !throttled) await surveyAhead(run, work.survey, begun);
  const { pass } = await onCaller(() => advance(crew, session));
  if (pass.finished) return pass;
  report(run, pass);
  // A table that fits in one chunk is not worth a connection.
  const small = !earlier && !uncutRange(pass);
  const workers = small ? 0 : work.serial ? 1 : (settings.workers ?? DEFAULT_WORKERS);
  return runWorkers(context, workers, (worker) => takeTurn(crew, worker));
}

/**
 * A chunk that a crash loses takes its progress with it, so its commit need not wait for the disk. With a synchronous
 * standby it still waits, or the server's commits would queue behind our unsent log.
 */
const COMMIT_WITHOUT_FLUSH = `SELECT set_config('synchronous_commit', 'off', true)
  WHERE current_setting('synchronous_standby_names') = ''`;

/** Does one chunk, if there is one to do. Returns the pass once it has finished. */
async function takeTurn(crew: Crew, session: Session): Promise<Pass | undefined> {
  const { run, throttle, settings } = crew;
  await throttle.wait(session);
  const startedAt = performance.now();
  const { pass, ready } = await patiently(run, session.signal, () =>
    inTransaction(run, session, settings, () => advance(crew, session)),
  );
  if (pass.finished) return pass;
  report(run, pass);
  if (!ready) {
    await sleep(Math.min(FIRST_POLL_MS * ++crew.idleTurns, LONGEST_POLL_MS), session.signal);
    return undefined;
  }
  crew.idleTurns = 0;
  const sample = await patiently(run, session.signal, () => workOnChunk(run, session, settings));
  if (sample) {
    throttle.spend(sample.rows, startedAt);
    crew.pace = nextPace(crew.pace, sample, run.context.settings);
  }
  return undefined;
}

/** Under the pass's lock: finds a free chunk, or cuts the next one, or ends the pass when nothing is left. */
async function advance({ run: { sql, work }, pace }: Crew, session: Session): Promise<Turn> {
  const pass = await lockPass(session, sql);
  if (pass.finished) return { pass, ready: false };
  if (await claimChunk(session, sql, work.serial)) return { pass, ready: true };
  const uncut = uncutRange(pass);
  if ((!uncut || work.serial) && (await hasChunks(session, sql))) return { pass, ready: false };
  if (!uncut) return { pass: await finishPass(session, sql, pass), ready: false };
  const chunk = await firstRows(session, work.table, uncut, pace.size);
  await addChunks(session, sql, [chunk]);
  await moveCut(session, sql, chunk.through);
  return { pass: { ...pass, cutThrough: chunk.through }, ready: true };
}
