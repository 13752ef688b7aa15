import { simplify } from "./expression.js";
import { parseTerms, printTerms, splitTerms, type Term, unquote, withoutParentheses } from "./tokens.js";

/** A check or an index's predicate, taken apart at its ANDs and ORs. */
export type Condition = { readonly operator: "AND" | "OR"; readonly parts: readonly Condition[] } | Atom;

export interface Atom {
  readonly operator: null;
  readonly sql: string;
}

/** `subject` against constants. `=` means any of them, and `<>` none. */
interface Comparison {
  readonly subject: string;
  readonly operator: string;
  readonly values: readonly string[];
}

const MIRRORED: Readonly<Record<string, string>> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "<>": "<>" };

export function parseCondition(sql: string): Condition {
  const visit = (terms: readonly Term[]): Condition => {
    const bare = withoutParentheses(terms);
    // Postgres brackets every operand, so one level holds one kind of operator.
    const operator = (["OR", "AND"] as const).find((word) => bare.includes(word));
    return operator
      ? { operator, parts: splitTerms(bare, operator).map(visit) }
      : { operator: null, sql: printTerms(bare) };
  };
  return visit(parseTerms(sql));
}

/** Whether every row that meets `premise` meets `conclusion`. False when that cannot be shown. */
export function implies(premise: Condition, conclusion: Condition): boolean {
  if (conclusion.operator === "AND") return conclusion.parts.every((part) => implies(premise, part));
  if (premise.operator === "OR") return premise.parts.every((part) => implies(part, conclusion));
  if (premise.operator === null && conclusion.operator === null) return atomImplies(premise, conclusion);
  return (
    (premise.operator === "AND" && premise.parts.some((part) => implies(part, conclusion))) ||
    (conclusion.operator === "OR" && conclusion.parts.some((part) => implies(premise, part)))
  );
}

/** Restates `n > 0` as `n >= 1`, which says more when the subject is one of these whole numbers. */
export function withClosedBounds(condition: Condition, integers: readonly string[]): Condition {
  if (condition.operator !== null) {
    return { ...condition, parts: condition.parts.map((part) => withClosedBounds(part, integers)) };
  }
  const {
    subject = "",
    operator = "",
    values: [bound = ""] = [],
  } = comparisonOf(simplify(parseTerms(condition.sql))) ?? {};
  const isWhole = (integers.includes(subject) || subject.startsWith("length(")) && /^-?\d+$/.test(bound);
  if (!isWhole || !["<", ">"].includes(operator)) return condition;
  const closed = `${subject} ${operator}= '${BigInt(bound) + (operator === ">" ? 1n : -1n)}'::bigint`;
  return { operator: "AND", parts: [condition, { operator: null, sql: closed }] };
}

function atomImplies(premise: Atom, conclusion: Atom): boolean {
  const [a, b] = [simplify(parseTerms(premise.sql)), simplify(parseTerms(conclusion.sql))];
  if (printTerms(a) === printTerms(b)) return premise.sql !== "?";
  const [known, wanted] = [comparisonOf(a), comparisonOf(b)];
  return known !== undefined && known.subject === wanted?.subject && comparisonImplies(known, wanted);
}

function comparisonOf(terms: readonly Term[]): Comparison | undefined {
  const at = terms.findIndex((term) => typeof term === "string" && Object.hasOwn(MIRRORED, term));
  if (at < 0) return undefined;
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
  const [word, array] = isList && typeof second === "object" ? second.terms : [];
  const items = word === "ARRAY" && typeof array === "object" ? splitTerms(array.terms, ",") : [terms];
  const values = items.map(printTerms);
  return values.every((value) => /^(-?[\d.]+|'.*'|true|false)$/s.test(value)) ? values : undefined;
}

function comparisonImplies(known: Comparison, wanted: Comparison): boolean {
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
