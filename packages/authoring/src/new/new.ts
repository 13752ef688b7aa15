import { join } from "node:path";
import { MigratorError, type Release } from "@migrator/registry";
import { throwProblems } from "@migrator/registry/internal/errors";
import { loadStep, readAll } from "@migrator/runner/internal/project/load-step";
import { syncRelease } from "@migrator/runner/internal/project/project";
import { chainSchema } from "../chain/schema.js";
import { freezeSource } from "../freeze/source.js";
import { currentMessages } from "../messages.js";
import { type Files, formatFiles, libraryOf, openProject, writeFolder } from "../workspace.js";
import { folderName } from "./names.js";
import { packageFile } from "./package-file.js";
import { assertSafe, emptyPlan, type Plan, planStep, renameHints, tablesBefore, unfilledColumns } from "./plan.js";
import { sqlStep } from "./sql-step.js";
import { testFile } from "./test-file.js";
import { type StepSubject, typescriptStep } from "./typescript-step.js";

export interface NewOptions {
  /** A folder in the project. Default: the working directory. */
  readonly project?: string;
  /** What the step does, in a few words. */
  readonly summary: string;
  readonly sql?: boolean | undefined;
  /** Leave the current schema's changes out, for a step that you write by hand. */
  readonly empty?: boolean | undefined;
  /** Also make changes that older releases cannot survive. Such a step is SQL, and raises the minimum to its end. */
  readonly breaking?: boolean | undefined;
}

export interface NewResult {
  /** The step's folder, under `migrations/`. */
  readonly name: string;
  readonly files: readonly string[];
  /** What the step does to the schema. */
  readonly changes: readonly string[];
  readonly release: Release;
  readonly warnings: readonly string[];
}

/** Writes the next step, which takes the chain's schema to the current one, and updates `release.json`. */
export async function newMigration(options: NewOptions): Promise<NewResult> {
  const summary = options.summary.trim();
  if (summary === "") {
    throw new MigratorError(
      "invalid",
      'Expected a summary, as in `migrator new "add order notes"` or DESCRIPTION="add order notes".',
    );
  }
  const project = await openProject(options.project ?? ".");
  const { root, first, steps } = project;
  const { model, doubts } = await chainSchema(await readAll(steps, loadStep));
  const { messages, stale } = options.empty ? { messages: [], stale: [] } : await currentMessages(project);
  throwProblems("The current schema is behind its protos", stale);
  const plan = options.empty ? emptyPlan(model) : await planStep(project, model);
  const from = first + steps.length;
  assertSafe(plan, from + 1, options.breaking ?? false);

  const name = folderName(from, summary);
  const minSeq = plan.changes.some(({ breaks }) => breaks) ? from + 1 : undefined;
  const subject = { summary, from, library: libraryOf(root), messages };
  const sql = options.sql || minSeq !== undefined;
  const step = sql ? { files: sqlStep(plan, summary, minSeq), exports: [] } : typescriptStep(plan, subject);
  // SQL needs no install. Only in this workspace is every step a package with a test.
  const tests =
    sql && subject.library === "migrator" ? {} : testFiles(plan, subject, step.exports, minSeq === undefined);
  const sources = { ...step.files, ...tests };
  const files =
    "migration.test.ts" in tests ? { ...sources, "package.json": packageFile(root, name, summary, sources) } : sources;
  writeFolder(join(root, "migrations", name), files);
  formatFiles(root, [join("migrations", name)]);
  return {
    name,
    files: Object.keys(files).sort(),
    changes: plan.changes.map(({ description }) => description),
    release: (await syncRelease(root)).release,
    warnings: [...doubts, ...renameHints(plan), ...unfilledHints(plan, subject, sql)],
  };
}

function testFiles(
  plan: Plan,
  { from, library, messages }: StepSubject,
  after: readonly string[],
  compatible: boolean,
): Files {
  const tables = compatible ? tablesBefore(plan) : [];
  const heading = `Frozen: the tables as release ${from} uses them.`;
  const before =
    tables.length > 0 ? { file: freezeSource(plan.chain, { tables }, heading, library), tables } : undefined;
  const messageTables = messages.flatMap((message) => message.tables.map(({ name }) => name));
  return {
    ...(before && { "before.ts": before.file.source }),
    "migration.test.ts": testFile({ library, chain: plan.chain, before, after, messageTables }),
  };
}

function unfilledHints(plan: Plan, { messages }: StepSubject, sql: boolean): string[] {
  return messages.flatMap((message) => {
    const [root = [], ...children] = unfilledColumns(plan, message);
    return [
      ...(sql && root.length > 0
        ? [`SQL cannot fill ${root.join(", ")} from ${message.type}. A TypeScript step does that with \`promote\`.`]
        : []),
      ...(children.flat().length > 0
        ? [
            `The step does not fill the child tables of ${message.type} for rows that exist. Write those messages again with a store.`,
          ]
        : []),
    ];
  });
}
