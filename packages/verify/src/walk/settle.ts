import type { Relation } from "@migrator/catalog/internal/catalog";
import type { LoadedStep } from "@migrator/runner/internal/project/load-step";
import { tableProbes, viewProbes } from "../probes/probe.js";
import { runSuite, type Suite } from "../probes/suite.js";
import { reasonToAllow, record } from "../record.js";
import { trueMinimumOf } from "../report/report.js";
import { awkwardWishes, type Wish } from "../rows/draft.js";
import { fillTables, partitionsOf, place, topUp } from "../rows/fill.js";
import { columnNames, isTable } from "../rows/table.js";
import { reachOf, redefined } from "../scratch/reach.js";
import { changedContents, rowsOf, type Snapshot } from "../scratch/snapshot.js";
import { nameOf } from "../scratch/sql.js";
import { isChildOfMessage, isRetired, look, type Stage, tableAt } from "../stage.js";

const LABELS = { plain: "all columns", nulls: "NULLs", extreme: "boundary values", repeat: "repeated values" } as const;

/**
 * Makes the database look as it would once the newest release had been serving for a while, and writes down that
 * release's statements. `step` is the one that led here from `previous`.
 */
export async function settle(stage: Stage, step: LoadedStep | undefined, previous: Snapshot): Promise<void> {
  const migrated = stage.snapshot;
  const declared = [
    ...(step?.migration.retires ?? []),
    ...(step?.migration.messages ?? []).map(({ tables }) => tables[0].name),
  ];
  const reshaped = new Set([
    ...redefined(previous, migrated),
    ...declared.flatMap((name) => [name, name.replace(/\.[^.]*$/, "")]),
  ]);
  const touched = new Set([...reshaped, ...changedContents(previous, migrated)]);
  noteBirths(stage, step ? stage.release : 0);
  await supplyRows(stage, step, touched, reshaped);
  await freshenViews(stage, previous);
  for (const key of touched) await renewSuite(stage, step, key);
}

/** Refreshes materialized views, and takes out the awkward rows that a view cannot compute with. */
export async function freshenViews(stage: Stage, since: Snapshot): Promise<void> {
  const { session, snapshot, generator } = stage;
  const changed = new Set(changedContents(since, snapshot));
  const views = [...snapshot.relations.values()].filter(({ view }) => view).sort((one, other) => one.oid - other.oid);
  let disturbed = false;
  for (const view of views) {
    const failure = snapshot.contents.get(view.key)?.failure;
    const stored = view.kind === "materialized view";
    if (!stored && !failure?.code.startsWith("22")) continue;
    const sources = reachOf(view, snapshot);
    if (![view, ...sources].some(({ key }) => changed.has(key))) continue;
    const refresh = (): Promise<boolean> =>
      session.query(`REFRESH MATERIALIZED VIEW ${nameOf(view)}`).then(
        () => true,
        () => false,
      );
    if (!stored || !(await refresh())) {
      await generator.ledger.remove(session, withDependents(snapshot, sources), ["awkward", "recent", "hinted"]);
      if (stored) await refresh();
    }
    disturbed = true;
  }
  if (disturbed) await look(stage);
}

/** The tables among `relations`, and all that refer to them. */
export function withDependents(snapshot: Snapshot, relations: readonly Relation[]): Relation[] {
  const found = new Set(relations.filter(isTable));
  for (const parent of found) {
    for (const child of snapshot.relations.values()) {
      if (child.constraints.some(({ references }) => references?.oid === parent.oid)) found.add(child);
    }
  }
  return [...found];
}

function noteBirths({ snapshot, births, retirements }: Stage, release: number): void {
  const { relations, enums, domains, sequences, functions } = snapshot.catalog;
  const present = new Set([
    ...[...relations, ...enums, ...domains, ...sequences, ...functions].map(({ key }) => key),
    ...relations.flatMap(({ key, columns }) => columns.map(({ name }) => `${key}.${name}`)),
  ]);
  // A name that is used again later is a new object.
  for (const name of births.keys()) {
    if (present.has(name)) continue;
    births.delete(name);
    retirements.delete(name);
  }
  for (const name of present) if (!births.has(name)) births.set(name, release);
}

async function supplyRows(
  stage: Stage,
  step: LoadedStep | undefined,
  touched: Set<string>,
  reshaped: Set<string>,
): Promise<void> {
  const { session, generator, snapshot } = stage;
  const workshop = { session, generator, catalog: snapshot.catalog };
  const own = [...snapshot.relations.values()].filter(
    (relation) => isTable(relation) && !isChildOfMessage(stage, relation.key),
  );
  const isBare = (relation: Relation): boolean =>
    generator.ledger.select(relation, rowsOf(snapshot, relation.key), ["anchor"]).length === 0;
  // A table that could not be filled may only have lacked a parent.
  const empty = own.filter(({ key }) => rowsOf(snapshot, key).length === 0 && touched.size > 0);
  const changed = own.filter(({ key }) => touched.has(key));
  const bare = new Set([
    ...changed.filter(isBare),
    ...empty.filter((table) => table.constraints.some(({ references }) => touched.has(references?.table ?? ""))),
  ]);
  const grown = changed.filter((relation) => !bare.has(relation) && reshaped.has(relation.key));
  if (bare.size + grown.length === 0) return;

  const refusals = await fillTables(
    workshop,
    [...bare].map((relation) => tableAt(stage, relation)),
  );
  for (const relation of grown) await topUp(workshop, tableAt(stage, relation));
  await look(stage);
  for (const { key } of bare) touched.add(key);
  for (const [key, refusal] of refusals)
    if (rowsOf(stage.snapshot, key).length === 0) stage.unfilled.set(key, { step, refusal });
}

async function renewSuite(stage: Stage, step: LoadedStep | undefined, key: string): Promise<void> {
  const { release, snapshot } = stage;
  const relation = snapshot.relations.get(key);
  // Releases that are broken already, and no longer supported, have nothing more to tell.
  const oldest = Math.min(stage.minimum, trueMinimumOf(0, stage.findings));
  const suites = (stage.suites.get(key) ?? []).filter(({ until = release }) => until >= oldest);
  const last = suites.at(-1);
  if (!relation) return void stage.suites.delete(key);
  stage.suites.set(key, suites);
  const signature = isRetired(stage, release, key) ? undefined : signatureOf(stage, relation);
  if (last && last.until === undefined) {
    if (last.signature === signature) return;
    last.until = release - 1;
  }
  if (signature === undefined) return;
  const suite = await buildSuite(stage, relation, signature, step ? release : 0);
  suite.baseline = await runSuite(stage.session, suite, relation, snapshot);
  suites.push(suite);
  stage.stale.add(key);
  if (step) noteIdleSuite(stage, step, relation, suite);
}

/** All that a release's statements depend on, the rows that they aim at included. */
function signatureOf(stage: Stage, relation: Relation): string {
  const used = usedColumns(stage, relation);
  if (!isTable(relation)) return JSON.stringify([relation.kind, used]);
  const { fields, checks, links, mapping } = tableAt(stage, relation);
  const targets = stage.generator.ledger.select(relation, rowsOf(stage.snapshot, relation.key), ["anchor"]).length > 0;
  const partitions = stage.snapshot.catalog.relations
    .filter(({ parent }) => parent === relation.key)
    .map(({ partitionBound }) => partitionBound);
  const since = stage.messages.get(relation.key)?.length;
  return JSON.stringify([
    used,
    fields,
    checks,
    links,
    relation.indexes.filter(({ unique }) => unique),
    targets,
    partitions,
    mapping && since,
  ]);
}

function usedColumns(stage: Stage, relation: Relation): string[] {
  return columnNames(relation).filter((column) => !isRetired(stage, stage.release, relation.key, column));
}

async function buildSuite(stage: Stage, relation: Relation, signature: string, since: number): Promise<Suite> {
  const suite = { since, until: undefined, columns: usedColumns(stage, relation), signature, hinted: [] };
  if (!isTable(relation)) return { ...suite, probes: viewProbes(relation) };
  const { generator, snapshot, session } = stage;
  const table = tableAt(stage, relation);
  const rows = rowsOf(snapshot, relation.key);
  const [anchor] = generator.ledger.select(relation, rows, ["anchor", undefined, "awkward"]);
  const [spare] = generator.ledger.select(relation, rows, ["spare", undefined]);
  const partitions = await partitionsOf(session, relation);
  const plain: Wish[] = Array(Math.max(2, partitions.length)).fill({ style: "plain" });
  const wishes = place([...plain.slice(0, 2), ...awkwardWishes(anchor), ...plain.slice(2)], partitions);
  const made = await generator.make(table, snapshot.catalog, wishes);
  const fresh = made.map(({ row }, at) => [LABELS[(wishes[at] as Wish).style], row] as const);
  return { ...suite, probes: tableProbes(table, { fresh, anchor, spare }) };
}

/** Statements that fail on their own release's database can show nothing on a later one. */
function noteIdleSuite(stage: Stage, step: LoadedStep, { key }: Relation, { baseline }: Suite): void {
  if (!baseline || stage.unfilled.has(key) || reasonToAllow(step, { object: key, aliases: [] }) !== undefined) return;
  if (stage.findings.breaks.some((finding) => finding.step === step.name && `${finding.object}.`.startsWith(`${key}.`)))
    return;
  for (const action of ["select", "insert"]) {
    const failures = baseline.trials
      .filter((_, at) => baseline.probes[at]?.action === action)
      .map(({ failure }) => failure);
    // A table may simply be full, as one with a single row is.
    if (failures.length === 0 || failures.some((failure) => !failure || ["23505", "23503"].includes(failure.code)))
      continue;
    record(stage, "unproven", step, {
      kind: "rows",
      object: key,
      releases: { from: stage.release, to: stage.release },
      problem: `No ${action} could be made to work on ${key}, even at its own release.`,
      evidence: failures.at(-1)?.message ?? null,
      advice: "If a server's would fail too, mend the step.",
    });
  }
}
