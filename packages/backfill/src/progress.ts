import type { Queryable } from "@migrator/registry";
import { qualify } from "@migrator/registry/internal/sql";
import type { JobId, JobProgress } from "./job.js";
import { CHUNKS, PASSES } from "./state/layout.js";
import { tableExists } from "./state/tables.js";

export type BackfillProgress = JobId & JobProgress;

/** The latest pass of each backfill that has begun. Only reads. */
export async function readBackfillProgress(db: Queryable, schema: string): Promise<BackfillProgress[]> {
  if (!(await tableExists(db, schema, PASSES))) return [];
  const { rows } = await db.query<Omit<BackfillProgress, "totalRows"> & { estimatedRows: number | null }>(
    `SELECT DISTINCT ON (step, job) step, job AS index, pass, table_name AS "table",
            (p.rows_read + coalesce(c.rows_read, 0))::float8 AS "rowsRead",
            (p.rows_written + coalesce(c.rows_written, 0))::float8 AS "rowsWritten",
            estimated_rows::float8 AS "estimatedRows", finished_at IS NOT NULL AS done
     FROM ${qualify(schema, PASSES)} p LEFT JOIN (
       SELECT step, job, pass, sum(rows_read) AS rows_read, sum(rows_written) AS rows_written
       FROM ${qualify(schema, CHUNKS)} WHERE done GROUP BY step, job, pass
     ) c USING (step, job, pass)
     ORDER BY step, job, pass DESC`,
  );
  return rows.map(({ estimatedRows, ...row }) => ({
    ...row,
    totalRows: totalRows(estimatedRows, row.rowsRead, row.done),
  }));
}

/** The planner's estimate, until the rows read prove it wrong. */
export function totalRows(estimate: number | null, rowsRead: number, done: boolean): number | undefined {
  if (done) return rowsRead;
  return estimate !== null && estimate >= rowsRead ? estimate : undefined;
}
