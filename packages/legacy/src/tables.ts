import type { Queryable } from "@migrator/registry";

/** `table` is qualified and quoted. */
export async function hasTable(postgres: Queryable, table: string): Promise<boolean> {
  const { rows } = await postgres.query("SELECT WHERE to_regclass($1) IS NOT NULL", [table]);
  return rows.length > 0;
}
