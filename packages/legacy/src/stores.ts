import type { BoltStore } from "./bolt/bolt-store.js";
import type { LegacyRecord } from "./legacy-stores.js";

/** A key is a prefix, one zero byte and an id. */
export interface RocksStore {
  readonly name: string;
  /** The records under a prefix, by their ids. */
  records(prefix: Buffer): Iterable<LegacyRecord>;
  get(prefix: Buffer, id: Buffer): Buffer | undefined;
  getByWholeKey(key: Buffer): Buffer | undefined;
  /** Every record under its whole key. Reaching the end shows that the store is sound. */
  everything(): Iterable<LegacyRecord>;
}

/** At least one is there. */
export interface Stores {
  readonly bolt: BoltStore | undefined;
  readonly rocks: RocksStore | undefined;
}
