import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import type { Mapping } from "@migrator/convert";
import { attach, isMigratorError, type Logger, readRelease } from "@migrator/registry";
import pg from "pg";
import { failure, route, type Service } from "./routes.js";

const DEFAULT_PORT = 8080;
/** An older server may come and go at any time, and leave rows to repair. */
const BACKFILL_EVERY_MS = 30_000;
const EXIT_REFUSED = 3;

const log: Logger = {
  debug() {},
  info: (message) => console.error(message),
  warn: (message) => console.error(message),
};

/**
 * Serves until SIGINT or SIGTERM, and sets the exit code. `project` holds `migrations/release.json`.
 * Reads `DATABASE_URL` or the `PG*` variables, `HOST`, `PORT`, and `ATTACH_WAIT_MS`.
 */
export async function serve(project: string, resources: readonly Mapping[]): Promise<void> {
  const stop = new AbortController();
  for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => stop.abort());
  const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
  // The pool replaces a connection that dies, and a query in flight reports the loss itself.
  pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  const fail = (error: unknown): void => {
    log.warn(error instanceof Error ? error.message : String(error));
    process.exitCode = isMigratorError(error) && error.kind === "refused" ? EXIT_REFUSED : 1;
    stop.abort();
  };
  try {
    const release = readRelease(join(project, "migrations", "release.json"));
    const waitMs = Number(process.env.ATTACH_WAIT_MS ?? 0);
    const attachment = await attach(pool, release, { waitMs, signal: stop.signal, onRefused: fail, log });
    const listening = listen({ release, resources, pool, attachment }, stop.signal).catch(fail);
    await Promise.all([listening, keepBackfilling(project, pool, stop.signal)]);
    await attachment.detach();
  } catch (error) {
    if (!stop.signal.aborted) fail(error);
  } finally {
    await pool.end();
  }
}

/** Resolves once `signal` has aborted and the requests in flight are answered. */
async function listen(service: Service, signal: AbortSignal): Promise<void> {
  const server = createServer(async (request, response) => {
    const { status, body } = await route(service, request).catch((error: unknown) => {
      log.warn(`${request.method} ${request.url} failed: ${error}`);
      return failure(500, "The request failed.");
    });
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  });
  const host = process.env.HOST || "127.0.0.1";
  await once(server.listen(Number(process.env.PORT || DEFAULT_PORT), host), "listening");
  console.log(
    `Release ${service.release.current} is listening on http://${host}:${(server.address() as AddressInfo).port}`,
  );
  if (!signal.aborted) await once(signal, "abort");
  await once(server.close(), "close");
}

async function keepBackfilling(project: string, pool: pg.Pool, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    try {
      // Loaded only now, so that serving does not depend on the runner.
      const { runBackfills } = await import("@migrator/runner");
      await runBackfills({ project, database: pool, signal, log });
    } catch (error) {
      if (!signal.aborted) log.warn(`Background backfills stopped, and will be tried again: ${error}`);
    }
    await setTimeout(BACKFILL_EVERY_MS, undefined, { signal }).catch(() => {});
  }
}
