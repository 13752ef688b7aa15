import type { Logger, Queryable } from "@migrator/registry";

/** What a step lends to its schema operations. */
export interface SchemaHost extends Queryable {
  /** The Postgres schema that tables without one of their own belong to. */
  readonly schema: string;
  readonly log: Logger;
  /** Runs DDL in the step's transaction. A dry run prints it instead; `query` is for reading only. */
  execute(ddl: string): Promise<void>;
  /** Queues one statement for after the step's transaction and its backfills. It is stored, so a kill does not lose it. */
  defer(statement: string): void;
  /** `execute` changes nothing, so the catalog does not show what earlier calls planned. */
  readonly dryRun: boolean;
}

export interface SchemaOperations {
  currentDatabase(): Promise<string>;
}

/** A dry run calls this once for all pending steps; a real run, once for each. */
export function createSchemaOperations(host: SchemaHost): SchemaOperations {
  return {
    currentDatabase: async () =>
      (await host.query<{ name: string }>("SELECT current_database() AS name")).rows[0]?.name ?? "",
  };
}
