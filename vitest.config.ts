import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    globalSetup: fileURLToPath(new URL("packages/testing/src/setup.ts", import.meta.url)),
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Test files share no state, and importing Drizzle again for each would take most of the run.
    isolate: false,
    // More than the cores of a small machine, since a test mostly waits for Postgres or for a child process.
    maxWorkers: 3,
  },
});
