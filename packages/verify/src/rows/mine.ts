import { likeSample, regexSamples, similarToRegex } from "./patterns.js";
import { familyOf, isInteger, type ValueType } from "./types.js";
import { arrayOf, dayOf, plainValue, word } from "./values.js";

/** Values that a piece of SQL is likely to accept. Postgres has the last word on each. */
export interface Mined {
  /** Its literals, and the values on either side of them. */
  readonly exact: readonly string[];
  /** Many distinct values of the same make, for a column that is unique as well. */
  readonly varied: readonly string[];
}

interface Literals {
  readonly strings: readonly { readonly text: string; readonly operator: string }[];
  readonly numbers: readonly number[];
}

/** Enough distinct values for a table's rows and its probes. */
export const VARIETY = 40;
const SERIES = Array.from({ length: VARIETY }, (_, index) => index + 1);
const LONGEST = 2000;

export function mineValues(sql: string, type: ValueType): Mined {
  const { exact, varied } = mine(literalsOf(sql), type);
  return { exact: [...new Set(exact)], varied: [...new Set(varied)] };
}

function literalsOf(sql: string): Literals {
  const quoted = /(~~|similar|~|regexp_\w+\([^']*|like)?[\s*(]*(?:_to_escape\(|to )?E?'((?:[^']|'')*)'/gi;
  const strings = [...sql.matchAll(quoted)].map(([, operator = "", text = ""]) => ({
    text: text.replaceAll("''", "'"),
    operator: operator.toLowerCase(),
  }));
  const bare = sql.replace(quoted, " ").match(/(?<![\w.$])-?\d+(\.\d+)?(?!\w)/g) ?? [];
  const numbers = [...bare, ...strings.flatMap(({ text }) => itemsOf(text))].filter((text) => /^-?[\d.]+$/.test(text));
  return { strings, numbers: [...new Set(numbers.map(Number).filter(Number.isFinite))] };
}

function mine(literals: Literals, type: ValueType): Mined {
  const texts = literals.strings.flatMap(({ text }) => itemsOf(text));
  switch (familyOf(type)) {
    case "number":
      return mineNumbers(literals.numbers, isInteger(type));
    case "text":
      return mineText(literals);
    case "time":
      return mineTimes(texts);
    case "json":
      return mineJson(texts, literals.numbers);
    case "bytes": {
      const bytes = (n: number): string[] =>
        lengthsOf(literals).map((size) => `\\x${Buffer.from(word(n, size)).toString("hex")}`);
      return { exact: bytes(0), varied: SERIES.flatMap(bytes) };
    }
    case "enum":
      return { exact: texts.filter((text) => type.labels.includes(text)), varied: [] };
    case "array":
      return mineArrays(literals, type.element as ValueType);
    case "other":
      return { exact: texts, varied: [] };
  }
}

function mineNumbers(numbers: readonly number[], whole: boolean): Mined {
  const print = (values: number[]): string[] => values.map((n) => String(whole ? Math.round(n) : Number(n.toFixed(6))));
  const [low, high] = [Math.min(...numbers), Math.max(...numbers)];
  const between = (n: number): number => low + ((high - low) * n) / (VARIETY + 1);
  return {
    exact: print([0, 1, -1].flatMap((step) => numbers.map((n) => n + step))),
    varied: print(numbers.length === 0 ? SERIES : SERIES.flatMap((n) => [between(n), high + n, low - n, high * n])),
  };
}

function mineText(literals: Literals): Mined {
  const samples = literals.strings.map(({ text, operator }): Mined => {
    if (operator === "~~" || operator === "like") {
      return { exact: [likeSample(text, 0)], varied: SERIES.map((n) => likeSample(text, n)) };
    }
    if (operator === "") return { exact: itemsOf(text), varied: [] };
    const varied = regexSamples(operator === "similar" ? similarToRegex(text) : text, VARIETY * 2);
    return { exact: varied.slice(0, 2), varied };
  });
  const lengths = lengthsOf(literals);
  const [first = ""] = samples.flatMap(({ exact }) => exact);
  const sized = (n: number, size: number): string[] => [
    n % 2 === 0 ? word(n, size) : word(n, size).toUpperCase(),
    first + word(n, size - first.length),
  ];
  const shapes = (n: number, text = word(n, 3)): string[] => [
    `${text}@example.com`,
    text.toUpperCase(),
    first + text,
    text + first,
    ...lengths.slice(0, 2).flatMap((size) => sized(n, size)),
  ];
  return {
    exact: [...samples.flatMap(({ exact }) => exact), ...lengths.map((size) => word(1, size))],
    varied: [...samples.flatMap(({ varied }) => varied), ...SERIES.flatMap((n) => shapes(n))],
  };
}

function mineTimes(texts: readonly string[]): Mined {
  const dates = texts.filter((text) => /^\d{4}-\d\d-\d\d/.test(text) && Date.parse(text.slice(0, 10)) > 0);
  const starts = dates.map((text) => Date.parse(text.slice(0, 10)));
  const [early, late] = [Math.min(...starts, Date.UTC(1990, 0, 1)), Math.max(...starts, Date.UTC(2100, 0, 1))];
  return {
    exact: [...dates, ...[1, -1].flatMap((days) => starts.map((start) => dayOf(days, start)))],
    varied: SERIES.flatMap((n) => [
      ...starts.slice(0, 2).map((start) => dayOf(n, start)),
      dayOf(-n, early),
      dayOf(n, late),
    ]),
  };
}

function mineJson(texts: readonly string[], numbers: readonly number[]): Mined {
  const objects = [...texts, ...numbers.flatMap((n) => [n, n + 1]), {}, [1]].map((value) =>
    JSON.stringify(Object.fromEntries(texts.map((key) => [key, value]))),
  );
  return {
    exact: texts.length === 0 ? [] : [...texts.filter((text) => /^[{["]/.test(text)), ...objects],
    varied: SERIES.slice(0, 8).flatMap((n) => [JSON.stringify(SERIES.slice(0, n)), `"${word(n, 3)}"`, String(n)]),
  };
}

function mineArrays(literals: Literals, element: ValueType): Mined {
  const { exact, varied } = mine(literals, element);
  const plain = SERIES.flatMap((ordinal) => plainValue(element, { column: "item", position: 0, ordinal }) ?? []);
  return {
    exact: exact.map((item) => arrayOf([item])),
    varied: [
      ...lengthsOf(literals).flatMap((size) => [plain, exact].map((items) => arrayOf(items.slice(0, size)))),
      ...varied.slice(0, VARIETY).map((item) => arrayOf([item])),
    ],
  };
}

function lengthsOf({ numbers }: Literals): number[] {
  const sizes = numbers.filter((n) => Number.isInteger(n) && n >= 0 && n <= LONGEST);
  return [0, 1, -1].flatMap((step) => sizes.map((size) => size + step)).filter((size) => size > 0);
}

/** Postgres may print a list as one array literal. */
function itemsOf(text: string): string[] {
  return /^\{[^:]+\}$/.test(text) ? text.slice(1, -1).replaceAll('"', "").split(",") : [text];
}
