import { defineMigration } from "@migrator/runner";
import { clusterHealthStatusesMapping } from "./frozen/cluster-health-statuses.js";
import { listeningEndpointsMapping } from "./frozen/listening-endpoints.js";
import { vulnerabilityRequestsMapping } from "./frozen/vulnerability-requests.js";

const messages = [listeningEndpointsMapping, vulnerabilityRequestsMapping, clusterHealthStatusesMapping];

export default defineMigration({
  up: ({ schema }) => schema.apply(messages.flatMap((mapping) => mapping.drizzleTables)),
  messages,
});
