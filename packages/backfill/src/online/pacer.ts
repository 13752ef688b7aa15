import type { BackfillSettings } from "../job.js";
import { MAX_CHUNK_BYTES } from "../work.js";

const DEFAULT_CHUNK_TIME_MS = 200;
const FIRST_ROWS = 100;
/** Under a random key each row has a page of its own, and those should stay cached from the read to the write. */
const MAX_ROWS = 5000;
const MAX_GROWTH = 4;

export interface Pace {
  /** Rows for the next chunk. */
  readonly size: number;
  /** What a chunk costs however few rows it has, once that has been seen. */
  readonly overheadMs: number;
}

export interface Sample {
  readonly rows: number;
  readonly bytes: number;
  readonly ms: number;
}

export function firstPace(settings: BackfillSettings): Pace {
  return { size: limited(FIRST_ROWS, settings), overheadMs: 0 };
}

/** Sizes the next chunk to take the target time, and half the bytes that a chunk may hold. */
export function nextPace(pace: Pace, { rows, bytes, ms }: Sample, settings: BackfillSettings): Pace {
  if (rows === 0) return pace;
  // A statement that is slow even for one row, by a costly subquery or a distant server, must not be run once a row.
  const overheadMs = pace.size === 1 && rows === 1 ? ms : Math.min(pace.overheadMs, ms);
  const targetMs = Math.max(settings.chunkTimeMs ?? DEFAULT_CHUNK_TIME_MS, 2 * overheadMs);
  const size = Math.min(pace.size * MAX_GROWTH, rows * (targetMs / ms), (rows * MAX_CHUNK_BYTES) / 2 / bytes);
  return { size: limited(size, settings), overheadMs };
}

/** Under a rate limit a chunk is a tenth of a second's rows, so that the load is even. */
function limited(size: number, { rowsPerSecond = Number.POSITIVE_INFINITY }: BackfillSettings): number {
  return Math.max(1, Math.floor(Math.min(size, MAX_ROWS, rowsPerSecond / 10)));
}
