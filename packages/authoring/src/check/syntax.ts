import { parse } from "@babel/parser";

/** A node of Babel's syntax tree, typed as loosely as a generic walk needs. */
export interface Syntax {
  readonly type: string;
  readonly loc: { readonly start: { readonly line: number } };
  readonly [field: string]: unknown;
}

export function parseSource(text: string, file: string): Syntax {
  const plugins = /x$/.test(file) ? (["typescript", "jsx"] as const) : (["typescript"] as const);
  const options = {
    sourceType: "module",
    errorRecovery: true,
    createImportExpressions: true,
    attachComment: false,
  } as const;
  return parse(text, { ...options, plugins: [...plugins, "decorators"] }).program as unknown as Syntax;
}

export function isSyntax(value: unknown): value is Syntax {
  return typeof (value as Syntax | undefined)?.type === "string";
}

function childrenOf(node: Syntax): Syntax[] {
  return Object.values(node).flat().filter(isSyntax);
}

/** Each node with the nodes above it, nearest first. */
export function* walk(node: Syntax, above: readonly Syntax[] = []): Generator<[Syntax, readonly Syntax[]]> {
  yield [node, above];
  for (const child of childrenOf(node)) yield* walk(child, [node, ...above]);
}

/** The value of a string, or of a template with nothing to fill in. */
export function constantOf(node: unknown): string | undefined {
  if (!isSyntax(node)) return undefined;
  if (node.type === "StringLiteral") return node.value as string;
  const parts = node.type === "TemplateLiteral" ? (node.quasis as { value: { cooked: string } }[]) : [];
  return parts.length === 1 ? parts[0]?.value.cooked : undefined;
}

export function isIdentifier(node: unknown, name: string): boolean {
  return isSyntax(node) && node.type === "Identifier" && node.name === name;
}

/** The name in `a.name`, `a["name"]` or `{ name: a }`, if it is known before the code runs. */
export function keyName(node: Syntax): string | undefined {
  const key = (node.property ?? node.key) as Syntax | undefined;
  return !node.computed && key?.type === "Identifier" ? (key.name as string) : constantOf(key);
}

/** Whether a declaration in one of the enclosing scopes gives `name` a meaning of its own. Imports do not count. */
export function isDeclared(name: string, above: readonly Syntax[]): boolean {
  return above.some((scope) => {
    const statements = [scope.body, scope.init, scope.left].flat().filter(isSyntax);
    const declarations = statements.map((it) => (isSyntax(it.declaration) ? it.declaration : it));
    const patterns = [
      scope.params,
      scope.param,
      ...declarations.map((it) =>
        it.type === "VariableDeclaration" ? it.declarations : it.type.endsWith("Declaration") && it.id,
      ),
    ];
    return patterns.flat().some((pattern) => binds(pattern, name));
  });
}

function binds(pattern: unknown, name: string): boolean {
  if (!isSyntax(pattern)) return false;
  if (pattern.type === "Identifier") return pattern.name === name;
  const { id, left, argument, value, properties, elements, parameter } = pattern;
  return [id, left, argument, value, properties, elements, parameter].flat().some((part) => binds(part, name));
}
