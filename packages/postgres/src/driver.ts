import { createRequire } from "node:module";
import type pg from "pg";

export const { Client }: typeof pg = loadDriver();

/**
 * Most of a run with nothing to do is start-up, and a plain `import` of pg would double it. It scans pg's CommonJS files
 * for their exports; and on Node 20, which has no `navigator`, pg tells its runtime by loading all of `fetch`.
 */
function loadDriver(): typeof pg {
  const lacksNavigator = !("navigator" in globalThis);
  if (lacksNavigator) Reflect.set(globalThis, "navigator", { userAgent: "Node.js" });
  try {
    return createRequire(import.meta.url)("pg");
  } finally {
    if (lacksNavigator) Reflect.deleteProperty(globalThis, "navigator");
  }
}
