import { createStore, type StoreHost } from "@migrator/convert";
import { processIndicatorsMapping } from "./frozen/process-indicators.before.js";

export function fixtures(host: StoreHost): Promise<void> {
  return createStore(processIndicatorsMapping, host).upsertMany([
    { id: "00000000-0000-4000-8000-000000001601", containerStartTime: { seconds: 1_700_000_000n, nanos: 1000 } },
    { id: "00000000-0000-4000-8000-000000001602" },
  ]);
}
