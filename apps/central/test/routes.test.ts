import { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { attach } from "@migrator/registry";
import { migrate } from "@migrator/runner";
import { testDatabase } from "@migrator/testing";
import { expect, test } from "vitest";
import release from "../../../migrations/release.json" with { type: "json" };
import { RESOURCES } from "../src/resources.js";
import { route } from "../src/routes.js";

test("serves whole messages while it is attached, and answers bad requests with the reason", async () => {
  const { url, pool, query } = await testDatabase();
  await migrate({ project: fileURLToPath(new URL("../../..", import.meta.url)), database: url });
  const attachment = await attach(pool, release);
  const send = (method, path, body = "") =>
    route(
      { release, resources: RESOURCES, pool, attachment },
      Object.assign(Readable.from([Buffer.from(body)]), { method, url: path }),
    );
  const statusOf = async (...request) => (await send(...request)).status;

  expect(await send("GET", "/ready")).toEqual({ status: 200, body: { release: release.current } });
  expect(await statusOf("PUT", "/v1/api_tokens/a%20b", '{"id": "a b", "role": "Admin"}')).toBe(200);
  expect(await query("SELECT id, roles FROM api_tokens")).toEqual([{ id: "a b", roles: ["Admin"] }]);
  expect(await send("GET", "/v1/api_tokens/a%20b")).toEqual({ status: 200, body: { id: "a b", role: "Admin" } });
  expect((await send("GET", "/v1/api_tokens")).body).toEqual({ count: 1 });
  expect((await send("DELETE", "/v1/api_tokens/a%20b")).body).toEqual({ deleted: 1 });

  const named = (id) => ["PUT", `/v1/vulnerability_requests/${id}`, JSON.stringify({ id, name: "AB-1" })];
  expect([await statusOf(...named("a")), await statusOf(...named("b"))]).toEqual([200, 409]);
  expect([
    await statusOf("GET", "/v1/api_tokens/a%20b"),
    await statusOf("GET", "/v1/migrator_version"),
    await statusOf("GET", "/v1/api_tokens/%"),
    await statusOf("PUT", "/v1/api_tokens/a", "{"),
    await statusOf("PUT", "/v1/api_tokens/a", '{"id": "b"}'),
    await statusOf("PUT", "/v1/process_indicators/a", '{"id": "a"}'),
    await statusOf("PUT", "/v1/api_tokens/a", " ".repeat(2 ** 20 + 1)),
    await statusOf("POST", "/v1/api_tokens"),
  ]).toEqual([404, 404, 400, 400, 400, 400, 413, 405]);

  await attachment.detach();
  expect(await statusOf("GET", "/ready")).toBe(503);
});
