import type { Row } from "../scratch/sql.js";
import { mineValues } from "./mine.js";
import { nth } from "./random.js";
import type { Field, Table } from "./table.js";
import { familyOf } from "./types.js";
import { word } from "./values.js";

const MOST_ROWS = 8;
/** What follows a column's name, up to the end of its condition. */
const CONDITION =
  /^["')\s]*(?:\s*between\b.*?\band\b)?(?:'(?:[^']|'')*'|(?!\b(?:and|or|from|where|set|returning)\b)[^;']){0,200}/is;

/**
 * Values that `code` compares the table's columns with. `DELETE ... WHERE status = 'void'` does no harm to made-up
 * rows unless one of them is void.
 */
export function hintsFrom(code: string, table: Table): Row[] {
  const linked = new Set(table.links.flatMap(({ columns }) => columns));
  const hinted = table.fields
    .filter(({ name }) => !linked.has(name) && name !== table.mapping?.blobColumn)
    .map((field) => ({ name: field.name, values: valuesFor(field, code) }))
    .filter(({ values }) => values.length > 0);
  const count = Math.min(
    MOST_ROWS,
    hinted.reduce((product, { values }) => product * values.length, 1),
  );
  if (hinted.length === 0) return [];
  const longest = Math.max(...hinted.map(({ values }) => values.length));
  // Every value once, and then the columns out of step, for other combinations.
  return Array.from({ length: count }, (_, turn) => {
    const shift = Math.floor(turn / longest);
    return new Map(hinted.map(({ name, values }, index) => [name, nth(values, turn + shift * index) ?? null]));
  });
}

function valuesFor({ name, type }: Field, code: string): string[] {
  const spelling = name.replace(/[^\w]/g, ".").replaceAll("_", "_?");
  const conditions = [...code.matchAll(new RegExp(`(?<![\\w'])${spelling}(?!\\w)`, "gi"))]
    .map(({ index, 0: found }) => ({
      lead: code.slice(Math.max(0, index - 80), index),
      rest: code.slice(index + found.length),
    }))
    .filter(({ lead, rest }) => !isAssignment(lead, rest))
    .map(({ rest }) => CONDITION.exec(rest)?.[0] ?? "");
  // A number beside a text column is a length only when it is compared.
  const relevant = conditions.filter((text) => familyOf(type) !== "text" || /'|[<>=]/.test(text));
  if (relevant.length === 0) return [];
  const { exact } = mineValues(relevant.join(" "), type);
  // `replace(email, 'a', 'b')` looks for a part of the value, and two whole ones might collide once replaced.
  const inCall = familyOf(type) === "text" && relevant.every((text) => /^"?\s*,/.test(text));
  return exact.map((value, index) => (inCall ? `${word(index, 1)}${value}` : value));
}

/** A row that has the assigned value already would hide the assignment. */
function isAssignment(lead: string, rest: string): boolean {
  return /^"?\s*:(?!:)/.test(rest) || (/(\bset|,)\s*"?$/i.test(lead) && /^"?\s*=/.test(rest));
}
