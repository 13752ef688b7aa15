/**
 * A schema as plain data, read from Drizzle objects or folded from DDL. Types and expressions are SQL text.
 * Nothing here is stored, so the shape may change freely.
 */
export interface Model {
  readonly tables: Map<string, Table>;
  readonly enums: Map<string, Enum>;
  readonly sequences: Map<string, Sequence>;
  readonly views: Map<string, View>;
}

export interface Named {
  /** Undefined in the target schema. */
  schema?: string | undefined;
  name: string;
}

export interface Table extends Named {
  columns: Column[];
  constraints: Constraint[];
  policies: Policy[];
  rowSecurity: boolean;
  /** The name under which a Drizzle schema exported it. */
  exportName?: string | undefined;
  /** Made by `CREATE TABLE AS` or the like, so it has columns that only a database could list. */
  opaque?: boolean;
  /** It has partitions or triggers, which may refuse a row that its columns accept. */
  guarded?: boolean;
  retired?: boolean;
}

export interface Column {
  name: string;
  type: string;
  notNull: boolean;
  default?: string | undefined;
  generated?: string | undefined;
  identity?: Identity | undefined;
  drizzle?: DrizzleColumn | undefined;
  retired?: boolean;
}

/** What a Drizzle definition says beyond the DDL. */
export interface DrizzleColumn {
  readonly key: string;
  /** Undefined for an enum or a custom type. */
  readonly builder?: Builder | undefined;
  /** The default as a JavaScript value, and the SQL that it stood for. */
  readonly literal?: { readonly value: unknown; readonly sql: string } | undefined;
  /** The app's functions on this column, which cannot be frozen. */
  readonly closures: readonly string[];
}

/** A call such as `varchar(name, { length: 20 })`. */
export interface Builder {
  readonly name: string;
  readonly options?: Readonly<Record<string, unknown>>;
}

export interface Identity {
  always: boolean;
  name?: string | undefined;
  options: SequenceOptions;
}

export interface SequenceOptions {
  increment?: number | string;
  minValue?: number | string;
  maxValue?: number | string;
  startWith?: number | string;
  cache?: number | string;
  cycle?: boolean;
}

/** Indexes count as constraints here: both are named parts of a table that go when one of their columns does. */
export type Constraint = { name: string; declared?: boolean } & (
  | { kind: "primary"; columns: string[]; inline: boolean }
  | { kind: "unique"; columns: string[]; nullsNotDistinct: boolean }
  | { kind: "foreign"; columns: string[]; target: Named; targetColumns: string[]; onDelete: string; onUpdate: string }
  | { kind: "check"; expression: string }
  | IndexDefinition
);

export interface IndexDefinition {
  kind: "index";
  unique: boolean;
  method: string;
  keys: IndexKey[];
  where?: string | undefined;
  with?: Readonly<Record<string, unknown>> | undefined;
  concurrently?: boolean | undefined;
}

export type IndexKey = ({ column: string } | { expression: string }) & {
  descending: boolean;
  nullsFirst: boolean;
  opClass?: string | undefined;
};

export interface Policy {
  name: string;
  permissive: boolean;
  command: string;
  roles: string[];
  using?: string | undefined;
  withCheck?: string | undefined;
  declared?: boolean;
}

export interface Enum extends Named {
  values: string[];
}

export interface Sequence extends Named {
  options: SequenceOptions;
}

export interface View extends Named {
  materialized: boolean;
  query: string;
  /** As in `WITH (...)`. */
  options: Readonly<Record<string, unknown>>;
  declared?: boolean;
  retired?: boolean;
}

export function emptyModel(): Model {
  return { tables: new Map(), enums: new Map(), sequences: new Map(), views: new Map() };
}

export function emptyTable({ schema, name }: Named): Table {
  return { schema, name, columns: [], constraints: [], policies: [], rowSecurity: false };
}

/** Drizzle cannot tell `public` from the target schema, so neither do we. */
export function named(schema: string | undefined, name: string): Named {
  return { schema: schema === "public" ? undefined : schema || undefined, name };
}

/** The name that `retires` uses, and the key of a model's maps. */
export function keyOf({ schema, name }: Named): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

export function findColumn(table: Table | undefined, name: string): Column | undefined {
  return table?.columns.find((column) => column.name === name);
}

export function primaryKeyOf(table: Table | undefined): string[] {
  return table?.constraints.find((constraint) => constraint.kind === "primary")?.columns ?? [];
}
