/** The names in a piece of code. Code that builds SQL at run time hides its meaning, but rarely its names. */
export interface Words {
  readonly code: string;
  /** The code in lower case. */
  readonly text: string;
  readonly set: ReadonlySet<string>;
}

const WORD = /[\p{L}\d_]+/gu;

export function wordsOf(code: string): Words {
  const text = code.toLowerCase();
  return { code, text, set: new Set(text.match(WORD)?.map(fold)) };
}

export function mentions({ text, set }: Words, name: string): boolean {
  const lower = name.toLowerCase();
  return lower.match(WORD)?.[0] === lower ? set.has(fold(lower)) : text.includes(lower.replaceAll('"', '""'));
}

/** TypeScript spells `order_items` as `orderItems`. */
function fold(word: string): string {
  return word.replaceAll("_", "");
}
