import { spawn } from "node:child_process";
import { once } from "node:events";
import { buildIfStale } from "./build.js";

await buildIfStale();
const { setup } = await import("../dist/setup.js");

// One server for every package, instead of one each.
const teardown = await setup();
try {
  const turbo = spawn("turbo", ["run", "test", "--concurrency=2", "--continue", ...process.argv.slice(2)], {
    stdio: "inherit",
    env: { ...process.env, TURBO_TELEMETRY_DISABLED: "1" },
  });
  const [code] = await once(turbo, "exit");
  process.exitCode = code ?? 1;
} finally {
  await teardown();
}
