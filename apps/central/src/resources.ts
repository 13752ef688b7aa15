import type { Mapping } from "@migrator/convert";
import * as schema from "./schema/index.js";

/** The messages that this release stores. Each is served under its table's name. */
export const RESOURCES: readonly Mapping[] = [
  // Tokens from before `roles` existed have a single `role`.
  schema.apiTokensMapping.tailor({ roles: ({ roles, role }) => (roles.length > 0 ? roles : [role].filter(Boolean)) }),
  schema.clusterHealthStatusesMapping,
  schema.groupsMapping,
  schema.listeningEndpointsMapping,
  schema.policiesMapping,
  schema.processIndicatorsMapping,
  // Names are unique, and any number of requests may have none.
  schema.vulnerabilityRequestsMapping.tailor({ name: ({ name }) => name || null }),
];
