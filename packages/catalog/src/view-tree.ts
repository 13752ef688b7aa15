/** What a view computes, from Postgres's stored query. The strings serve only to be compared with one another. */
export interface ViewShape {
  /** The oids of the relations that it reads, its own left out. */
  readonly sources: readonly number[];
  /** All that chooses rows: WHERE, HAVING and LIMIT. Empty when there is none. */
  readonly filter: string;
  readonly columns: readonly ViewColumn[];
}

interface ViewColumn {
  readonly expression: string;
  /** The source's column that it shows unchanged, or 0. */
  readonly sourceNumber: number;
}

/** Positions in the query's text or among its tables, and types, which follow the tables' own. */
const INCIDENTAL =
  / :(\w*location|list_start|list_end|varno|\w+syn|aggno|aggtransno|var(type|typmod|collid)) -?\d+| :varnullingrels \([^)]*\)/g;

export function shapeOf(tree: string, ownOid: number): ViewShape {
  const query = fieldsOf(tree.slice(1, -1));
  const filters = [
    fieldsOf(query.get("jointree") ?? "").get("quals"),
    query.get("havingQual"),
    query.get("limitCount"),
  ];
  const sources = [...tree.matchAll(/:relid (\d+)/g)].map(([, oid]) => Number(oid));
  return {
    sources: [...new Set(sources)].filter((oid) => oid !== ownOid),
    filter: filters
      .map((filter) => (filter === "<>" ? "" : (filter ?? "")))
      .join("")
      .replace(INCIDENTAL, ""),
    columns: itemsOf(query.get("targetList") ?? "")
      .map(fieldsOf)
      .map((entry) => ({
        expression: (entry.get("expr") ?? "").replace(INCIDENTAL, ""),
        sourceNumber: Number(entry.get("resorigcol")),
      })),
  };
}

/** `{NODE :name value :name value}` */
function fieldsOf(node: string): Map<string, string> {
  const items = itemsOf(node);
  return new Map(items.flatMap((item, at) => (item.startsWith(":") ? [[item.slice(1), items[at + 1] ?? ""]] : [])));
}

/** The words and bracketed parts directly inside a pair of brackets. */
function itemsOf(bracketed: string): string[] {
  const items: string[] = [];
  let depth = 0;
  let start = 0;
  for (const { 0: token, index } of bracketed.matchAll(/(?:\\.|[^\s(){}\\])+|[(){}]/gs)) {
    if (token === ")" || token === "}") depth--;
    else if (depth === 1) start = index;
    if (token === "(" || token === "{") depth++;
    else if (depth === 1) items.push(bracketed.slice(start, index + token.length));
  }
  return items;
}
