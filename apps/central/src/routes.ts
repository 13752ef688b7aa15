import type { IncomingMessage } from "node:http";
import { fromJsonString, toJson } from "@bufbuild/protobuf";
import { createStore, type Mapping, type Message } from "@migrator/convert";
import { type Attachment, isMigratorError, type Release } from "@migrator/registry";
import type pg from "pg";

export interface Service {
  readonly release: Release;
  readonly resources: readonly Mapping[];
  readonly pool: pg.Pool;
  readonly attachment: Attachment;
}

export interface Reply {
  readonly status: number;
  readonly body: unknown;
}

const LARGEST_BODY_BYTES = 1 << 20;

/** `GET /ready`, `GET /v1/<table>` for a count, and `GET`, `PUT` and `DELETE /v1/<table>/<key>` in protobuf's JSON. */
export async function route(
  { release, resources, pool, attachment }: Service,
  request: IncomingMessage,
): Promise<Reply> {
  // Without its mark, the server cannot know that no migration is breaking it.
  if (!attachment.attached) return failure(503, "Not attached to the database.");
  const [path = ""] = (request.url ?? "").split("?");
  if (path === "/ready") return { status: 200, body: { release: release.current } };

  const [, table, encodedKey] = /^\/v1\/(\w+)(?:\/([^/]+))?$/.exec(path) ?? [];
  const mapping = resources.find(({ tables }) => tables[0].name === table);
  if (!mapping)
    return failure(
      404,
      `Expected /ready or /v1/ with one of: ${resources.map(({ tables }) => tables[0].name).join(", ")}.`,
    );
  const store = createStore(mapping, pool);
  try {
    const key = encodedKey && decodeURIComponent(encodedKey);
    if (request.method === "GET" && !key) return { status: 200, body: { count: await store.count() } };
    if (request.method === "GET") return found(mapping, await store.get(key));
    if (request.method === "PUT" && key) return await put(pool, mapping, key, request);
    if (request.method === "DELETE" && key) return { status: 200, body: { deleted: await store.delete(key) } };
    return failure(405, "Expected GET, or PUT or DELETE with a key.");
  } catch (error) {
    if (error instanceof URIError) return failure(400, "The key is not validly encoded.");
    throw error;
  }
}

export function failure(status: number, error: string): Reply {
  return { status, body: { error } };
}

function found(mapping: Mapping, message: Message | undefined): Reply {
  return message ? { status: 200, body: toJson(mapping.message, message) } : failure(404, "No such record.");
}

async function put(pool: pg.Pool, mapping: Mapping, key: string, request: IncomingMessage): Promise<Reply> {
  const text = await readBody(request);
  if (text === undefined) return failure(413, `Expected at most ${LARGEST_BODY_BYTES} bytes.`);
  let message: Message;
  try {
    message = fromJsonString(mapping.message, text);
  } catch (error) {
    return failure(400, (error as Error).message);
  }
  if (mapping.keyOf(message) !== key) return failure(400, `Expected the record's own key to be ${key}.`);

  const client = await pool.connect();
  try {
    await client.query("BEGIN");
    await createStore(mapping, client).upsertMany([message]);
    await client.query("COMMIT");
    client.release();
    return found(mapping, message);
  } catch (error) {
    // Ending the connection rolls back, whatever state it is in.
    client.release(true);
    if (!isMigratorError(error)) throw error;
    const isConflict = (error.cause as { code?: string } | undefined)?.code?.startsWith("23");
    return failure(isConflict ? 409 : 400, error.message);
  }
}

async function readBody(request: IncomingMessage): Promise<string | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size <= LARGEST_BODY_BYTES) chunks.push(chunk);
  }
  return size <= LARGEST_BODY_BYTES ? Buffer.concat(chunks).toString() : undefined;
}
