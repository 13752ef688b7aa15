import type { ColumnModel, IndexModel, QualifiedName, TableModel } from "../model.js";
import { sqlName } from "../names.js";

/** Part of the database, in the terms of the model. Maps are keyed by `sqlName`. A dry run edits it as it plans. */
export interface LiveSchema {
  readonly schemas: Set<string>;
  readonly enums: Map<string, readonly string[]>;
  readonly tables: Map<string, LiveTable>;
  readonly others: Map<string, OtherRelation>;
}

export type OtherRelation = "view" | "materialized view" | "sequence" | "foreign table";

export interface LiveTable extends TableModel {
  readonly columns: readonly LiveColumn[];
  /** Without those that belong to a constraint. */
  readonly indexes: readonly LiveIndex[];
  readonly policies: readonly string[];
  readonly partitioned: boolean;
  /** The tables that hold a partitioned table's rows, at any depth. */
  readonly partitions: readonly QualifiedName[];
  /** It may have rows. */
  readonly filled: boolean;
}

export interface LiveColumn extends ColumnModel {
  /** A serial's sequence, which is in its table's schema. */
  readonly sequence?: string | undefined;
}

export interface LiveIndex extends IndexModel {
  /** A concurrent build of it was cut off. */
  readonly invalid?: boolean;
}

/** Stands for an expression that could not be read without waiting for a lock. */
export const UNREAD = "";

export function emptyLiveSchema(): LiveSchema {
  return { schemas: new Set(), enums: new Map(), tables: new Map(), others: new Map() };
}

export function editTable(live: LiveSchema, name: QualifiedName, edit: (table: LiveTable) => Partial<LiveTable>): void {
  const table = live.tables.get(sqlName(name));
  if (table) live.tables.set(sqlName(name), { ...table, ...edit(table) });
}
