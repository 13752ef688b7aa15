import { constantText, findAll, namesOf, parseExpression } from "./expression.js";
import { type Column, keyOf, type Model, type Named, named } from "./model.js";

/** `name` is Postgres's internal one, such as `int4` or `timestamptz`. */
export interface ParsedType extends Named {
  readonly modifiers: readonly string[];
  /** One for each array dimension; -1 where it has no size. */
  readonly bounds: readonly number[];
}

const SERIALS: Readonly<Record<string, string>> = {
  smallserial: "int2",
  serial2: "int2",
  serial: "int4",
  serial4: "int4",
  bigserial: "int8",
  serial8: "int8",
};

export function parseType(sql: string): ParsedType {
  const { names, typmods = [], arrayBounds } = findAll(parseExpression(`NULL::${sql}`), "TypeCast")[0]?.typeName ?? {};
  const [name = "", schema] = namesOf(names).reverse();
  return {
    ...named(schema === "pg_catalog" ? undefined : schema, name),
    modifiers: typmods.map((node) => ("A_Const" in node ? constantText(node.A_Const) : namesOf(node).join("."))),
    bounds: findAll(arrayBounds, "Integer").map(({ ival = 0 }) => ival),
  };
}

/** The integer type under a serial; undefined for any other type. */
export function integerUnder(type: string): string | undefined {
  const { name } = parseType(type);
  return Object.hasOwn(SERIALS, name) ? SERIALS[name] : undefined;
}

/** The type as the catalog would hold it: no serials, and no array sizes or depths. */
export function storedType(sql: string): ParsedType {
  const type = parseType(integerUnder(sql) ?? sql);
  const modifiers = type.name === "numeric" && type.modifiers.length === 1 ? [...type.modifiers, "0"] : type.modifiers;
  return { ...type, modifiers, bounds: type.bounds.length > 0 ? [-1] : [] };
}

export function isSameType(a: string, b: string): boolean {
  return a === b || JSON.stringify(storedType(a)).toLowerCase() === JSON.stringify(storedType(b)).toLowerCase();
}

export function enumOf(column: Column, model: Model): ReturnType<Model["enums"]["get"]> {
  return model.enums.get(keyOf(parseType(column.type)));
}

/** Whether an insert may leave the column out although it is `NOT NULL`. */
export function fillsItself(column: Column): boolean {
  return (column.default ?? column.generated ?? column.identity ?? integerUnder(column.type)) !== undefined;
}

export function isRequired(column: Column): boolean {
  return column.notNull && !fillsItself(column);
}
