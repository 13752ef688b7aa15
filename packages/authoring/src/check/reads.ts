import { constantOf, isDeclared, isIdentifier, isSyntax, keyName, type Syntax, walk } from "./syntax.js";

export interface Import {
  readonly line: number;
  /** Undefined when it is computed as the code runs. */
  readonly specifier: string | undefined;
}

export function findImports(program: Syntax): Import[] {
  return [...walk(program)].flatMap(([node]) => {
    const source = importedBy(node);
    return source ? [{ line: node.loc.start.line, specifier: constantOf(source) }] : [];
  });
}

function importedBy(node: Syntax): unknown {
  if (/^(Import(Declaration|Expression)|Export(Named|All)Declaration)$/.test(node.type)) return node.source;
  if (node.type === "TSExternalModuleReference") return node.expression;
  if (node.type === "TSImportType") return node.argument;
  return node.type === "CallExpression" && isRequire(node.callee as Syntax)
    ? (node.arguments as unknown[])[0]
    : undefined;
}

function isRequire(callee: Syntax): boolean {
  return (
    isIdentifier(callee, "require") ||
    (callee.type === "CallExpression" && isIdentifier(callee.callee, "createRequire"))
  );
}

const ENVIRONMENT = ["env", "argv", "loadEnvFile"];
const HOLDERS = ["process", "Bun", "Deno"];
const WRAPPERS = /^(TS(As|Satisfies|NonNull)Expression|TSTypeAssertion|AwaitExpression)$/;
const MEMBER = /^(Optional)?MemberExpression$/;

/** The lines that read the environment, or pass `process` on to where it cannot be followed. */
export function findEnvironmentReads(program: Syntax): number[] {
  const nodes = [...walk(program)];
  const specifiers = nodes
    .filter(([node]) => /^(Import|ExportNamed)Declaration$/.test(node.type) && isProcessModule(node.source))
    .flatMap(([node]) => node.specifiers as Syntax[]);
  const importedName = (it: Syntax): string =>
    String(((it.imported ?? (it.exported && it.local)) as Syntax)?.name ?? "default");
  const aliases = specifiers
    .filter((it) => importedName(it) === "default")
    .map((it) => (it.local as Syntax | undefined)?.name);

  const holds = (node: Syntax, above: readonly Syntax[]): boolean => {
    if (node.type === "MetaProperty") return true;
    if (/^(Import|Call)Expression$/.test(node.type)) return isProcessModule(importedBy(node));
    if (MEMBER.test(node.type)) return isGlobal(node.object as Syntax) && HOLDERS.includes(keyName(node) ?? "");
    if (node.type === "ObjectProperty")
      return keyName(node) === "process" && isSyntax(above[1]?.init) && isGlobal(above[1].init);
    const name = node.type === "Identifier" ? (node.name as string) : "";
    return [...HOLDERS, ...aliases].includes(name) && isValue(node, above[0] as Syntax) && !isDeclared(name, above);
  };
  const reads = [
    ...specifiers.filter((it) => ENVIRONMENT.includes(importedName(it))),
    ...nodes.filter(([node, above]) => holds(node, above) && exposesEnvironment(node, above)).map(([node]) => node),
  ];
  return [...new Set(reads.map((node) => node.loc.start.line))];
}

function isProcessModule(source: unknown): boolean {
  return /^(node:)?process$/.test(constantOf(source) ?? "");
}

function isGlobal(node: Syntax): boolean {
  if (WRAPPERS.test(node.type) && isSyntax(node.expression)) return isGlobal(node.expression);
  return isIdentifier(node, "globalThis") || isIdentifier(node, "global");
}

/** As opposed to a property's name, an import's name or a part of a type. */
function isValue(node: Syntax, parent: Syntax): boolean {
  if (parent.type.endsWith("Specifier") || (parent.type.startsWith("TS") && !WRAPPERS.test(parent.type))) return false;
  return Boolean(parent.computed) || (parent.property !== node && parent.key !== node && parent.id !== node);
}

function exposesEnvironment(node: Syntax, [parent, ...above]: readonly Syntax[]): boolean {
  if (parent === undefined || parent.operator === "typeof") return false;
  if (WRAPPERS.test(parent.type)) return exposesEnvironment(parent, above);
  const isEnvironment = (access: Syntax): boolean => ENVIRONMENT.includes(keyName(access) ?? "env");
  if (MEMBER.test(parent.type) && parent.object === node) {
    return keyName(parent) === "default" ? exposesEnvironment(parent, above) : isEnvironment(parent);
  }
  const pattern = parent.type === "VariableDeclarator" ? (parent.id as Syntax) : undefined;
  return pattern?.type === "ObjectPattern" ? (pattern.properties as Syntax[]).some(isEnvironment) : true;
}
