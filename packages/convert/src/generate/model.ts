import type { DescField, DescMessage } from "@bufbuild/protobuf";
import type { Promoted } from "./walk.js";

export interface Column {
  readonly name: string;
  readonly sqlType: string;
  /** The field that the column holds, or that a parent's key comes from. The blob and `idx` have none. */
  readonly origin: Promoted | undefined;
  /** Whether a to-row function fills it. */
  readonly promoted: boolean;
}

/** An index or a constraint. */
export interface ColumnSet {
  readonly name: string;
  readonly columns: readonly string[];
}

export interface Index extends ColumnSet {
  readonly method: string;
  readonly unique: boolean;
}

export interface ForeignKey extends ColumnSet {
  readonly table: string;
  readonly targets: readonly Column[];
  readonly onDelete: "cascade" | "restrict";
}

export interface Table {
  readonly name: string;
  readonly message: DescMessage;
  /** From the parent's message down to the repeated field. Empty for the root. */
  readonly path: readonly DescField[];
  readonly columns: readonly Column[];
  readonly primaryKey: ColumnSet | undefined;
  readonly uniques: readonly ColumnSet[];
  readonly indexes: readonly Index[];
  readonly foreignKeys: readonly ForeignKey[];
  readonly children: readonly Table[];
}

export function columnOf(origin: Promoted): Column {
  return { name: origin.name, sqlType: origin.sqlType, origin, promoted: true };
}
