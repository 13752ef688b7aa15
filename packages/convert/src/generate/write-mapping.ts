import type { DescField, DescMessage } from "@bufbuild/protobuf";
import { isWrapperDesc } from "@bufbuild/protobuf/wkt";
import { block } from "./code.js";
import type { Table } from "./model.js";
import { exportNameOf, type Imports, mappingNameOf, propertiesOf } from "./schema-file.js";
import type { Promoted } from "./walk.js";
import { isOptional, scalarShape, type TypeNames } from "./write-types.js";

export interface MappingContext {
  readonly imports: Imports;
  readonly names: TypeNames;
  /** The module specifiers of the runtime and of the frozen message types. */
  readonly runtime: string;
  readonly types: string;
}

const ZEROS = { string: '""', boolean: "false", number: "0", bigint: "0n", Uint8Array: "new Uint8Array()" };

/** The object that ties a message to its tables, with a function for each column. */
export function writeMapping(root: Table, context: MappingContext): string {
  const use = (name: string): string => context.imports.use(name, context.runtime);
  const schema = schemaOf(root.message, context);
  return block(
    `export const ${mappingNameOf(root.name)} = ${use("defineMapping")}({`,
    [
      `message: ${schema}`,
      `table: ${exportNameOf(root.name)}`,
      writeToRow(root, "message", context),
      `fromRow: (row) => ${use("decodeMessage")}(${schema}, row.serialized)`,
      ...writeChildren(root, "message", context),
    ],
    "});",
  );
}

function schemaOf(message: DescMessage, { imports, names, types }: MappingContext): string {
  return imports.use(`${names.get(message)?.schema}`, types);
}

function writeChildren(parent: Table, variable: string, context: MappingContext): string[] {
  if (parent.children.length === 0) return [];
  const shape = context.imports.use(`type ${context.names.get(parent.message)?.shape}`, context.types);
  const children = parent.children.map((child) =>
    block(
      `${context.imports.use("childTable", context.runtime)}({`,
      [
        `table: ${exportNameOf(child.name)}`,
        `items: (${variable}: ${shape}) => ${read(variable, child.path, context)}`,
        writeToRow(child, "item", context),
        ...writeChildren(child, "item", context),
      ],
      "})",
    ),
  );
  return [block("children: [", children, "]")];
}

function writeToRow({ columns }: Table, variable: string, context: MappingContext): string {
  const properties = propertiesOf(columns);
  const functions = columns.flatMap(({ name, origin, promoted }) =>
    promoted && origin ? [`${properties.get(name)}: (${variable}) => ${columnValue(variable, origin, context)}`] : [],
  );
  return block("toRow: {", functions, "}");
}

function columnValue(variable: string, { path, field, link }: Promoted, context: MappingContext): string {
  if (link?.allowNull) return `${access(variable, path, context).code} || null`;
  const value = read(variable, path, context);
  if (field.fieldKind !== "list" || !field.message) return value;
  return `${context.imports.use("encodeList", context.runtime)}(${schemaOf(field.message, context)}, ${value})`;
}

/** The field's value, or its zero value when something on the way is absent. */
function read(variable: string, path: readonly DescField[], context: MappingContext): string {
  const { code, optional } = access(variable, path, context);
  const zero = zeroOf(path.at(-1) as DescField);
  return optional && zero ? `${code} ?? ${zero}` : code;
}

function access(
  variable: string,
  path: readonly DescField[],
  { imports, runtime }: MappingContext,
): { code: string; optional: boolean } {
  let [code, optional, mayBeAbsent] = [variable, false, false];
  for (const field of path) {
    code += `${mayBeAbsent ? "?." : "."}${(field.oneof ?? field).localName}`;
    if (field.oneof) {
      const unwrap = field.message && isWrapperDesc(field.message) ? "?.value" : "";
      code = `${imports.use("chosen", runtime)}(${code}, "${field.localName}")${unwrap}`;
    }
    mayBeAbsent = field.oneof !== undefined || isOptional(field);
    optional ||= mayBeAbsent;
  }
  return { code, optional };
}

/** An absent Timestamp or wrapper has none, and gives NULL. */
function zeroOf(field: DescField): string | undefined {
  if (field.fieldKind === "scalar") return ZEROS[scalarShape(field.scalar)];
  return { enum: "0", list: "[]", map: "{}", message: undefined }[field.fieldKind];
}
