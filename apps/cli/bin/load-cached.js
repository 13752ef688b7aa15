const { existsSync, readFileSync, renameSync, statSync, writeFileSync } = require("node:fs");
const { Script } = require("node:vm");

/** `require`, keeping V8's compiled code beside the file. Compiling is a third of a run that has nothing to do. */
exports.loadCached = (file, requireFromFile) => {
  const cacheFile = `${file}.${process.version}-${statSync(file).mtimeMs}.cache`;
  const cachedData = existsSync(cacheFile) ? readFileSync(cacheFile) : undefined;
  const source = `(function (module, require, __filename) {${readFileSync(file, "utf8")}\n})`;
  const script = new Script(source, { filename: file, cachedData });
  // At the end, so that the cache has the functions that were compiled on the way.
  if (!cachedData || script.cachedDataRejected) process.once("exit", () => save(cacheFile, script));
  const loaded = { exports: {} };
  script.runInThisContext()(loaded, requireFromFile, file);
  return loaded.exports;
};

function save(cacheFile, script) {
  try {
    writeFileSync(`${cacheFile}.${process.pid}`, script.createCachedData(), { flush: true });
    renameSync(`${cacheFile}.${process.pid}`, cacheFile);
  } catch {
    // A read-only installation does without.
  }
}
