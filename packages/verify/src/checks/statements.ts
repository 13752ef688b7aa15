import type { Relation } from "@migrator/catalog/internal/catalog";
import { type Deviation, findDeviations } from "../probes/compare.js";
import { leadingSuites, repeatRun, type Suite, watch } from "../probes/suite.js";
import { type Hazard, warn } from "../record.js";
import { isCounted, isTable } from "../rows/table.js";
import type { Failure } from "../scratch/attempt.js";
import { mentions } from "../scratch/mentions.js";
import { affected, behaviourOf, reachOf } from "../scratch/reach.js";
import type { Stage } from "../stage.js";
import type { Change } from "./change.js";
import { findRowChanges } from "./row-changes.js";

export interface StatementHazard extends Hazard {
  /** The relation that the statement names. */
  readonly key: string;
  readonly failure: Failure | undefined;
}

const UNIQUE_VIOLATION = "23505";
const FOREIGN_KEY_VIOLATION = "23503";

/** Runs the older releases' statements on whatever the step may have affected. */
export async function findStatementHazards(stage: Stage, change: Change): Promise<StatementHazard[]> {
  const hazards: StatementHazard[] = [];
  for (const key of affected(change.before, change.after)) {
    const relation = change.before.relations.get(key);
    if (relation) hazards.push(...(await relationHazards(stage, change, relation)));
  }
  return hazards;
}

async function relationHazards(stage: Stage, change: Change, relation: Relation): Promise<StatementHazard[]> {
  const suites = stage.suites.get(relation.key) ?? [];
  const leading = leadingSuites(suites, stage.minimum);
  const found = new Map<string, { deviation: Deviation; suites: Suite[] }>();
  for (const suite of [...leading, ...suites.filter((other) => !leading.includes(other))]) {
    // The suites in between only tell which releases are hurt by what the leading ones found.
    const isLeading = leading.includes(suite);
    if (!isLeading && found.size === 0) break;
    for (const deviation of await deviationsOf(stage, change, relation, suite)) {
      const id = JSON.stringify([
        objectOf(change, deviation),
        deviation.failure?.code,
        deviation.failure?.constraint,
        deviation.mild,
      ]);
      if (isLeading && !found.has(id)) found.set(id, { deviation, suites: [] });
      found.get(id)?.suites.push(suite);
    }
  }
  return [...found.values()].flatMap(({ deviation, suites: hurt }) => {
    const releases = {
      from: Math.min(...hurt.map(({ since }) => since)),
      to: Math.max(...hurt.map(({ until }) => until ?? change.step.from)),
    };
    const hazard = { ...hazardOf(change, relation, deviation), releases };
    const mild = deviation.mild || deviation.probe.action === "write through";
    if (mild && change.after.relations.has(relation.key))
      warn(stage, change.step, { ...hazard, advice: "Check that no supported release depends on the old behaviour." });
    return mild ? [] : hazard;
  });
}

async function deviationsOf(
  stage: Stage,
  change: Change,
  relation: Relation,
  { baseline }: Suite,
): Promise<Deviation[]> {
  if (!baseline) return [];
  const { before, after } = change;
  const now = after.relations.get(relation.key);
  const reached =
    now && isTable(relation) ? reachOf(now, after).flatMap(({ key }) => before.relations.get(key) ?? []) : [];
  const unwatched = reached.filter(
    (other) => isTable(other) && !baseline.watched.some((seen) => seen.relation.key === other.key),
  );
  const plan = { ...baseline, watched: [...baseline.watched, ...unwatched.map(watch)] };
  const run = await repeatRun(stage.session, plan);
  stage.statements += run.statements.length;

  const behavesOtherwise =
    now !== undefined && behaviourOf(relation, before.catalog).code !== behaviourOf(now, after.catalog).code;
  const readable = (baseline.watched[0]?.columns ?? []).every((column) =>
    now?.columns.some(({ name }) => name === column),
  );
  const again = behavesOtherwise && readable ? await repeatRun(stage.session, plan) : undefined;
  const rowsChanged = again !== undefined && hasChangedRows(stage, change, relation.key);
  return findDeviations({ before: baseline, after: run, again, snapshot: after, rowsChanged }).filter(
    ({ failure }) => !failure || !meetsOtherRows(stage, change, failure),
  );
}

function hasChangedRows({ thinned }: Stage, { before, after }: Change, key: string): boolean {
  if (thinned.has(key)) return true;
  if (!before.relations.has(key) || !after.relations.has(key)) return false;
  const { lost, gained, rewritten } = findRowChanges(before, after, key);
  return lost + gained + rewritten.size > 0;
}

/** An old constraint refuses the statement because of rows that the step added or removed, as any writer might have. */
function meetsOtherRows(stage: Stage, change: Change, { code, constraint }: Failure): boolean {
  const [was, is] = [change.before, change.after].map(({ catalog }) =>
    catalog.relations
      .flatMap((relation) =>
        [...relation.constraints, ...relation.indexes]
          .filter(({ name }) => name === constraint)
          .map((rule) => ({ relation, rule })),
      )
      .at(0),
  );
  if (!was || was.rule.definition !== is?.rule.definition || ![UNIQUE_VIOLATION, FOREIGN_KEY_VIOLATION].includes(code))
    return false;
  // A sequence that meets an id which was given by hand does so whatever the step did.
  const keyColumns = "columns" in was.rule ? was.rule.columns : [];
  if (
    code === UNIQUE_VIOLATION &&
    is.relation.columns.some((column) => keyColumns.includes(column.name) && isCounted(column))
  )
    return true;
  const parent = "references" in was.rule ? was.rule.references?.table : undefined;
  return [was.relation.parent ?? was.relation.key, parent ?? ""].some((key) => hasChangedRows(stage, change, key));
}

function objectOf({ after }: Change, { key, column, failure }: Deviation): string {
  const relation = after.relations.get(key);
  const named = column ?? (failure?.table === relation?.name ? failure?.column : undefined);
  return named ? `${key}.${named}` : key;
}

function hazardOf(change: Change, relation: Relation, deviation: Deviation): StatementHazard {
  const { probe, failure, outcome } = deviation;
  const { key } = relation;
  const culprits = culpritsOf(change, relation);
  const blocksDelete = failure?.code === FOREIGN_KEY_VIOLATION && probe.action === "delete";
  const cause = culprits.length > 0 ? ` (changed: ${culprits.join(", ")})` : "";
  const object = objectOf(change, deviation);
  return {
    kind: "statement",
    key,
    failure,
    object,
    aliases: [key, ...[...culprits, failure?.constraint || []].flat().flatMap((name) => [name, `${key}.${name}`])],
    retiredWith: failure ? [key] : [object, deviation.key, key],
    problem: `Older releases' ${probe.action === "select" ? "reads of" : "writes to"} ${key} ${failure ? "fail" : `have another effect${object === key ? "" : ` on ${object}`}`}${cause}.`,
    evidence: `The ${probe.label} ${outcome}.`,
    advice: blocksDelete
      ? "Older releases do not know the rows that now refer to theirs. Give the foreign key ON DELETE CASCADE or SET NULL."
      : "Let what older releases write stand as it is: have triggers and rules act on new columns and tables only.",
  };
}

/** The relation's triggers, and the functions that they call, which the step added, changed or removed. */
function culpritsOf({ before, after }: Change, relation: Relation): string[] {
  const [was = [], is = []] = [before, after].map(({ catalog, relations }) => {
    const version = relations.get(relation.key);
    const called = catalog.functions.filter(({ name }) => version && mentions(behaviourOf(version, catalog), name));
    return [
      ...(version?.triggers ?? []).map(({ name, definition, enabled }) => ({ name, text: `${enabled} ${definition}` })),
      ...called.map(({ key, body }) => ({ name: key, text: body })),
    ];
  });
  const differing = [...was, ...is].filter(
    (one) => ![was, is].every((side) => side.some(({ name, text }) => name === one.name && text === one.text)),
  );
  return [...new Set(differing.map(({ name }) => name))];
}
