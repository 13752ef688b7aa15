import randexp from "randexp";
import { seededRandom } from "./random.js";
import { word } from "./values.js";

// Its types describe a default export, but the module is the class itself.
const RandExp = randexp as unknown as typeof randexp.default;

const POSIX_CLASSES: Readonly<Record<string, string>> = {
  alpha: "a-zA-Z",
  alnum: "a-zA-Z0-9",
  digit: "0-9",
  xdigit: "0-9a-f",
  lower: "a-z",
  upper: "A-Z",
  space: " ",
  blank: " ",
  punct: ".,",
  word: "a-z_",
  print: " -~",
  graph: "!-~",
};

/** A string that the LIKE pattern matches. */
export function likeSample(pattern: string, ordinal: number): string {
  const digit = String(ordinal % 10);
  return pattern.replace(/\\(.)|[%_]/g, (mark, escaped) => escaped ?? (mark === "%" ? word(ordinal, 3) : digit));
}

export function similarToRegex(pattern: string): string {
  return pattern.replace(/\\.|\[.*?\]+|[%_.]/g, (mark) => ({ "%": ".*", _: ".", ".": "\\." })[mark] ?? mark);
}

/** Strings that the regular expression probably matches: Postgres's dialect is not quite JavaScript's. */
export function regexSamples(pattern: string, count: number): string[] {
  const source = pattern
    .replace(/^\(\?[a-z]+\)/, "")
    .replace(/\[:(\w+):\]/g, (_, name) => POSIX_CLASSES[name] ?? "a")
    .replace(/\\[AZmMy]/g, "");
  try {
    const generator = new RandExp(new RegExp(source));
    const random = seededRandom(pattern);
    generator.randInt = (from, to) => from + random(to - from + 1);
    return Array.from({ length: count }, (_, index) => {
      // Short and long samples both, and half of them in lower case only, for the checks that come with a pattern.
      generator.max = 2 + (index % 4) * 3;
      return index % 2 === 0 ? generator.gen().toLowerCase() : generator.gen();
    });
  } catch {
    return [];
  }
}
