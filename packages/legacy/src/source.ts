import type { Job, JobContext } from "@migrator/backfill/internal/job";
import { type Logger, MigratorError, type Queryable } from "@migrator/registry";

/** The key-value stores as a step sees them: their contents, with earlier steps' puts and deletes laid over. */
export interface LegacyStores {
  readonly version: number;
}

/** The stores behind `--legacy`, open and read-only. */
export interface LegacySource {
  readonly path: string;
  /** The sequence number that the stores record. */
  readonly version: number;
  /** Equal for equal contents, wherever they lie. Working it out has read the stores whole, so they are sound. */
  readonly fingerprint: string;
  /** Puts and deletes go to `postgres`, which is in the step's transaction. */
  view(postgres: Queryable & { readonly schema: string }): LegacyStores;
}

/** A move is a job that also gets the stores. The runner does not run it when there are none. */
export type Move = Job<JobContext & { readonly source: LegacySource }>;

export async function withLegacySource<T>(
  path: string,
  _options: { readonly log: Logger; readonly signal: AbortSignal | undefined },
  _work: (source: LegacySource) => Promise<T>,
): Promise<T> {
  throw new MigratorError("invalid", `Cannot read ${path}`);
}
