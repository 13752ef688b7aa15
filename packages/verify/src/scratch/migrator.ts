import type { Database } from "@migrator/postgres/internal/database";
import type { LoadedStep } from "@migrator/runner/internal/project/load-step";
import type { Project } from "@migrator/runner/internal/project/project";
import { runBackgroundWork } from "@migrator/runner/internal/run/backfills";
import { runMigrate } from "@migrator/runner/internal/run/migrate";
import { type TableWork, watchTransactions } from "./watch.js";

/** Runs `migrate` as a release would, then its background backfills. No guard stops it. */
export type Migrator = (release: number, report?: (work: TableWork) => void) => Promise<void>;

export function createMigrator(
  project: Project,
  steps: readonly LoadedStep[],
  database: Database,
  signal?: AbortSignal,
): Migrator {
  return async (current, report = () => {}) => {
    const count = current - project.first;
    const declared = steps.slice(0, count).flatMap(({ migration }) => migration.minSeq ?? []);
    const minimum = declared.length > 0 ? Math.max(...declared) : project.first;
    const shipped = {
      ...project,
      steps: project.steps.slice(0, count),
      release: { ...project.release, current, minimum },
    };
    const options = { signal, workers: 1 };
    const { background, seq } = await runMigrate(shipped, database, {
      ...options,
      guard: (session) => watchTransactions(session, report),
    });
    if (background.length > 0 && seq === current) await runBackgroundWork(shipped, database, options);
  };
}
