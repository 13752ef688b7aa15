interface TypeName {
  readonly base: string;
  readonly modifiers: readonly number[];
  readonly array: boolean;
}

const INTEGER_DIGITS: Readonly<Record<string, number>> = { smallint: 5, integer: 10, bigint: 19 };
const TEXT = ["text", "character varying"];
const WIDER_BASES: Readonly<Record<string, readonly string[]>> = {
  smallint: ["integer", "bigint", "real", "double precision"],
  integer: ["bigint", "double precision"],
  real: ["double precision"],
  cidr: ["inet"],
};
const MICROSECOND_DIGITS = 6;

/** Whether `to` holds every value of `from` unchanged. Both are spelt as Postgres prints them. */
export function isWidening(from: string, to: string): boolean {
  const [a, b] = [parseType(from), parseType(to)];
  if (a.array !== b.array) return false;
  if (from === to) return true;
  if (b.base === "numeric") return fitsNumeric(a, b);
  if (TEXT.includes(a.base) && TEXT.includes(b.base)) return fitsSize(a, b, Number.POSITIVE_INFINITY);
  if (a.base !== b.base) return WIDER_BASES[a.base]?.includes(b.base) ?? false;
  if (/^(time|interval)/.test(a.base)) return fitsSize(a, b, MICROSECOND_DIGITS);
  return ["character", "bit varying"].includes(a.base) && fitsSize(a, b, Number.POSITIVE_INFINITY);
}

export function parseType(type: string): TypeName {
  const modifiers = /\(([-\d,]+)\)/.exec(type)?.[1]?.split(",").map(Number) ?? [];
  return { base: type.replace(/\([-\d,]+\)|\[\]$/g, ""), modifiers, array: type.endsWith("[]") };
}

function fitsSize(from: TypeName, to: TypeName, unstated: number): boolean {
  return (from.modifiers[0] ?? unstated) <= (to.modifiers[0] ?? unstated);
}

function fitsNumeric(from: TypeName, to: TypeName): boolean {
  const digits = INTEGER_DIGITS[from.base];
  if (digits === undefined && from.base !== "numeric") return false;
  const [precision, scale = 0] = digits === undefined ? from.modifiers : [digits];
  const [toPrecision, toScale = 0] = to.modifiers;
  if (toPrecision === undefined) return true;
  return precision !== undefined && toScale >= scale && toPrecision - toScale >= precision - scale;
}
