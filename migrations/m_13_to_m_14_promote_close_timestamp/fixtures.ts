import { createStore, type StoreHost } from "@migrator/convert";
import { listeningEndpointsMapping } from "./frozen/listening-endpoints.before.js";

export function fixtures(host: StoreHost): Promise<void> {
  return createStore(listeningEndpointsMapping, host).upsertMany([
    {
      id: "00000000-0000-4000-8000-000000001301",
      port: 443,
      closed: true,
      closeTimestamp: { seconds: 1_700_000_000n, nanos: 999_999_500 },
    },
    { id: "00000000-0000-4000-8000-000000001302", port: 53, protocol: -1 },
  ]);
}
