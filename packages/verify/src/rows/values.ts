import { nth, seededUuid } from "./random.js";
import { familyOf, isInteger, type ValueType } from "./types.js";

/** Where a value stands. Values differ by both, so that a step that swaps two columns or two rows shows. */
export interface Place {
  readonly column: string;
  /** The column's position, from 0. A later column gets a later time and a larger number. */
  readonly position: number;
  readonly ordinal: number;
}

/** Above the ids that steps give to the rows that they ship. */
const FIRST_NUMBER = 101;
const DAY_MS = 86_400_000;
const FIRST_DAY_MS = Date.UTC(2020, 0, 1);

const OTHERS: readonly [RegExp, (n: number, place: Place, type: ValueType) => string][] = [
  [/^boolean$/, (n, { position }) => String((n >> (position % 2)) % 2 === 0)],
  [/^uuid$/, (n, { column }) => seededUuid(`${column} ${n}`)],
  [/^time /, (n, { position }) => new Date((position * 60 + n) * 60_000).toISOString().slice(11, 19)],
  [/^interval/, (n) => `${n + 1} days 01:00:00`],
  [/^(inet|cidr)$/, (n) => `10.0.${(n >> 8) % 256}.${n % 256}/32`],
  [/^macaddr8?$/, (n) => (0x020000000000 + n).toString(16).padStart(12, "0")],
  [/^bit/, (n, _, { modifiers: [length = 8] }) => n.toString(2).padStart(length, "0").slice(-length)],
  [/^(int[48]|num)(multi)?range$/, (n, _, type) => range(type, n * 10, n * 10 + 5)],
  [/^(date|ts|tstz)(multi)?range$/, (n, _, type) => range(type, dayOf(n * 10), dayOf(n * 10 + 5))],
  [/^(tsvector|tsquery|ltree|xml)$/, (n) => `word${n}`],
  [/^point$/, (n) => `(${n},${n + 1})`],
  [/^(box|lseg|line|path|polygon)$/, (n) => `((${n},${n}),(${n + 1},${n + 2}))`],
  [/^circle$/, (n) => `<(${n},${n}),1>`],
  [/^hstore$/, (n) => `key=>${n}`],
  [/^(vector|halfvec)$/, (n, _, { modifiers: [length = 3] }) => `[${Array(length).fill(n + 1)}]`],
];

/** An unremarkable value. Undefined for a type that is not known here. */
export function plainValue(type: ValueType, place: Place): string | undefined {
  const { column, position, ordinal } = place;
  switch (familyOf(type)) {
    case "number":
      return plainNumber(type, FIRST_NUMBER + ordinal + position * 3);
    case "text": {
      const [text, length = Number.POSITIVE_INFINITY] = [`${column}_${FIRST_NUMBER + ordinal}`, type.modifiers[0]];
      return text.length <= length ? text : word(ordinal + position, length);
    }
    case "time":
      return type.name === "date"
        ? dayOf(ordinal * 10 + position)
        : `${dayOf(ordinal * 10 + Math.floor(position / 24))} ${String(position % 24).padStart(2, "0")}:30:15.123456`;
    case "json":
      return JSON.stringify({ name: `${column}_${ordinal}`, number: ordinal });
    case "bytes":
      return `\\x${Buffer.from(`${column}_${ordinal}`).toString("hex")}`;
    case "enum":
      return nth(type.labels, ordinal);
    case "array": {
      const items = [ordinal, ordinal + 1].map((n) => plainValue(type.element as ValueType, { ...place, ordinal: n }));
      return arrayOf(items.filter((item) => item !== undefined));
    }
    case "other":
      return OTHERS.find(([pattern]) => pattern.test(type.name))?.[1](ordinal, place, type);
  }
}

/** The ends of the type's range, and the values that careless SQL trips on. */
export function extremeValues(type: ValueType, position = 0): string[] {
  const [length] = type.modifiers;
  switch (familyOf(type)) {
    case "number":
      return extremeNumbers(type);
    case "text":
      // A row with hundreds of long values is slow to store, and shows no more than one with a few.
      return [
        "W".repeat(Math.min(length ?? 300, position < 24 ? 2000 : 8)),
        "",
        ` Zoë O'Neil, "東京" 100%\\ `.slice(0, length),
        "0",
      ];
    case "time":
      return ["9999-12-31 00:00:00", "1900-01-01 00:00:00", "1970-01-01 00:00:00", "2024-02-29 23:59:59.999999"];
    case "json":
      return ["{}", "[]", "null", '{"a": {"b": [1.5, null, "ü"]}}'];
    case "bytes":
      return ["\\x", "\\x00ff"];
    case "enum":
      return type.labels.slice(-4).reverse();
    case "array":
      return ["{}", ...extremeValues(type.element as ValueType).map((item) => arrayOf([item, item]))];
    case "other":
      return type.name === "uuid" ? ["00000000-0000-0000-0000-000000000000"] : [];
  }
}

/** Things to try on a type that is not known here: a composite, a range or an extension's. */
export function guessedValues(ordinal: number): string[] {
  const records = [1, 2, 3, 4, 5, 6, 7, 8].map((size) => `(${Array(size).fill(ordinal < 6 ? ordinal : "")})`);
  return [
    String(ordinal),
    `a${ordinal}`,
    `[${ordinal},${ordinal + 1})`,
    `POINT(${ordinal} 1)`,
    "{}",
    "empty",
    ...records,
  ];
}

export function arrayOf(items: readonly string[]): string {
  return `{${items.map((item) => `"${item.replace(/["\\]/g, "\\$&")}"`).join(",")}}`;
}

/** Lower-case letters, distinct for each `n` while the length allows. */
export function word(n: number, length: number): string {
  const letters = [...n.toString(26)].map((digit) => String.fromCharCode(97 + Number.parseInt(digit, 26)));
  return length > 0 ? letters.join("").padStart(length, "a").slice(-length) : "";
}

export function dayOf(days: number, from = FIRST_DAY_MS): string {
  return new Date(from + days * DAY_MS).toISOString().slice(0, 10);
}

function plainNumber(type: ValueType, n: number): string {
  if (isInteger(type)) return String(n % 2 ** 15);
  const [precision = 8, scale = type.modifiers.length > 0 ? 0 : 2] = type.modifiers;
  const whole = n % 10 ** Math.max(precision - scale, 0);
  return scale > 0 ? `${whole}.${"25".slice(0, scale)}` : String(whole);
}

function extremeNumbers(type: ValueType): string[] {
  if (isInteger(type)) {
    const limit = 2n ** (type.name === "smallint" ? 15n : type.name === "integer" ? 31n : 63n);
    return [limit - 1n, -limit, 0n, -1n].map(String);
  }
  const [precision = 18, scale = type.modifiers.length > 0 ? 0 : 6] = type.modifiers;
  const largest = `0${"9".repeat(Math.max(precision - scale, 0))}.${"9".repeat(Math.max(scale, 0))}`;
  return [largest, `-${largest}`, "0", scale > 0 ? `0.${"1".padStart(scale, "0")}` : "-1"];
}

function range({ name }: ValueType, from: unknown, to: unknown): string {
  return name.includes("multi") ? `{[${from},${to})}` : `[${from},${to})`;
}
