import { join } from "node:path";
import { readText } from "@migrator/registry/internal/text";
import type { Step } from "@migrator/runner/internal/project/chain";
import { type Words, wordsOf } from "./mentions.js";

/** What a step does, without comments and imports, and with TypeScript's strings quoted as SQL's are. */
export function sourceOf({ dir, files, language }: Step): Words {
  const read = (names: readonly string[]): string =>
    names
      .filter((name) => files.includes(name))
      .map((name) => readText(join(dir, name)))
      .join("\n;\n");
  if (language === "sql")
    return wordsOf(read(["up.sql", "backfill.sql"]).replace(/('[^']*'|"[^"]*")|--.*|\/\*[\s\S]*?\*\//g, "$1"));
  const code = read(["migration.ts"]).replace(/^import\b[^;]*;|^\s*(\/\/|\/?\*).*/gm, "");
  return wordsOf(code.replace(/"([^"\n]*)"/g, (_, text: string) => (/['\s]/.test(text) ? text : `'${text}'`)));
}
