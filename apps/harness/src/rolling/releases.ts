import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { type Project, projectAt, releaseFile } from "@migrator/runner/internal/project/project";
import { REPOSITORY } from "@migrator/testing/internal/cli";

/** One release of central, as it would be shipped. */
export interface Build {
  readonly release: number;
  /** Its project folder. */
  readonly root: string;
  /** The server's script and its arguments. */
  readonly server: readonly string[];
}

export interface RunningServer {
  readonly url: string;
  /** Sends SIGTERM, and gives the exit code. */
  stop(): Promise<number | null>;
}

export function currentBuild({ root, release }: Project): Build {
  return { release: release.current, root, server: [join(root, "apps/central/src/main.ts")] };
}

/** Writes the project as it was at `release` into `folder`. */
export async function olderBuild(project: Project, release: number, folder: string): Promise<Build> {
  const older = await projectAt(project, release);
  const root = join(folder, `release-${release}`);
  mkdirSync(join(root, "migrations"), { recursive: true });
  writeFileSync(releaseFile(root), JSON.stringify(older.release));
  for (const { dir, name } of older.steps) {
    cpSync(dir, join(root, "migrations", name), {
      recursive: true,
      filter: (path) => basename(path) !== "node_modules",
    });
  }
  return {
    release,
    root,
    server: [join(REPOSITORY, "apps/harness/src/rolling/older-central.ts"), root, String(release)],
  };
}

/** Starts the server as a process. Rejects, with its exit code and log, if it ends before it listens. */
export async function startServer({ server }: Build, database: string): Promise<RunningServer> {
  const child = spawn(process.execPath, [join(REPOSITORY, "node_modules/jiti/lib/jiti-cli.mjs"), ...server], {
    env: { ...process.env, DATABASE_URL: database, HOST: "127.0.0.1", PORT: "0" },
    stdio: ["ignore", "pipe", "pipe"],
  });
  let log = "";
  child.stderr.on("data", (text) => {
    log += text;
  });
  const ended = once(child, "close").then(([code]) => code as number | null);
  const first = await Promise.race([once(child.stdout, "data").then(String), ended]);
  if (typeof first !== "string") throw new Error(`The server exited with ${first}: ${log.trim()}`);
  return {
    url: first.slice(first.indexOf("http://")).trim(),
    stop() {
      child.kill("SIGTERM");
      return ended;
    },
  };
}
