import { relative } from "node:path";
import { isMigratorError, MigratorError } from "@migrator/registry";
import { messageOf } from "@migrator/registry/internal/errors";
import type { Jiti } from "jiti";

export type Module = Readonly<Record<string, unknown>>;

/** Imports a user's TypeScript file afresh, with only what their project has installed. */
export async function importModule(file: string): Promise<Module> {
  return importWith(await createLoader({}), file);
}

let libraries: Promise<Record<string, unknown>> | undefined;

/**
 * Like `importModule`, for migrations and schemas. They get our own copy of our packages and of Drizzle, so the process
 * holds one of each, and they load in a project that has installed nothing.
 */
export async function importWithLibraries(file: string): Promise<Module> {
  libraries ??= import("./libraries.js").then(({ LIBRARIES }) => LIBRARIES);
  return importWith(await createLoader(await libraries), file);
}

async function createLoader(virtualModules: Record<string, unknown>): Promise<Jiti> {
  const { createJiti } = await import("jiti");
  return createJiti(import.meta.url, {
    virtualModules,
    moduleCache: false,
    interopDefault: false,
    tsconfigPaths: true,
  });
}

async function importWith(loader: Jiti, file: string): Promise<Module> {
  try {
    return await loader.import<Module>(file);
  } catch (error) {
    const reason = messageOf(error).replace(/\nRequire stack:.*/s, "");
    const kind = isMigratorError(error) ? error.kind : "invalid";
    throw new MigratorError(kind, `Cannot load ${relative(process.cwd(), file)}: ${reason}`, { cause: error });
  }
}
