import { createStore, type StoreHost } from "@migrator/convert";
import { apiTokensMapping } from "./frozen/api-tokens.before.js";

export function fixtures(host: StoreHost): Promise<void> {
  return createStore(apiTokensMapping, host).upsertMany([
    { id: "single", role: "Analyst", revoked: true, expiration: { seconds: 1_582_947_711n } },
    { id: "several", role: "Analyst", roles: ["Admin", 'Auditor, "external"'] },
    { id: "unassigned" },
  ]);
}
