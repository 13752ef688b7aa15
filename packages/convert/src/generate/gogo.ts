const FIELD_FLAGS = "nullable embed stdtime stdduration wktpointer";
const FIELD_TEXTS = "customtype customname jsontag moretags casttype castkey castvalue";
const MESSAGE_FLAGS = `goproto_getters goproto_stringer verbose_equal face gostring populate stringer onlyone equal
  description testgen benchgen marshaler unmarshaler stable_marshaler sizer unsafe_marshaler unsafe_unmarshaler
  goproto_extensions_map goproto_unrecognized protosizer compare typedecl messagename goproto_sizecache goproto_unkeyed`;
const ENUM_FLAGS = "goproto_enum_prefix goproto_enum_stringer enum_stringer enumdecl";

export function isGogoImport(path: string): boolean {
  return /(^|\/)gogo\.proto$/.test(path);
}

/** Stands in for `gogo.proto`, which old protos import from a Go module. Options are found by name, not by number. */
export function gogoStandIn(): string {
  const fileFlags = `${`${MESSAGE_FLAGS} ${ENUM_FLAGS}`.replace(/\w+/g, "$&_all")} gogoproto_import goproto_registration`;
  let number = 64_000;
  const extend = (target: string, type: string, names: string): string =>
    `extend google.protobuf.${target}Options { ${names.replace(/\w+/g, (name) => `optional ${type} ${name} = ${++number};`)} }`;
  return [
    'syntax = "proto2"; package gogoproto; import "google/protobuf/descriptor.proto";',
    extend("Field", "bool", FIELD_FLAGS),
    extend("Field", "string", FIELD_TEXTS),
    extend("Message", "bool", MESSAGE_FLAGS),
    extend("Enum", "bool", ENUM_FLAGS),
    extend("Enum", "string", "enum_customname"),
    extend("EnumValue", "string", "enumvalue_customname"),
    extend("File", "bool", fileFlags),
  ].join("\n");
}
