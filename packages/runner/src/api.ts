import type { ConnectionOptions } from "@migrator/postgres";
import type { Database } from "@migrator/postgres/internal/database";
import { type DatabaseObserver, openDatabase } from "@migrator/postgres/internal/open";
import { throwProblems } from "@migrator/registry/internal/errors";
import { loadProject, type Project } from "./project/project.js";
import { findShapeProblems } from "./project/shape.js";
import { type BackfillResult, runBackgroundWork } from "./run/backfills.js";
import { type MigrateResult, type MigrateSettings, runMigrate } from "./run/migrate.js";
import type { RunOptions } from "./run/run.js";
import { SETTING_RULES } from "./settings.js";
import type { Attempt } from "./state/history.js";
import { readHistory, readStatus, type Status } from "./status.js";

export interface ProjectOptions extends ConnectionOptions {
  /** The project's folder, or one inside it. Default: the working directory. */
  readonly project?: string | undefined;
}

export interface MigrateOptions extends ProjectOptions, MigrateSettings {}
export interface BackfillOptions extends ProjectOptions, RunOptions {}

/** Brings the database up to the project's release. Throws a `MigratorError`; a `StepError` when a step fails. */
export async function migrate(options: MigrateOptions): Promise<MigrateResult> {
  const { project, database, settings } = await open(options);
  return runMigrate(project, database, settings);
}

/** Runs background backfills and due replays to their end, after waiting for older servers to leave. */
export async function runBackfills(options: BackfillOptions): Promise<BackfillResult> {
  const { project, database, settings } = await open(options);
  return runBackgroundWork(project, database, settings);
}

export async function status(options: ProjectOptions): Promise<Status> {
  const { project, database } = await open(options);
  return database.withSession((session) => readStatus(session, project));
}

/** Every attempt at every step, oldest first. */
export async function history(options: ProjectOptions): Promise<Attempt[]> {
  return (await open(options)).database.withSession(readHistory);
}

export interface Target<Options> {
  readonly project: Project;
  readonly database: Database;
  /** The given options over the config's defaults. */
  readonly settings: Options;
}

export function targetOf<Options extends ConnectionOptions>(
  project: Project,
  options: Options,
  observer?: DatabaseObserver,
): Target<Options> {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const checked = Object.fromEntries(given.filter(([key]) => key in SETTING_RULES));
  throwProblems("The options are not valid", findShapeProblems(checked, SETTING_RULES, "options"));
  const settings = { ...project.config.defaults, ...Object.fromEntries(given) } as Options;
  return { project, database: openDatabase(settings, observer), settings };
}

async function open<Options extends ProjectOptions>(options: Options): Promise<Target<Options>> {
  return targetOf(await loadProject(options.project ?? "."), options);
}
