import { withDescendants } from "../tree.js";
import { compareNames, header } from "./code.js";
import type { Table } from "./model.js";
import { Imports } from "./schema-file.js";
import { writeMapping } from "./write-mapping.js";
import { writeTables } from "./write-tables.js";
import { nameTypes, writeTypes } from "./write-types.js";

/** Contents by relative path. */
export type Files = Record<string, string>;

/** Without its extension. */
export function fileNameOf(table: string): string {
  return table === "index" ? "index-table" : table.replace(/(?<=.)_/g, "-");
}

/** Two files that need nothing else: the tables with their converters, and the message types. */
export function writeMessageFiles(root: Table, importPrefix: string): Files {
  const file = fileNameOf(root.name);
  const names = nameTypes(root.message);
  const imports = new Imports();
  const code = [
    ...writeTables(withDescendants(root), imports, importPrefix),
    writeMapping(root, { imports, names, runtime: `${importPrefix}convert`, types: `./${file}.pb.js` }),
  ];
  const advice = "A migration may tailor its own copy.";
  return {
    [`${file}.ts`]: `${[header(root.message.typeName, advice), imports, ...code].join("\n\n")}\n`,
    [`${file}.pb.ts`]: writeTypes(root.message, names, importPrefix),
  };
}

export function writeIndexFile(roots: readonly Table[]): string {
  const files = roots.map(({ name }) => `./${fileNameOf(name)}.js`).sort(compareNames);
  const exports = files.length > 0 ? files.map((file) => `export * from "${file}";`) : ["export {};"];
  return `${header("the messages in migrator.config.ts", "Do not edit.")}\n\n${exports.join("\n")}\n`;
}
