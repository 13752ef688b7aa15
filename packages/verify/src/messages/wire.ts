import { type DescEnum, type DescField, type DescMessage, ScalarType } from "@bufbuild/protobuf";
import { FeatureSet_FieldPresence } from "@bufbuild/protobuf/wkt";

export interface WireBreak {
  /** `package.Message.field` or `package.Enum.VALUE`, as the older release spells it. */
  readonly object: string;
  readonly change: string;
}

/** Changes of type after which both sides read every older value alike. */
const WIDENINGS = new Set([
  "int32>int64",
  "uint32>uint64",
  "uint32>int64",
  "sint32>sint64",
  "enum>int32",
  "int32>enum",
]);

/**
 * What stops code built with `older` and code built with `newer` from sharing blobs. Names do not travel, so a rename
 * is harmless, and so is a field that only one side knows: the other keeps it as an unknown field.
 */
export function findWireBreaks(older: DescMessage, newer: DescMessage, seen = new Set<string>()): WireBreak[] {
  const pair = `${older.typeName}>${newer.typeName}`;
  if (seen.has(pair)) return [];
  seen.add(pair);
  return [
    ...older.fields.flatMap((field) => fieldBreaks(field, newer, seen)),
    ...newer.fields
      .filter((field) => isRequired(field) && !isRequired(numbered(older, field.number)))
      .map((field) => at(field, "is newly required, and older releases may leave it out")),
  ];
}

function fieldBreaks(older: DescField, message: DescMessage, seen: Set<string>): WireBreak[] {
  const moved = message.fields.find(({ name, number }) => name === older.name && number !== older.number);
  if (moved) return [at(older, `is renumbered from ${older.number} to ${moved.number}`)];
  const newer = numbered(message, older.number);
  if (isRequired(older) && !isRequired(newer)) return [at(older, "is no longer required, and older releases need it")];
  if (!newer) return [];
  const [was, is] = [typeOf(older), typeOf(newer)];
  if (shapeOf(older) !== shapeOf(newer) || (was !== is && !WIDENINGS.has(`${was}>${is}`))) {
    return [at(older, `(field ${older.number}) is retyped from ${shapeOf(older)}${was} to ${shapeOf(newer)}${is}`)];
  }
  return [
    ...oneofBreaks(older, newer),
    ...(older.message && newer.message ? findWireBreaks(older.message, newer.message, seen) : []),
    ...(older.enum && newer.enum ? enumBreaks(older.enum, newer.enum) : []),
  ];
}

/** A reader keeps one member of a oneof, so the two sides must agree on which fields exclude each other. */
function oneofBreaks(older: DescField, newer: DescField): WireBreak[] {
  const other = older.parent.fields.find((sibling) => {
    const counterpart = numbered(newer.parent, sibling.number);
    return sibling.number < older.number && counterpart && exclude(older, sibling) !== exclude(newer, counterpart);
  });
  if (!other) return [];
  return [at(older, `${exclude(older, other) ? "no longer shares" : "now shares"} a oneof with ${other.name}`)];
}

function enumBreaks(older: DescEnum, newer: DescEnum): WireBreak[] {
  return older.values.flatMap(({ name, number }) => {
    const moved = newer.values.find((value) => value.name === name && value.number !== number);
    return moved
      ? [{ object: `${older.typeName}.${name}`, change: `is renumbered from ${number} to ${moved.number}` }]
      : [];
  });
}

function shapeOf(field: DescField): string {
  if (field.fieldKind === "map") return `map of ${ScalarType[field.mapKey].toLowerCase()} to `;
  return field.fieldKind === "list" ? "repeated " : "";
}

function typeOf(field: DescField): string {
  if (field.scalar !== undefined) return ScalarType[field.scalar].toLowerCase();
  if (field.enum) return "enum";
  return "delimitedEncoding" in field && field.delimitedEncoding ? "group" : "message";
}

function exclude(one: DescField, other: DescField): boolean {
  return one.oneof !== undefined && one.oneof === other.oneof;
}

function isRequired(field: DescField | undefined): boolean {
  return field?.presence === FeatureSet_FieldPresence.LEGACY_REQUIRED;
}

function numbered(message: DescMessage, number: number): DescField | undefined {
  return message.fields.find((field) => field.number === number);
}

function at(field: DescField, change: string): WireBreak {
  return { object: `${field.parent.typeName}.${field.name}`, change };
}
