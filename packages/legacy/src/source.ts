import { statSync } from "node:fs";
import { join } from "node:path";
import type { Logger, Queryable } from "@migrator/registry";
import { readBoltStore } from "./bolt/bolt-store.js";
import type { Collection, LegacyStores } from "./legacy-stores.js";
import { namesOf } from "./names.js";
import { openFile } from "./open-file.js";
import { surveyStores } from "./survey.js";
import { versionOf } from "./version.js";
import { viewOf } from "./view.js";

/** The stores behind `--legacy`, open and read-only. */
export interface LegacySource {
  readonly path: string;
  /** The sequence number that the stores record. */
  readonly version: number;
  /** Equal for equal contents, wherever they lie. Working it out has read the stores whole, so they are sound. */
  readonly fingerprint: string;
  /** About how many records a collection has, where that is known. */
  estimate(collection: Collection): number | undefined;
  /** Puts and deletes go to `postgres`, which is in the step's transaction. */
  view(postgres: Queryable & { readonly schema: string }): LegacyStores;
}

export async function withLegacySource<T>(
  path: string,
  { log, signal }: { readonly log: Logger; readonly signal: AbortSignal | undefined },
  work: (source: LegacySource) => Promise<T>,
): Promise<T> {
  const name = statSync(path, { throwIfNoEntry: false })?.isDirectory() ? join(path, "stackrox.db") : path;
  const file = openFile({ path: name, name });
  try {
    const stores = { bolt: readBoltStore(file, log), rocks: undefined };
    const { fingerprint, estimate } = await surveyStores(stores, signal);
    const version = versionOf(stores);
    return await work({
      path,
      version,
      fingerprint,
      estimate: (collection) => estimate(namesOf(collection)),
      view: (postgres) => viewOf(stores, version, postgres, log),
    });
  } finally {
    file.close();
  }
}
