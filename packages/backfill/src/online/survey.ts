import { callsForSplit } from "../failures.js";
import { amongKeys, countRows, firstRows, inRange, type Key, type KeyRange } from "../keys.js";
import { inTransaction, type Run, report } from "../run.js";
import type { SizedRange } from "../state/chunks.js";
import { addToPass, lockPass, moveCut, type Pass, uncutRange } from "../state/pass.js";
import { attempt, NOTHING, type Survey } from "../work.js";

// One stretch is read under one snapshot, and is the most that a kill can cost.
const STRETCH_ROWS = 1_000_000;
const STRETCH_BYTES = 2 ** 30;
/** What one short transaction can repair. */
const MAX_REPAIRS = 2000;

/**
 * A replay mostly finds nothing to change, and reading pages in their own order is several times cheaper than following
 * the key. So it first looks over long stretches of keys, with no lock, and repairs the few rows that differ. At the
 * first stretch that is not so easy it stops, and leaves the rest to chunks.
 */
export async function surveyAhead(run: Run, survey: Survey, from: Pass): Promise<void> {
  let pass = from;
  try {
    for (let uncut = uncutRange(pass); uncut; uncut = uncutRange(pass)) {
      const { stretch, keys } = await look(run, survey, pass, uncut);
      const next = keys.length <= MAX_REPAIRS && (await repair(run, stretch, keys));
      if (!next) break;
      pass = next;
      report(run, pass);
    }
  } catch (error) {
    run.context.signal.throwIfAborted();
    if (!callsForSplit(error)) throw error;
  }
}

function look(run: Run, survey: Survey, pass: Pass, uncut: KeyRange): Promise<{ stretch: SizedRange; keys: Key[] }> {
  const { session } = run.context;
  const { table } = run.work;
  return inTransaction(run, session, ["SET LOCAL random_page_cost TO DEFAULT"], async () => {
    const share = Math.min(STRETCH_ROWS / table.estimatedRows, STRETCH_BYTES / table.estimatedBytes);
    const stretch =
      share >= 1
        ? { ...uncut, rows: await countRows(session, table, inRange(table, uncut)) }
        : await firstRows(session, table, uncut, Math.ceil(share * table.estimatedRows) || MAX_REPAIRS);
    const onProgress = (rows: number): void => report(run, { ...pass, rowsRead: pass.rowsRead + rows });
    return { stretch, keys: await survey(session, inRange(table, stretch), MAX_REPAIRS + 1, onProgress) };
  });
}

/** Returns undefined when another process has cut into the stretch meanwhile. */
function repair(run: Run, stretch: SizedRange, keys: readonly Key[]): Promise<Pass | undefined> {
  const { context, work, sql } = run;
  const { session } = context;
  return inTransaction(run, session, [], async () => {
    const pass = await lockPass(session, sql);
    if (pass.finished || JSON.stringify(pass.cutThrough) !== JSON.stringify(stretch.after)) return undefined;
    const scope = { session, step: context.id.step };
    const outcome = keys.length > 0 ? await attempt(work, scope, amongKeys(work.table, keys), keys.length) : NOTHING;
    await moveCut(session, sql, stretch.through);
    return addToPass(session, sql, stretch.rows, outcome);
  });
}
