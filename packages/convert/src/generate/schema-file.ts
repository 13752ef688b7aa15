import { compareNames, importLine, RESERVED_WORDS } from "./code.js";
import type { Column, Table } from "./model.js";
import { camelCase, identifiers } from "./names.js";

export const PG_CORE = "drizzle-orm/pg-core";

/** Every name that a schema file may import or bind, which a table's constant must leave free. */
const FILE_WORDS = `bigint boolean bytea childTable chosen cidr customType decodeMessage defineMapping encodeList
  foreignKey index integer item jsonb message numeric pgTable primaryKey row table text timestamp unique uniqueIndex
  uuid varchar`.split(/\s+/);

/** The constant that holds a table. */
export function exportNameOf(table: string): string {
  const name = camelCase(table);
  return RESERVED_WORDS.includes(name) || FILE_WORDS.includes(name) ? `${name}Table` : name;
}

export function mappingNameOf(table: string): string {
  return `${camelCase(table)}Mapping`;
}

/** Each column's property in the Drizzle table, by the column's name. */
export function propertiesOf(columns: Table["columns"]): ReadonlyMap<string, string> {
  const claim = identifiers([]);
  const wanted = ({ name, origin, promoted }: Column): string =>
    camelCase(promoted && origin ? origin.path.map((field) => field.localName).join("_") : name);
  return new Map(columns.map((column) => [column.name, claim(wanted(column))]));
}

/** Notes what a file's code uses, so that it imports that and no more. */
export class Imports {
  readonly #names = new Map<string, Set<string>>();

  use(name: string, from: string): string {
    this.#names.set(from, (this.#names.get(from) ?? new Set()).add(name));
    return name.replace(/^type /, "");
  }

  toString(): string {
    const isPath = (from: string): number => Number(from.startsWith("."));
    return [...this.#names]
      .sort(([a], [b]) => isPath(a) - isPath(b) || compareNames(a, b))
      .map(([from, names]) => importLine(names, from))
      .join("\n");
  }
}
