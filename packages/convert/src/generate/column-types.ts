import { type DescField, ScalarType } from "@bufbuild/protobuf";
import { isWrapperDesc } from "@bufbuild/protobuf/wkt";

const SCALAR_TYPES: Record<ScalarType, string> = {
  [ScalarType.STRING]: "varchar",
  [ScalarType.BOOL]: "boolean",
  [ScalarType.BYTES]: "bytea",
  [ScalarType.INT32]: "integer",
  [ScalarType.SINT32]: "integer",
  [ScalarType.SFIXED32]: "integer",
  [ScalarType.UINT32]: "bigint",
  [ScalarType.FIXED32]: "bigint",
  [ScalarType.INT64]: "bigint",
  [ScalarType.SINT64]: "bigint",
  [ScalarType.SFIXED64]: "bigint",
  [ScalarType.UINT64]: "numeric",
  [ScalarType.FIXED64]: "numeric",
  [ScalarType.FLOAT]: "numeric",
  [ScalarType.DOUBLE]: "numeric",
};

/** Whether the field is one value, as opposed to a message whose own fields may become columns. */
export function isLeaf(field: DescField): boolean {
  if (field.fieldKind === "map" || field.message === undefined) return true;
  return field.fieldKind === "message" && (isTimestamp(field) || isWrapperDesc(field.message));
}

export function isTimestamp(field: DescField): boolean {
  return field.fieldKind === "message" && field.message.typeName === "google.protobuf.Timestamp";
}

/** The type of a scalar field, of a list's items, or of what a wrapper holds. */
export function scalarOf(field: DescField): ScalarType | undefined {
  return field.message && isWrapperDesc(field.message) ? field.message.fields[0].scalar : field.scalar;
}

/** Undefined for a list that no column can hold. */
export function defaultSqlType(field: DescField): string | undefined {
  if (field.fieldKind === "map") return "jsonb";
  if (isTimestamp(field)) return "timestamp";
  if (field.fieldKind === "list" && field.message) return "bytea";
  const type = SCALAR_TYPES[scalarOf(field) ?? ScalarType.INT32];
  if (field.fieldKind !== "list") return type;
  return { varchar: "text[]", integer: "integer[]" }[type];
}
