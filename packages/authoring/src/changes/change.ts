/** The order in which a step's statements must run. */
export const PHASES = ["removals", "types", "tables", "keys", "references", "views"] as const;

/** One difference between what the chain builds and the current schema. */
export interface Change {
  /** Completes "The current schema ...". */
  readonly description: string;
  readonly phase: (typeof PHASES)[number];
  readonly sql: readonly string[];
  /** `schema.apply` makes this change, so a TypeScript step needs none of `sql`. */
  readonly applied?: boolean;
  /** A later statement uses what this one makes, and Postgres allows that only after a commit. */
  readonly mustCommit?: boolean;
  /** Keys of what a step must freeze to make the change. */
  readonly table?: string;
  readonly enum?: string;
  readonly sequence?: string;
  readonly retires?: string;
  /** The name of the index, constraint, policy or view that it makes. */
  readonly declares?: string;
  /** Why the previous release would stop working, and the safe way. */
  readonly breaks?: string;
  /** Why no single step can make the change, and what to do. */
  readonly impossible?: string;
}

export const REPLACE_RECIPE =
  "Replace it instead: add a column of the new kind, fill it with a backfill and remove the old one from the schema, " +
  "which retires it; a later step drops it.";

export const RETURNED_RECIPE =
  "It is retired, so releases since then have not kept it up to date. Use another name, or first drop it in a step " +
  "of its own (`migrator new --sql --empty`).";
