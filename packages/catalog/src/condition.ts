import { comparisonImplies, parseComparison } from "./comparison.js";
import { canonical } from "./expression.js";
import { parseTerms, printTerms, splitTerms, type Term, withoutParentheses } from "./tokens.js";

/** A check or an index's predicate, taken apart at its ANDs and ORs. */
export type Condition = { readonly operator: "AND" | "OR"; readonly parts: readonly Condition[] } | Atom;

export interface Atom {
  readonly operator: null;
  readonly sql: string;
}

export function parseCondition(sql: string): Condition {
  return conditionOf(parseTerms(sql), false);
}

/** Postgres brackets every operand, so one level holds one kind of operator. A NOT is carried down to the atoms. */
function conditionOf(terms: readonly Term[], negated: boolean): Condition {
  const bare = withoutParentheses(terms);
  const word = (["OR", "AND"] as const).find((candidate) => bare.includes(candidate));
  if (word) {
    const parts = splitTerms(bare, word).map((part) => conditionOf(part, negated));
    return { operator: (word === "AND") === negated ? "OR" : "AND", parts };
  }
  if (bare[0] === "NOT") return conditionOf(bare.slice(1), !negated);
  return { operator: null, sql: negated ? `NOT (${printTerms(bare)})` : printTerms(bare) };
}

/** Whether every row that meets `premise` meets `conclusion`. False when that cannot be shown. */
export function implies(premise: Condition, conclusion: Condition): boolean {
  if (conclusion.operator === "AND") return conclusion.parts.every((part) => implies(premise, part));
  if (premise.operator === "OR") return premise.parts.every((part) => implies(part, conclusion));
  if (conclusion.operator === "OR" && conclusion.parts.some((part) => implies(premise, part))) return true;
  if (premise.operator !== null) return premise.parts.some((part) => implies(part, conclusion));
  return atomImplies(premise, conclusion);
}

function atomImplies(premise: Atom, conclusion: Condition): boolean {
  if (conclusion.operator === null && canonical(premise.sql) === canonical(conclusion.sql)) return premise.sql !== "?";
  const known = parseComparison(premise.sql);
  if (!known) return false;
  const alternatives = conclusion.operator === null ? [conclusion] : conclusion.parts;
  const wanted = alternatives.flatMap((part) => (part.operator === null && parseComparison(part.sql)) || []);
  // Each value of a list may meet another alternative.
  const cases = known.operator === "=" ? known.values.map((value) => ({ ...known, values: [value] })) : [known];
  return cases.every((one) => wanted.some((other) => comparisonImplies(one, other)));
}

/** Restates `n > 0` as `n >= 1`, which says more when the subject is one of these whole numbers. */
export function withClosedBounds(condition: Condition, integers: readonly string[]): Condition {
  if (condition.operator !== null) {
    return { ...condition, parts: condition.parts.map((part) => withClosedBounds(part, integers)) };
  }
  const { subject = "", operator = "", values: [bound = ""] = [] } = parseComparison(condition.sql) ?? {};
  const isWhole = (integers.includes(subject) || subject.startsWith("length(")) && /^-?\d+$/.test(bound);
  if (!isWhole || !["<", ">"].includes(operator)) return condition;
  const closed = `${subject} ${operator}= '${BigInt(bound) + (operator === ">" ? 1n : -1n)}'::bigint`;
  return { operator: "AND", parts: [condition, { operator: null, sql: closed }] };
}
