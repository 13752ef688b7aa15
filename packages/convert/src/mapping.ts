import type { DescMessage } from "@bufbuild/protobuf";

/** A column's value as Postgres reads it: its text form, the bytes of a `bytea`, or NULL. */
export type Cell = string | Uint8Array | null;

/** Counts the values that were changed because their column could not hold them. */
export interface Tally {
  cleaned: number;
}

export interface MappedTable {
  readonly name: string;
  readonly columns: readonly string[];
}

/** How one message type lies in its tables, in the terms that bulk writers need. */
export interface MessageMapping {
  readonly message: DescMessage;
  /** The root table first, and parents before their children. A child's first column is the root's key. */
  readonly tables: readonly [MappedTable, ...MappedTable[]];
  /** Undefined for a singleton. */
  readonly keyColumn: string | undefined;
  readonly blobColumn: string;
  /** The rows of each of `tables`, with the blob's bytes untouched. Throws when the record cannot be decoded or stored. */
  rowsOf(blob: Uint8Array, tally: Tally): Cell[][][];
  /** A fast reader of some of the root table's columns, straight from the wire bytes. */
  columnReader(columns: readonly string[]): (blob: Uint8Array, tally: Tally) => Cell[];
}
