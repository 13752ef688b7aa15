import { type DescEnum, type DescField, type DescMessage, type DescOneof, ScalarType } from "@bufbuild/protobuf";
import { isWrapperDesc } from "@bufbuild/protobuf/wkt";
import { block, importLine, indent, RESERVED_WORDS } from "./code.js";
import { identifiers } from "./names.js";
import { describeTypes, type NamedType, reachableTypes } from "./prune.js";

/** The names under which the file of message types exports each shape, and each message's descriptor. */
export type TypeNames = ReadonlyMap<NamedType, { readonly shape: string; readonly schema: string }>;

const LONG_TYPES = [ScalarType.INT64, ScalarType.UINT64, ScalarType.SINT64, ScalarType.FIXED64, ScalarType.SFIXED64];

export function nameTypes(root: DescMessage): TypeNames {
  const claim = identifiers([...RESERVED_WORDS, "JsonObject", "Message", "frozenTypes", "types"]);
  const pathOf = (type: NamedType): string => (type.parent ? `${pathOf(type.parent)}_${type.name}` : type.name);
  return new Map(
    reachableTypes(root).map((type) => [type, { shape: claim(pathOf(type)), schema: claim(`${pathOf(type)}Schema`) }]),
  );
}

/** The frozen message types, in the shapes that `@bufbuild/protobuf` gives them. */
export function writeTypes(names: TypeNames, importPrefix: string): string {
  const types = [...names.keys()];
  const declarations = types.map((type) => (type.kind === "enum" ? writeEnum(type, names) : writeMessage(type, names)));
  const usesJson = types.some((type) => type.kind === "message" && type.fields.some(isJsonObject));
  const descriptors = Buffer.from(describeTypes(types)).toString("base64");
  return [
    importLine(["frozenTypes", "type Message", ...(usesJson ? ["type JsonObject"] : [])], `${importPrefix}convert`),
    block("const types = frozenTypes(", [`"${descriptors}"`], ");"),
    ...declarations,
  ].join("\n\n");
}

export function scalarShape(scalar: ScalarType): "string" | "boolean" | "Uint8Array" | "bigint" | "number" {
  if (scalar === ScalarType.STRING) return "string";
  if (scalar === ScalarType.BOOL) return "boolean";
  if (scalar === ScalarType.BYTES) return "Uint8Array";
  return LONG_TYPES.includes(scalar) ? "bigint" : "number";
}

/** Whether the property is undefined when the field is absent, rather than a zero value. */
export function isOptional(field: DescField): boolean {
  return field.fieldKind === "message" || field.proto.proto3Optional;
}

function writeEnum(type: DescEnum, names: TypeNames): string {
  const name = names.get(type)?.shape;
  const values = type.values.map(({ localName, number }) => `${localName}: ${number}`);
  const shape = `export type ${name} = (typeof ${name})[keyof typeof ${name}];`;
  return `${block(`export const ${name} = {`, values, "} as const;")}\n${shape}`;
}

function writeMessage(type: DescMessage, names: TypeNames): string {
  const { shape, schema } = names.get(type) ?? {};
  const members = type.members.map((member) => indent(writeMember(member, names)));
  const body = members.length > 0 ? ` & {\n${members.join("\n")}\n}` : "";
  return [
    `export type ${shape} = Message<"${type.typeName}">${body};`,
    `export const ${schema} = types<${shape}>("${type.typeName}");`,
  ].join("\n");
}

function writeMember(member: DescField | DescOneof, names: TypeNames): string {
  if (member.kind === "field") {
    return `${member.localName}${isOptional(member) ? "?" : ""}: ${fieldShape(member, names)}; // ${member.number}`;
  }
  const cases = member.fields.map(
    (field) => `  | { case: "${field.localName}"; value: ${fieldShape(field, names)} } // ${field.number}`,
  );
  return [`${member.localName}:`, ...cases, "  | { case: undefined; value?: undefined };"].join("\n");
}

function fieldShape(field: DescField, names: TypeNames): string {
  const value = valueShape(field, names);
  if (field.fieldKind === "list") return `${value}[]`;
  if (field.fieldKind !== "map") return value;
  return `{ [key: ${scalarShape(field.mapKey) === "number" ? "number" : "string"}]: ${value} }`;
}

function valueShape(field: DescField, names: TypeNames): string {
  if (field.scalar !== undefined) return scalarShape(field.scalar);
  if (isJsonObject(field)) return "JsonObject";
  if (field.fieldKind === "message" && !field.oneof && isWrapperDesc(field.message)) {
    return scalarShape(field.message.fields[0].scalar);
  }
  return names.get(field.message ?? field.enum)?.shape ?? "unknown";
}

function isJsonObject({ message, parent }: DescField): boolean {
  return message?.typeName === "google.protobuf.Struct" && parent.typeName !== "google.protobuf.Value";
}
