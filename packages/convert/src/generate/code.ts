const LINE_WIDTH = 120;

/** Words that cannot name a constant, and the globals that generated code uses or that a linter protects. */
export const RESERVED_WORDS: readonly string[] = `arguments await break case catch class const continue debugger default
  delete do else enum eval export extends false finally for function if implements import in instanceof interface let
  new null package private protected public return static super switch this throw true try typeof undefined var void
  while with yield any bigint boolean never number object string symbol unknown Array Boolean Date Error Function JSON
  Map Math Number Object Promise Proxy Record RegExp Set String Symbol Uint8Array`.split(/\s+/);

export function indent(code: string): string {
  return code.replace(/^(?=.)/gm, "  ");
}

/** One item on each line, between the brackets. */
export function block(open: string, items: readonly string[], close: string): string {
  if (items.length === 0) return open + close;
  return [open, ...items.map((item) => indent(`${item},`)), close].join("\n");
}

/** `names` may start with `type`. They are put in the order that Biome wants. */
export function importLine(names: Iterable<string>, from: string): string {
  const bare = (name: string): string => name.replace(/^type /, "");
  const sorted = [...names].sort((a, b) => compareNames(bare(a), bare(b)));
  const onlyTypes = sorted.every((name) => name !== bare(name));
  const [keyword, items] = onlyTypes ? ["import type", sorted.map(bare)] : ["import", sorted];
  const line = `${keyword} { ${items.join(", ")} } from "${from}";`;
  return line.length <= LINE_WIDTH ? line : block(`${keyword} {`, items, `} from "${from}";`);
}

/** Punctuation, then numbers by their value, then letters with each capital just before its small form. */
export function compareNames(a: string, b: string): number {
  const key = (name: string): string =>
    name.replace(/\d+|./g, (part) => {
      if (/\d/.test(part)) return `2${part.padStart(12, "0")}`;
      if (!/[a-z]/i.test(part)) return `1${"_-.@/$".indexOf(part) + 1}`;
      return `3${part.toLowerCase()}${part < "a" ? 0 : 1}`;
    });
  return Number(key(a) > key(b)) - Number(key(a) < key(b));
}
