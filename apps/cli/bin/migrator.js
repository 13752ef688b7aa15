#!/usr/bin/env node
import { existsSync } from "node:fs";

// A checkout builds itself on demand; an installed copy ships dist/ and no build script.
const buildScript = new URL("../../../scripts/build.js", import.meta.url);
if (existsSync(buildScript)) await (await import(buildScript.href)).buildIfStale();

const { main } = await import("../../../dist/cli.js");
await main(process.argv);
