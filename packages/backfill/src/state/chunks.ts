import type { Queryable } from "@migrator/registry";
import type { KeyRange } from "../keys.js";
import type { Outcome } from "../work.js";
import type { PassSql } from "./layout.js";

export interface SizedRange extends KeyRange {
  /** How many rows it held when it was cut. */
  readonly rows: number;
}

export interface Chunk extends SizedRange {
  readonly id: string;
  readonly lockWaits: number;
}

const FIELDS = `id, after_key AS after, through_key AS through, rows_read::int AS rows, lock_waits AS "lockWaits"`;

/** The first of `ranges` is the first to be claimed. */
export async function addChunks(db: Queryable, sql: PassSql, ranges: readonly SizedRange[]): Promise<void> {
  const values = ranges.map((_, index) => `(${sql.id}, $${3 * index + 1}, $${3 * index + 2}, $${3 * index + 3})`);
  await db.query(
    `INSERT INTO ${sql.chunks} (step, job, pass, after_key, through_key, rows_read) VALUES ${values}`,
    ranges.toReversed().flatMap(({ after, through, rows }) => [after, through, rows]),
  );
}

/**
 * Locks a chunk that nobody holds, such as one whose worker has died. The newest goes first, so that a chunk that is
 * being split to find one row reaches it soon.
 */
export async function claimChunk(db: Queryable, sql: PassSql, serial: boolean): Promise<Chunk | undefined> {
  const open = `FROM ${sql.chunks} WHERE ${sql.ours} AND NOT done`;
  const { rows } = await db.query<Chunk>(
    `SELECT ${FIELDS} ${open} AND due_at <= now() ${serial ? `AND id = (SELECT max(id) ${open})` : ""}
     ORDER BY id DESC LIMIT 1 FOR UPDATE SKIP LOCKED`,
  );
  return rows[0];
}

/** Whether any chunk is still to be done, or to be counted. */
export async function hasChunks(db: Queryable, sql: PassSql): Promise<boolean> {
  return (await db.query(`SELECT FROM ${sql.chunks} WHERE ${sql.ours} LIMIT 1`)).rowCount === 1;
}

export async function completeChunk(db: Queryable, sql: PassSql, chunk: Chunk, outcome: Outcome): Promise<void> {
  await db.query(
    `UPDATE ${sql.chunks} SET done = true, rows_written = $2, values_cleaned = $3, rows_set_aside = $4 WHERE id = $1`,
    [chunk.id, outcome.rowsWritten, outcome.cleaned, outcome.setAside],
  );
}

export async function replaceChunk(db: Queryable, sql: PassSql, chunk: Chunk, pieces: SizedRange[]): Promise<void> {
  await db.query(`DELETE FROM ${sql.chunks} WHERE id = $1`, [chunk.id]);
  await addChunks(db, sql, pieces);
}

export async function postponeChunk(db: Queryable, sql: PassSql, chunk: Chunk, ms: number): Promise<void> {
  await db.query(
    `UPDATE ${sql.chunks} SET lock_waits = lock_waits + 1, due_at = clock_timestamp() + $2 * interval '1 ms'
     WHERE id = $1`,
    [chunk.id, ms],
  );
}

/** Takes over every unfinished chunk. */
export async function removeChunks(db: Queryable, sql: PassSql): Promise<Chunk[]> {
  return (await db.query<Chunk>(`DELETE FROM ${sql.chunks} WHERE ${sql.ours} AND NOT done RETURNING ${FIELDS}`)).rows;
}
