#!/usr/bin/env node
const { existsSync, readFileSync, statSync } = require("node:fs");
const { createRequire } = require("node:module");
const { resolve } = require("node:path");
const { loadCached } = require("./load-cached.js");
const { withoutParserTiering } = require("./parser-tiering.js");

const root = `${__dirname}/../../..`;

/** A checkout builds itself on demand. An installed copy has dist/ and no sources. */
function isStale() {
  if (!existsSync(`${root}/scripts/build.js`)) return false;
  const changedAt = (file) => statSync(`${root}/${file}`, { throwIfNoEntry: false })?.mtimeMs;
  const builtAt = changedAt("dist/sources.txt");
  if (builtAt === undefined) return true;
  return !readFileSync(`${root}/dist/sources.txt`, "utf8")
    .split("\n")
    .every((file) => changedAt(file) <= builtAt);
}

async function start() {
  if (isStale()) await (await import("../../../scripts/build.js")).bundle();
  const file = resolve(root, "dist/cli.cjs");
  await loadCached(file, withoutParserTiering(createRequire(file))).main(process.argv);
}

start();
