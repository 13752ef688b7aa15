import { simplify } from "./expression.js";
import { parseTerms, printTerms, splitTerms, type Term, unquote, withoutParentheses } from "./tokens.js";

/** `subject` against constants. `=` means any of them, and `<>` none. */
export interface Comparison {
  readonly subject: string;
  readonly operator: string;
  readonly values: readonly string[];
}

const MIRRORED: Readonly<Record<string, string>> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "<>": "<>" };
const NEGATED: Readonly<Record<string, string>> = { "<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "<>", "<>": "=" };

/** Undefined for a condition that is anything else. */
export function parseComparison(sql: string): Comparison | undefined {
  return comparisonOf(simplify(parseTerms(sql)));
}

function comparisonOf(terms: readonly Term[]): Comparison | undefined {
  if (terms[0] === "NOT") {
    const inner = comparisonOf(withoutParentheses(terms.slice(1)));
    return inner && { ...inner, operator: NEGATED[inner.operator] as string };
  }
  const at = terms.findIndex((term) => typeof term === "string" && Object.hasOwn(MIRRORED, term));
  if (at < 0 || terms.includes("CASE")) return undefined;
  const [left, operator, right] = [terms.slice(0, at), terms[at] as string, terms.slice(at + 1)];
  const subjectOf = (side: readonly Term[]): string =>
    printTerms(side).replace(/^(char|character)_length\(/, "length(");
  const values = constantsOf(right, operator);
  if (values) return { subject: subjectOf(left), operator, values };
  const mirrored = constantsOf(left, operator);
  return mirrored && { subject: subjectOf(right), operator: MIRRORED[operator] as string, values: mirrored };
}

function constantsOf(terms: readonly Term[], operator: string): string[] | undefined {
  const [first, second] = terms;
  const isList = (first === "ANY" && operator === "=") || (first === "ALL" && operator === "<>");
  const values = isList && typeof second === "object" ? elementsOf(second.terms) : [printTerms(terms)];
  return values?.every((value) => /^(-?[\d.]+|'(?:[^']|'')*'|true|false)$/.test(value)) ? values : undefined;
}

/** `ARRAY['a', 'b']`, or `'{a,b}'` if it holds only words. */
function elementsOf([first, second]: readonly Term[]): string[] | undefined {
  if (first === "ARRAY" && typeof second === "object") return splitTerms(second.terms, ",").map(printTerms);
  const words = /^'\{([a-z]\w*(?:,[a-z]\w*)*)\}'$/.exec(String(first))?.[1]?.split(",");
  return words?.map((word) => `'${word}'`);
}

export function comparisonImplies(known: Comparison, wanted: Comparison): boolean {
  if (known.subject !== wanted.subject) return false;
  if (known.operator === "=")
    return known.values.every((value) => holds(value, wanted.operator, wanted.values) === true);
  if (wanted.operator === "<>")
    return wanted.values.every((value) => holds(value, known.operator, known.values) === false);
  if (known.operator === "<>" || known.operator[0] !== wanted.operator[0]) return false;
  const bound = known.operator.length === 1 ? `${known.operator}=` : wanted.operator;
  return holds(known.values[0] as string, bound, wanted.values) === true;
}

/** Undefined when only Postgres could say. */
function holds(value: string, operator: string, others: readonly string[]): boolean | undefined {
  if (operator === "=" || operator === "<>") {
    return others.some((other) => other === value || order(value, other) === 0) === (operator === "=");
  }
  const sign = order(value, others[0] as string);
  if (Number.isNaN(sign)) return undefined;
  return sign === 0 ? operator.endsWith("=") : sign < 0 === operator.startsWith("<");
}

/** NaN for constants whose order depends on their type or collation. */
function order(a: string, b: string): number {
  if ([a, b].every((value) => /^-?\d+$/.test(value))) return Math.sign(Number(BigInt(a) - BigInt(b)));
  if ([a, b].every((value) => /^'\d{4}-\d\d-\d\d[ \d:+-]*'$/.test(value))) {
    return Math.sign(Date.parse(unquote(a)) - Date.parse(unquote(b)));
  }
  return Math.sign(Number(a) - Number(b));
}
