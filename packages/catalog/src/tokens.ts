/** SQL as Postgres prints it: tokens, with each bracketed stretch as one group. */
export type Term = string | Group;

export interface Group {
  readonly bracket: "(" | "[";
  readonly terms: readonly Term[];
}

const TOKEN =
  /E?'(?:[^']|'')*'|"(?:[^"]|"")*"|\d+(?:\.\d+)?(?:e[+-]?\d+)?|[\p{L}_][\p{L}\d_$]*|::|[-+*/<>=~!@#%^&|`?]+|\S/gu;

export function parseTerms(sql: string): Term[] {
  const open: Term[][] = [[]];
  for (const [token] of sql.matchAll(TOKEN)) {
    if (token === "(" || token === "[") {
      const terms: Term[] = [];
      open.at(-1)?.push({ bracket: token, terms });
      open.push(terms);
    } else if ((token === ")" || token === "]") && open.length > 1) open.pop();
    else open.at(-1)?.push(token);
  }
  return open[0] ?? [];
}

export function printTerms(terms: readonly Term[]): string {
  const printed = terms.map((term) =>
    typeof term === "string" ? term : `${term.bracket}${printTerms(term.terms)}${term.bracket === "(" ? ")" : "]"}`,
  );
  const isCall = (at: number): boolean =>
    typeof terms[at] !== "string" && /[a-z\d_"]$|^ARRAY$/.test(printed[at - 1] ?? "");
  const joins = (at: number): boolean =>
    at === 0 || isCall(at) || /^(,|::|\.)$/.test(printed[at] ?? "") || /^(::|\.)$/.test(printed[at - 1] ?? "");
  return printed.map((text, at) => (joins(at) ? text : ` ${text}`)).join("");
}

export function splitTerms(terms: readonly Term[], separator: string): Term[][] {
  const parts: Term[][] = [[]];
  for (const term of terms) {
    if (term === separator) parts.push([]);
    else parts.at(-1)?.push(term);
  }
  return parts;
}

export function withoutParentheses(terms: readonly Term[]): readonly Term[] {
  const [only] = terms;
  return terms.length === 1 && typeof only === "object" && only.bracket === "("
    ? withoutParentheses(only.terms)
    : terms;
}

/** The text of a quoted name or string. Any other token is returned as it is. */
export function unquote(token: string): string {
  const quote = token[0];
  return quote === '"' || quote === "'" ? token.slice(1, -1).replaceAll(quote + quote, quote) : token;
}
