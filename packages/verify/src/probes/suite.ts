import type { Relation } from "@migrator/catalog/internal/catalog";
import type { Queryable } from "@migrator/registry";
import { columnNames, isTable } from "../rows/table.js";
import { type Trial, trial } from "../scratch/attempt.js";
import { reachOf } from "../scratch/reach.js";
import type { Snapshot } from "../scratch/snapshot.js";
import { nameOf, packRow } from "../scratch/sql.js";
import { type Probe, renderProbe } from "./probe.js";

/** The statements of all the releases that see one relation alike. */
export interface Suite {
  /** The first of those releases. */
  readonly since: number;
  /** The last, once a later one sees the relation differently. */
  until: number | undefined;
  readonly columns: readonly string[];
  /** Equal for two releases that can share a suite. */
  readonly signature: string;
  readonly probes: readonly Probe[];
  /** For the coming step only: statements with the values that it mentions. */
  hinted: readonly Probe[];
  /** What the statements did when they last ran. */
  baseline: Run;
}

export interface Run {
  readonly probes: readonly Probe[];
  readonly statements: readonly string[];
  /** The relation itself, then the tables that its triggers may write. */
  readonly watched: readonly Watched[];
  readonly trials: readonly Trial[];
}

export interface Watched {
  readonly relation: Relation;
  readonly columns: readonly string[];
}

/**
 * The suites worth running. Releases that only gain columns form a row in which each one's statements name a superset
 * of the last one's, so its two ends stand for the rest. That keeps the proof linear in the length of the chain.
 */
export function leadingSuites(suites: readonly Suite[], minimum: number): Suite[] {
  const within = (inner: Suite | undefined, outer: Suite | undefined): boolean => {
    if (!inner || !outer) return false;
    const known = new Set([...outer.columns, ...outer.probes.map(({ conflict }) => conflict)]);
    return [...inner.columns, ...inner.probes.map(({ conflict }) => conflict)].every((name) => known.has(name));
  };
  const oldestSupported = suites.findLast(({ since }) => since <= minimum);
  return suites.filter(
    (suite, at) => suite === oldestSupported || !within(suites[at - 1], suite) || !within(suite, suites[at + 1]),
  );
}

/** Runs a suite as its releases would now, leaving out the columns that are gone. */
export async function runSuite(
  session: Queryable,
  suite: Omit<Suite, "baseline">,
  relation: Relation,
  snapshot: Snapshot,
): Promise<Run> {
  const present = new Set(columnNames(relation));
  const columns = suite.columns.filter((column) => present.has(column));
  const probes = [...suite.probes, ...suite.hinted];
  const statements = probes.map((probe) => renderProbe(probe, relation, columns));
  const others = isTable(relation) ? reachOf(relation, snapshot).filter(isTable).map(watch) : [];
  return repeatRun(session, { probes, statements, watched: [{ relation, columns }, ...others] });
}

export async function repeatRun(session: Queryable, run: Omit<Run, "trials">): Promise<Run> {
  const queries = run.watched.map(({ relation, columns }) => `SELECT ${packRow(columns)} FROM ${nameOf(relation)}`);
  return { ...run, trials: await trial(session, run.statements, queries) };
}

/** Times are left out, since a write to any column may stamp them. */
export function watch(relation: Relation): Watched {
  return {
    relation,
    columns: relation.columns.filter(({ type }) => !type.startsWith("timestamp")).map(({ name }) => name),
  };
}
