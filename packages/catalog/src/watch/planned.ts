import type { Session } from "@migrator/postgres/internal/database";
import { parseSql, type Statement } from "@migrator/postgres/internal/parse";
import { quoteIdentifier, quoteLiteral } from "@migrator/registry/internal/sql";
import type { IndexStmt, RangeVar } from "libpg-query";
import type { Catalog, Index, Relation } from "../catalog.js";
import { namesOf } from "./additive.js";
import { readRelation } from "./changes.js";

export interface PlannedChange {
  readonly before: Catalog;
  readonly after: Catalog;
}

const NAME = String.raw`(?:"(?:[^"]|"")*"|[^\s".(]+)`;
const QUALIFIED_NAME = new RegExp(String.raw`^${NAME}(?:\s*\.\s*${NAME})*`);

/**
 * What a statement that cannot run in a transaction would do to the catalog, as a function to call in one.
 * Undefined for those that break nothing, such as VACUUM or a plain index.
 */
export function plannedChange(statement: Statement): ((session: Session) => Promise<PlannedChange>) | undefined {
  const { node } = statement;
  if ("IndexStmt" in node && node.IndexStmt.unique) return (session) => indexBuilt(session, statement.text);
  if ("DropStmt" in node && node.DropStmt.removeType === "OBJECT_INDEX") {
    const [index] = node.DropStmt.objects ?? [];
    return (session) => indexDropped(session, index && "List" in index ? namesOf(index.List.items) : []);
  }
  const command = "AlterTableStmt" in node ? node.AlterTableStmt.cmds?.[0] : undefined;
  const { subtype, def } = command && "AlterTableCmd" in command ? command.AlterTableCmd : {};
  if (subtype !== "AT_DetachPartition" || !def || !("PartitionCmd" in def)) return undefined;
  return async (session) => {
    const before = await readRelation(session, oidOf(namesOfRange(def.PartitionCmd.name)));
    return edited(before, (partition) => ({ ...partition, parent: null, partitionBound: null }));
  };
}

async function indexBuilt(session: Session, text: string): Promise<PlannedChange> {
  // Parsed alone, so that the table's position counts from the start of this text.
  const [{ node }] = (await parseSql(text, "CREATE INDEX")) as [Statement];
  const { relation, idxname } = (node as { IndexStmt: IndexStmt }).IndexStmt;
  const before = await readRelation(session, oidOf(namesOfRange(relation)));
  const [table] = before.relations;
  if (!table || table.indexes.some(({ name, valid }) => name === idxname && valid)) return { before, after: before };
  const definition = Buffer.from(text).toString("utf8", relation?.location).replace(QUALIFIED_NAME, "");
  const index = await rehearseIndex(session, table, definition);
  const built = { ...index, name: idxname ?? "without a name" };
  return edited(before, (old) => ({ ...old, indexes: [...old.indexes, built] }));
}

/** Builds the index on an empty copy of the table, which takes no time and shows how Postgres understands it. */
async function rehearseIndex(session: Session, table: Relation, definition: string): Promise<Index> {
  const schema = table.schema ?? session.schema;
  const copy = [schema, `rehearsal_${session.pid}`];
  const unqualified = definition.replace(new RegExp(String.raw`(${NAME})\.`, "g"), (match, name) =>
    [table.name, quoteIdentifier(table.name)].includes(name) ? "" : match,
  );
  await session.query(`CREATE TABLE ${spell(copy)} (LIKE ${spell([schema, table.name])})`);
  await session.query(`CREATE UNIQUE INDEX ON ${spell(copy)} ${unqualified}`);
  const { relations } = await readRelation(session, oidOf(copy));
  await session.query(`DROP TABLE ${spell(copy)}`);
  return relations[0]?.indexes[0] as Index;
}

async function indexDropped(session: Session, names: readonly string[]): Promise<PlannedChange> {
  const before = await readRelation(session, `SELECT indrelid FROM pg_index WHERE indexrelid = (${oidOf(names)})`);
  return edited(before, (table) => ({ ...table, indexes: table.indexes.filter(({ name }) => name !== names.at(-1)) }));
}

function edited(before: Catalog, edit: (relation: Relation) => Relation): PlannedChange {
  return { before, after: { ...before, relations: before.relations.map(edit) } };
}

function spell(names: readonly string[]): string {
  return names.map(quoteIdentifier).join(".");
}

function oidOf(names: readonly string[]): string {
  return `SELECT to_regclass(${quoteLiteral(spell(names))})::oid`;
}

function namesOfRange(range: RangeVar | undefined): string[] {
  return [range?.schemaname ?? [], range?.relname ?? []].flat();
}
