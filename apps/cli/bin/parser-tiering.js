const FLAGS = ["wasm-dynamic-tiering", "wasm-tier-up"];
/** V8 complains of a flag that it does not know, and may drop these. */
const LAST_KNOWN_NODE = 26;

let done = false;

/**
 * Wraps `require`. After a few statements V8 would optimize the SQL parser's huge functions, which takes more CPU time
 * than the rest of a run, and from a Postgres on the same machine. Only the command may set flags, never the library.
 */
exports.withoutParserTiering = (load) => (id) => {
  if (id === "libpg-query" && !done && Number.parseInt(process.versions.node, 10) <= LAST_KNOWN_NODE) {
    done = true;
    const { setFlagsFromString } = require("node:v8");
    for (const flag of FLAGS) setFlagsFromString(`--no-${flag}`);
    // A code cache fits only the flags that it was saved under.
    process.prependOnceListener("exit", () => {
      for (const flag of FLAGS) setFlagsFromString(`--${flag}`);
    });
  }
  return load(id);
};
