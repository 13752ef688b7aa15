import type { Session } from "@migrator/postgres/internal/database";
import { isLockConflict } from "@migrator/postgres/internal/retry";
import { allOf, type Selection } from "../keys.js";
import type { Run } from "../run.js";
import { addChunks, type Chunk, completeChunk } from "../state/chunks.js";
import { abandonSweep, moveSweep, readPass, type Sweep } from "../state/pass.js";
import type { Table } from "../table.js";
import { ChunkTooLarge, NOTHING, type Outcome, tentatively } from "../work.js";
import { GAP_PAGES, type Span, strandsIn, sweepEnd } from "./strands.js";

// A sweep does the bulk of a pass in page order, which is several times cheaper than following a key. A row that moves
// meanwhile can slip past it, so it proves nothing: the walk by key still follows, and finds little left to write.

/** How many pages a new pass should sweep, or null for none. */
export function pagesToSweep({ context, work }: Run): number | null {
  const { table } = work;
  // A replay has little to write. Under a rate limit, reading every row twice would double the time.
  const wanted = work.fill && context.id.pass === 0 && context.settings.rowsPerSecond === undefined;
  return wanted && !table.hasChildren && table.pages >= GAP_PAGES && table.estimatedRows > 0 ? table.pages : null;
}

/** Cuts a chunk of about `size` rows, unless the sweep has reached its end. */
export async function cutSpan(
  run: Run,
  session: Session,
  sweep: Sweep,
  size: number,
  workers: number,
): Promise<boolean> {
  // The chunks in flight must fit well within a gap, or a strand would come before there is room for it.
  const pages = Math.min(size / rowsPerPage(run.work.table), GAP_PAGES / (2 * workers));
  const span = { from: sweep.cut, to: Math.min(sweep.cut + Math.ceil(pages), sweepEnd(sweep.pages)) };
  if (span.from === span.to) return false;
  await addChunks(session, run.sql, [{ part: span, rows: 0 }]);
  await moveSweep(session, run.sql, span.to);
  return true;
}

/** An estimate. */
export function rowsInSpan(table: Table, { from, to }: Span): number {
  return Math.ceil((to - from) * rowsPerPage(table));
}

export async function sweepSpan({ work: { fill }, sql }: Run, session: Session, span: Span): Promise<Outcome> {
  const sweep = (await readPass(session, sql))?.sweep;
  if (!sweep || !fill) return NOTHING;
  // Passes over the sweep's own writes, and the rows that the server is busy with.
  const untouched: Selection = (t) => `age(${t}.xmin) NOT BETWEEN 0 AND age('${sweep.xid}'::xid)`;
  const strands = strandsIn(span, sweep.pages).map((strand) => allOf([strand, untouched]));
  return tentatively(session, () => fill(session, strands));
}

/** Leaves a failed span's rows to the walk by key; and all the rest too, unless the trouble was this span's alone. */
export async function giveUpSpan(run: Run, session: Session, chunk: Chunk, error: unknown): Promise<void> {
  if (!isLockConflict(error) && !(error instanceof ChunkTooLarge)) await abandonSweep(session, run.sql);
  await completeChunk(session, run.sql, chunk, NOTHING);
}

function rowsPerPage({ estimatedRows, pages }: Table): number {
  return Math.max(1, estimatedRows / Math.max(pages, 1));
}
