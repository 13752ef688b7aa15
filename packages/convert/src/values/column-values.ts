import { isMessage } from "@bufbuild/protobuf";
import type { Cell, Tally } from "../mapping.js";
import { parseCidr, parseUuid } from "./addresses.js";
import { formatTimestamp, type Instant } from "./timestamp.js";

/** From what a to-row function returned, never null, to the value that its column holds, as Drizzle takes it. */
type Fit = (value: unknown, tally: Tally) => unknown;

// With the u flag this matches only lone surrogates, which stand for bytes that were not UTF-8.
const UNSTORABLE = /[\0\p{Surrogate}]/u;

export function fitFor(sqlType: string): Fit {
  if (sqlType.endsWith("[]")) return fitList(sqlType.slice(0, -2));
  if (sqlType === "uuid") return fitParsed(parseUuid);
  if (sqlType === "cidr") return fitParsed(parseCidr);
  if (isJson(sqlType)) return fitJson;
  if (sqlType.startsWith("numeric")) return (value) => String(value);
  const zone = /^timestamp(tz|.* with time zone)/.test(sqlType) ? "+00" : "";
  return (value, tally) => {
    if (typeof value === "string") return cleanText(value, tally);
    if (typeof value !== "object" || !isInstant(value)) return value;
    const text = formatTimestamp(value);
    if (text === null) tally.cleaned++;
    return text && text + zone;
  };
}

/** From a fitted value, never null, to the form that Postgres reads. */
export function cellFor(sqlType: string): (value: unknown) => Cell {
  if (sqlType === "jsonb") return jsonbText;
  if (sqlType === "json") return (value) => JSON.stringify(value);
  if (sqlType === "bytea") return (value) => (value instanceof Uint8Array ? value : Buffer.from(String(value)));
  return (value) => (typeof value === "string" ? value : textOf(value));
}

function isJson(sqlType: string): boolean {
  return sqlType === "jsonb" || sqlType === "json";
}

// Reads a field rather than using `in`, which would make a view decode itself.
function isInstant(value: unknown): value is Instant {
  return typeof (value as Partial<Instant>).seconds === "bigint";
}

function cleanText(text: string, tally: Tally): string {
  if (!UNSTORABLE.test(text)) return text;
  tally.cleaned++;
  return text.split(UNSTORABLE).join("");
}

function fitParsed(parse: (text: string) => string | null): Fit {
  return (value, tally) => {
    if (value === "") return null;
    const parsed = parse(String(value));
    if (parsed === null) tally.cleaned++;
    return parsed;
  };
}

function fitList(itemType: string): Fit {
  const fit = fitFor(itemType);
  return (value, tally) => {
    const items = value as readonly unknown[];
    if (items.length === 0 && itemType === "text") return null;
    return items.map((item) => (item === null || item === undefined ? null : fit(item, tally)));
  };
}

/** Values that a JSON number cannot carry exactly become strings, as in protobuf's own JSON. */
function fitJson(value: unknown, tally: Tally): unknown {
  if (typeof value === "string") return cleanText(value, tally);
  if (typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value))) return String(value);
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  if (Array.isArray(value)) return value.map((item) => fitJson(item, tally));
  const entries = Object.entries(value).filter(([key]) => !(key.startsWith("$") && isMessage(value)));
  return Object.fromEntries(entries.map(([key, item]) => [cleanText(key, tally), fitJson(item, tally)]));
}

/** Spaced and ordered as Postgres prints it, so that a stored value can be compared as text. */
function jsonbText(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(jsonbText).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "null";
  const members = Object.entries(value)
    .filter(([, item]) => item !== undefined)
    .map(([key, item]) => ({ bytes: Buffer.from(key), text: `${JSON.stringify(key)}: ${jsonbText(item)}` }))
    .sort((a, b) => a.bytes.length - b.bytes.length || Buffer.compare(a.bytes, b.bytes));
  return `{${members.map(({ text }) => text).join(", ")}}`;
}

function textOf(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString("hex")}`;
  return Array.isArray(value) ? `{${value.map(arrayItem).join(",")}}` : String(value);
}

/** Quoted only where Postgres would, so that the text equals what it prints. */
function arrayItem(item: unknown): string {
  if (item === null) return "NULL";
  const text = textOf(item);
  return /^$|^null$|[ \t\n\r\v\f"\\{},]/i.test(text) ? `"${text.replace(/["\\]/g, "\\$&")}"` : text;
}
