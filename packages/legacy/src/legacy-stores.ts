/** A string stands for its UTF-8 bytes. */
export type Bytes = string | Uint8Array;

/**
 * A Bolt bucket together with a RocksDB key prefix. A string is the name in both. The object form names them apart, or
 * names only one, and takes a path for a nested bucket.
 */
export type Collection = string | { readonly bolt?: string | readonly Bytes[]; readonly rocks?: string };

export interface LegacyRecord {
  /** Without RocksDB's prefix. */
  readonly key: Buffer;
  readonly value: Buffer;
}

/**
 * The key-value stores as a step sees them: their contents, with all puts and deletes so far laid over. A collection
 * that neither store has is empty. Where both hold a key, RocksDB's value is the record.
 */
export interface LegacyStores {
  /** The sequence number that the stores record. */
  readonly version: number;
  /** The records as they are when the walk begins, in the byte order of their keys. */
  walk(collection: Collection): AsyncIterable<LegacyRecord>;
  get(collection: Collection, key: Bytes): Promise<Buffer | undefined>;
  /** Kept in Postgres, in the step's transaction. The stores themselves never change. */
  put(collection: Collection, key: Bytes, value: Bytes): Promise<void>;
  /** Deleting a key that is not there is no error. */
  delete(collection: Collection, key: Bytes): Promise<void>;
  /** The names of the Bolt buckets directly inside `parent`, by default the top-level ones. */
  buckets(parent?: readonly Bytes[]): Iterable<Buffer>;
}
