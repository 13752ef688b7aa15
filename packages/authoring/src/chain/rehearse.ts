import { silentLogger } from "@migrator/registry/internal/log";
import type { Migration, MigrationContext } from "@migrator/runner/internal/migration";
import { drizzle } from "drizzle-orm/node-postgres";
import type pg from "pg";
import { foldSql } from "../ddl/fold.js";
import type { Model } from "../model/model.js";
import { modelOperations } from "./operations.js";

/** A loop that waits for a row would never end here. */
const MAX_QUERIES = 10_000;
const MAY_BE_DDL = /\b(create|alter|drop|do)\b/i;

/**
 * Learns what a TypeScript step does to the schema by running its `up` with no database: DDL and schema operations
 * change the model, and every query finds no rows. Unlike a stored record, this stays true when the step is edited.
 */
export async function rehearse(model: Model, { up }: Migration): Promise<void> {
  let queries = 0;
  const query = async (statement: string | { text: string }): Promise<{ rows: never[]; rowCount: number }> => {
    if (++queries > MAX_QUERIES) throw new Error(`it was still running after ${MAX_QUERIES} queries`);
    const text = typeof statement === "string" ? statement : statement.text;
    if (MAY_BE_DDL.test(text)) foldSql(model, text);
    return { rows: [], rowCount: 0 };
  };
  const context: MigrationContext = {
    query,
    db: drizzle({ client: { query } as unknown as pg.Client }),
    schema: modelOperations(model),
    legacy: undefined,
    log: silentLogger,
    signal: new AbortController().signal,
  };
  await up?.(context);
}
