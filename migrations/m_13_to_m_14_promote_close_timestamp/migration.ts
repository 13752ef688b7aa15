import { promote } from "@migrator/backfill";
import { defineMigration } from "@migrator/runner";
import { fixtures } from "./fixtures.js";
import { listeningEndpoints, listeningEndpointsMapping } from "./frozen/listening-endpoints.js";

export default defineMigration({
  up: ({ schema }) => schema.apply([listeningEndpoints]),
  backfill: promote(listeningEndpointsMapping, ["closetimestamp"]),
  messages: [listeningEndpointsMapping],
  fixtures,
});
