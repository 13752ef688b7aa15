import type { Relation } from "@migrator/catalog/internal/catalog";
import { type Hazard, warn } from "../record.js";
import { isTable } from "../rows/table.js";
import { attempt } from "../scratch/attempt.js";
import { rowsOf } from "../scratch/snapshot.js";
import { nameOf } from "../scratch/sql.js";
import { isRetired, type Stage, tableAt } from "../stage.js";
import type { Change } from "./change.js";

/** Where each sequence stands, by oid. */
export async function readSequences(
  { session, snapshot }: Stage,
  { text }: Change["source"],
): Promise<Map<number, bigint>> {
  const sequences = /restart|setval|truncate/.test(text) ? snapshot.catalog.sequences : [];
  const positions = await attempt(
    session,
    sequences.map((sequence) => `SELECT last_value::numeric + is_called::int FROM ${nameOf(sequence)}`),
  );
  return new Map(
    sequences.flatMap(({ oid }, at) => (positions[at]?.value ? [[oid, BigInt(positions[at].value)]] : [])),
  );
}

/** A sequence that is set back gives out ids that rows already have. */
export async function findSequenceHazards(
  stage: Stage,
  { after, source }: Change,
  earlier: ReadonlyMap<number, bigint>,
): Promise<Hazard[]> {
  const later = await readSequences(stage, source);
  return after.catalog.sequences.flatMap(({ oid, key, ownedBy, increment }): Hazard[] => {
    const [was, is] = [earlier.get(oid), later.get(oid)];
    const [, table = "", column = ""] = /^(.*)\.([^.]*)$/.exec(ownedBy ?? "") ?? [];
    if (was === undefined || is === undefined || is >= was || increment.startsWith("-")) return [];
    if (!rowsOf(after, table).some((row) => Number(row.get(column)) >= is)) return [];
    const problem = `The sequence ${key} is set back, so inserts into ${table} will get ids that are taken.`;
    const advice = `Never set it below the largest ${column}.`;
    return [
      {
        kind: "data",
        object: ownedBy as string,
        aliases: [key, table],
        retiredWith: [table],
        problem,
        evidence: `Its next value was ${was}, and is ${is}.`,
        advice,
      },
    ];
  });
}

/** The release that retires a column leaves it out of its inserts. */
export function findRetirementHazards(stage: Stage, { step, after }: Change): Hazard[] {
  return (step.migration.retires ?? []).flatMap((object): Hazard[] => {
    const relation = after.relations.get(object.replace(/\.[^.]*$/, ""));
    if (
      !relation ||
      !isTable(relation) ||
      isRetired(stage, stage.release, relation.key) ||
      relation.triggers.length > 0
    )
      return [];
    if (!tableAt(stage, relation).fields.some(({ name, required }) => required && object === `${relation.key}.${name}`))
      return [];
    const problem = `${object} is retired, but is NOT NULL with no default, so the inserts of a release that no longer names it fail.`;
    return [
      {
        kind: "statement",
        object,
        aliases: [],
        retiredWith: [],
        problem,
        advice: "In the same step, give it a default or drop its NOT NULL.",
      },
    ];
  });
}

/** Additive changes that older releases survive, but whose authors may not have them in mind. */
export function warnOfSurprises(stage: Stage, change: Change, relation: Relation): void {
  const { step, before } = change;
  const old = before.relations.get(relation.key);
  for (const { name, default: value } of relation.columns) {
    const was = old?.columns.find((column) => column.name === name)?.default;
    const bare = (sql: string): string => sql.replace(/::[\w ."]+|\(\d+(,\d+)?\)/g, "");
    if (!was || !value || bare(was) === bare(value)) continue;
    const object = `${relation.key}.${name}`;
    const problem = `The default of ${object} changes from ${was} to ${value}, for older releases' inserts too.`;
    warn(stage, step, { kind: "catalog", object, problem, advice: "Check that they can read the new value." });
  }
}
