import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");
const stampFile = join(dist, ".stamp");
export const packages = readdirSync(join(root, "packages"));

/** Bundles the command and the packages into dist/, unless that already holds the present sources. */
export async function buildIfStale() {
  const stamp = String([...packages.map((name) => `packages/${name}/src`), "apps/cli/src"].map(stampOf));
  if (readStamp() === stamp) return;
  await bundle();
  writeFileSync(stampFile, stamp);
}

function stampOf(folder) {
  const path = join(root, folder);
  return readdirSync(path, { recursive: true }).reduce((sum, file) => sum + statSync(join(path, file)).mtimeMs, 0);
}

function readStamp() {
  try {
    return readFileSync(stampFile, "utf8");
  } catch {
    return undefined;
  }
}

async function bundle() {
  const { build } = await import("esbuild");
  mkdirSync(dist, { recursive: true });
  const staging = mkdtempSync(join(root, "node_modules", ".build-"));
  try {
    await build({
      absWorkingDir: root,
      entryPoints: {
        cli: "apps/cli/src/main.ts",
        ...Object.fromEntries(packages.map((name) => [`lib-${name}`, `packages/${name}/src/index.ts`])),
      },
      outdir: staging,
      chunkNames: "chunk-[name]-[hash]",
      bundle: true,
      splitting: true,
      format: "esm",
      platform: "node",
      target: "node20",
      packages: "external",
      plugins: [workspaceSources],
    });
    // Another process may be starting from dist/ right now: chunks go in before the entries that import them.
    const isChunk = (file) => Number(file.startsWith("chunk-"));
    for (const file of readdirSync(staging).sort((a, b) => isChunk(b) - isChunk(a))) {
      renameSync(join(staging, file), join(dist, file));
    }
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

/** The module that an import of one of our packages means, from packages/ and without its extension. */
export function sourceOf(specifier) {
  const [, name, file = "index"] = /^@migrator\/([^/]+)(?:\/internal\/(.+))?$/.exec(specifier);
  return `${name}/src/${file}`;
}

/** Resolves our packages by path, so that the build also works where npm installed the root alone. */
const workspaceSources = {
  name: "workspace-sources",
  setup(build) {
    build.onResolve({ filter: /^@migrator\// }, ({ path }) => ({
      path: join(root, "packages", `${sourceOf(path)}.ts`),
      sideEffects: false,
    }));
  },
};

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  rmSync(dist, { recursive: true, force: true });
  await buildIfStale();
}
