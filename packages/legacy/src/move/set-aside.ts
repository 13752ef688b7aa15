import type { Queryable } from "@migrator/registry";
import { qualify } from "@migrator/registry/internal/sql";
import { showBytes } from "../names.js";
import { hasTable } from "../tables.js";

export const SET_ASIDE_TABLE = "migrator_set_aside";

/** The records that one move could not store. */
export interface SetAside {
  /** The number that the move's step starts from. */
  readonly step: number;
  readonly table: string;
  readonly count: number;
  /** The first few, in key order. */
  readonly examples: readonly { readonly key: string; readonly reason: string }[];
}

const EXAMPLES = 20;

export async function readSetAside(postgres: Queryable, schema: string): Promise<SetAside[]> {
  const table = qualify(schema, SET_ASIDE_TABLE);
  if (!(await hasTable(postgres, table))) return [];
  const { rows } = await postgres.query<SetAside>(
    `SELECT step, table_name AS table, count(*)::int AS count,
            json_agg(json_build_object('key', encode(key, 'hex'), 'reason', reason) ORDER BY key)
              FILTER (WHERE place <= ${EXAMPLES}) AS examples
     FROM (SELECT step, table_name, key, reason, row_number() OVER (PARTITION BY step, table_name ORDER BY key) AS place
           FROM ${table}) AS records
     GROUP BY step, table_name ORDER BY step, table_name`,
  );
  return rows.map((row) => ({
    ...row,
    examples: row.examples.map(({ key, reason }) => ({ key: showBytes(Buffer.from(key, "hex")), reason })),
  }));
}
