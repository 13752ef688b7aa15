import { MigratorError } from "@migrator/registry";
import type { Backfill } from "./job.js";

/** Checks the text of a `backfill.sql`, without a database. `file` names it in errors. */
export async function parseSqlBackfill(_text: string, file: string): Promise<Backfill> {
  throw new MigratorError("invalid", `${file}: backfills are not built yet`);
}
