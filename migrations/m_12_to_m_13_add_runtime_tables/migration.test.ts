import { createStore } from "@migrator/convert";
import { testMigration } from "@migrator/testing";
import { expect, test } from "vitest";
import { clusterHealthStatusesMapping } from "./frozen/cluster-health-statuses.js";
import { listeningEndpointsMapping } from "./frozen/listening-endpoints.js";
import { vulnerabilityRequestsMapping } from "./frozen/vulnerability-requests.js";

const id = "00000000-0000-4000-8000-000000000001";

test("adds tables that hold their messages, child rows included", async () => {
  const step = await testMigration(import.meta.url);
  await step.migrate();

  const user = { id: "u", name: "security" };
  await createStore(listeningEndpointsMapping, step.pool).upsertMany([{ id, port: 443, protocol: -1 }]);
  await createStore(clusterHealthStatusesMapping, step.pool).upsertMany([{ id, scannerHealthStatus: 4 }]);
  await createStore(vulnerabilityRequestsMapping, step.pool).upsertMany([
    { id, approvers: [user], comments: [{ user }], approversV2: [user] },
  ]);
  const only = async (table) => (await step.query(`SELECT * FROM ${table}`))[0];
  const child = { vulnerability_requests_id: id, idx: 0 };
  expect(await only("listening_endpoints")).toMatchObject({ port: "443", protocol: -1, poduid: null });
  expect(await only("listening_endpoints")).not.toHaveProperty("closetimestamp");
  expect(await only("cluster_health_statuses")).toMatchObject({ id, scannerhealthstatus: 4 });
  expect(await only("vulnerability_requests")).not.toHaveProperty("name");
  expect(await only("vulnerability_requests_approvers")).toEqual({ ...child, name: "security" });
  expect(await only("vulnerability_requests_comments")).toEqual({ ...child, user_name: "security" });
  expect(await only("vulnerability_requests_approvers_v2")).toEqual({ ...child, ...user });
  await step.verify();
});
