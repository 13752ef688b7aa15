import { clone, create, type DescEnum, type DescFile, type DescMessage, toBinary } from "@bufbuild/protobuf";
import {
  type DescriptorProto,
  type EnumDescriptorProto,
  FieldOptionsSchema,
  type FileDescriptorProto,
  FileDescriptorProtoSchema,
  FileDescriptorSetSchema,
} from "@bufbuild/protobuf/wkt";

export type NamedType = DescMessage | DescEnum;

/** The message, then every type that it can contain. */
export function reachableTypes(root: DescMessage): NamedType[] {
  const types = new Set<NamedType>([root]);
  for (const type of types) {
    for (const field of type.kind === "message" ? type.fields : []) {
      const inner = field.message ?? field.enum;
      if (inner) types.add(inner);
    }
  }
  return [...types];
}

/**
 * A `FileDescriptorSet` of just these types and just what decides their encoding, so that it stays the same when
 * comments, tags or other messages change.
 */
export function describeTypes(types: readonly NamedType[]): Uint8Array {
  const files = new Map<DescFile, FileDescriptorProto>();
  const add = (file: DescFile): void => {
    if (files.has(file)) return;
    const own = types.filter((type) => type.file === file);
    const imports = new Set(own.flatMap(filesUsedBy).filter((used) => used !== file));
    for (const imported of imports) add(imported);
    files.set(file, pruneFile(file, [...imports], new Set(own.map(({ typeName }) => typeName))));
  };
  for (const { file } of types) add(file);
  const set = create(FileDescriptorSetSchema, { file: [...files.values()] });
  // Custom options, tags among them, are unknown fields here.
  return toBinary(FileDescriptorSetSchema, set, { writeUnknownFields: false });
}

function filesUsedBy(type: NamedType): DescFile[] {
  return type.kind === "message" ? type.fields.flatMap((field) => (field.message ?? field.enum)?.file ?? []) : [];
}

function pruneFile(file: DescFile, imports: readonly DescFile[], wanted: ReadonlySet<string>): FileDescriptorProto {
  const proto = clone(FileDescriptorProtoSchema, file.proto);
  const prefix = proto.package ? `${proto.package}.` : "";
  return create(FileDescriptorProtoSchema, {
    name: proto.name,
    package: proto.package || undefined,
    syntax: proto.syntax || undefined,
    edition: proto.edition || undefined,
    options: proto.options?.features && { features: proto.options.features },
    dependency: imports.map((imported) => imported.proto.name),
    messageType: pruneMessages(proto.messageType, prefix, wanted),
    enumType: pruneEnums(proto.enumType, prefix, wanted),
  });
}

/** A message that only encloses a wanted type stays, without its fields. */
function pruneMessages(messages: DescriptorProto[], prefix: string, wanted: ReadonlySet<string>): DescriptorProto[] {
  return messages.filter((message) => {
    const name = prefix + message.name;
    const isWanted = wanted.has(name) || (message.options?.mapEntry === true && wanted.has(prefix.slice(0, -1)));
    message.nestedType = pruneMessages(message.nestedType, `${name}.`, wanted);
    message.enumType = pruneEnums(message.enumType, `${name}.`, wanted);
    message.extension = [];
    if (!isWanted) Object.assign(message, { field: [], oneofDecl: [] });
    for (const field of message.field) {
      // Dropping `jstype` among the rest makes every 64-bit integer a bigint.
      const kept = Object.entries(field.options ?? {}).filter(([key]) => key === "packed" || key === "features");
      field.options = kept.length > 0 ? create(FieldOptionsSchema, Object.fromEntries(kept)) : undefined;
    }
    return isWanted || message.nestedType.length + message.enumType.length > 0;
  });
}

function pruneEnums(enums: EnumDescriptorProto[], prefix: string, wanted: ReadonlySet<string>): EnumDescriptorProto[] {
  return enums.filter(({ name }) => wanted.has(prefix + name));
}
