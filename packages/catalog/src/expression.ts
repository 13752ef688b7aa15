import { parseTerms, printTerms, type Term, unquote, withoutParentheses } from "./tokens.js";

const NUMBER_TYPES = /^(smallint|integer|bigint|numeric|real|double precision)$/;
/** Postgres adds and removes these casts by itself as a column's type widens. */
const IMPLICIT_CASTS = /^(text|character varying|bpchar|integer|bigint|numeric|double precision)(\[\])?$/;
const NULL_ABSORBING =
  /^(COALESCE|CASE|IS|GREATEST|LEAST|NULLIF|ROW|OR|AND|concat|concat_ws|format|num_\w+|json\w*_build_\w+)$/;

/** Leaves out the parentheses and casts that do not change a printed expression's meaning. */
export function simplify(terms: readonly Term[]): readonly Term[] {
  const result: Term[] = [];
  for (let at = 0; at < terms.length; at++) {
    const term = terms[at] as Term;
    if (term === "::") {
      const end = endOfType(terms, at + 1);
      result.push(...cast(result.pop() ?? "", printTerms(terms.slice(at + 1, end))));
      at = end - 1;
    } else if (typeof term === "string") result.push(term);
    else {
      const inner = simplify(term.terms);
      const isArguments = term.bracket === "[" || /^([a-z_"]|ANY$|ALL$|COALESCE$)/.test(String(terms[at - 1] ?? ""));
      const isOperand = inner.length === 1 || (inner.length === 2 && inner.every(isCallPart));
      result.push(...(!isArguments && isOperand ? inner : [{ bracket: term.bracket, terms: inner }]));
    }
  }
  return withoutParentheses(result);
}

function isCallPart(term: Term, at: number): boolean {
  return at === 0 ? typeof term === "string" && /^([a-z_"]|ARRAY$)/.test(term) : typeof term === "object";
}

function endOfType(terms: readonly Term[], start: number): number {
  let end = start;
  for (let term = terms[end]; typeof term === "object" || /^[a-z_".]/.test(term ?? ""); term = terms[end]) end++;
  return end;
}

function cast(operand: Term, type: string): Term[] {
  if (typeof operand === "string" && operand.startsWith("'"))
    return [NUMBER_TYPES.test(type) ? unquote(operand) : operand];
  return IMPLICIT_CASTS.test(type) ? [operand] : [operand, `::${type}`];
}

export function canonical(expression: string): string {
  return printTerms(simplify(parseTerms(expression)));
}

/** The names in an expression that may be columns. */
export function namesIn(expression: string): string[] {
  const visit = (terms: readonly Term[]): string[] =>
    terms.flatMap((term, at) => {
      if (typeof term === "object") return visit(term.terms);
      return isName(terms, at) ? [unquote(term)] : [];
    });
  return visit(simplify(parseTerms(expression)));
}

function isName(terms: readonly Term[], at: number): boolean {
  const [previous, term, next] = [terms[at - 1], terms[at], terms[at + 1]];
  const isFunction = typeof next === "object" && next.bracket === "(";
  return /^([a-z_"]|VALUE$)/.test(String(term)) && !isFunction && previous !== "COLLATE" && previous !== "::";
}

/** `replacements` gives SQL for some of the expression's columns. */
export function replaceNames(expression: string, replacements: ReadonlyMap<string, string>): string {
  const visit = (terms: readonly Term[]): Term[] =>
    terms.map((term, at) => {
      if (typeof term === "object") return { ...term, terms: visit(term.terms) };
      return (isName(terms, at) && replacements.get(unquote(term))) || term;
    });
  return replacements.size === 0 ? expression : printTerms(visit(parseTerms(expression)));
}

/** Whether a NULL in any of the expression's columns makes it NULL. */
export function isStrict(expression: string): boolean {
  const visit = (term: Term): boolean =>
    typeof term === "object" ? term.terms.every(visit) : !NULL_ABSORBING.test(term);
  return parseTerms(expression).every(visit);
}
