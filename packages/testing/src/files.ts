import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";

/** Contents by relative path. */
export type Files = Readonly<Record<string, string | Uint8Array>>;

/** A folder outside the checkout, deleted when the running test ends. */
export function testFolder(files: Files = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "migrator-test-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder: string, files: Files): void {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

/** A project whose steps run from 0. A string is an `up.sql`; an object is the step's files. */
export function testProject(
  steps: readonly (string | Files)[],
  release: { name?: string; minimum?: number } = {},
): string {
  const folder = testFolder({
    "migrations/release.json": JSON.stringify({ name: "shop", current: steps.length, minimum: 0, ...release }),
  });
  for (const [from, step] of steps.entries()) {
    const files = typeof step === "string" ? { "up.sql": step } : step;
    writeFiles(join(folder, "migrations", `m_${from}_to_m_${from + 1}_step`), files);
  }
  return folder;
}
