import { type ChildProcess, spawn } from "node:child_process";
import { fileURLToPath } from "node:url";

export const REPOSITORY: string = fileURLToPath(new URL("../../..", import.meta.url));

export interface CliOptions {
  readonly cwd?: string;
  /** Passed as `DATABASE_URL`. The test run's own database variables are never inherited. */
  readonly url?: string;
  readonly env?: NodeJS.ProcessEnv;
}

export interface CliResult {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface RunningCli {
  readonly child: ChildProcess;
  /** What it has printed so far. */
  readonly output: { readonly stdout: string; readonly stderr: string };
  readonly result: Promise<CliResult>;
}

/** Starts this checkout's `migrator` command as a process. */
export function startCli(args: readonly string[], { cwd = REPOSITORY, url, env }: CliOptions = {}): RunningCli {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(PG|DATABASE_URL$|NODE_ENV$)/.test(name));
  const child = spawn(process.execPath, [`${REPOSITORY}apps/cli/bin/migrator.js`, ...args], {
    cwd,
    env: { ...Object.fromEntries(inherited), DATABASE_URL: url, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (text: string) => {
      output[stream] += text;
    });
  }
  const result = new Promise<CliResult>((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => resolve({ code, signal, ...output }));
  });
  return { child, output, result };
}

export function runCli(args: readonly string[], options?: CliOptions): Promise<CliResult> {
  return startCli(args, options).result;
}
