import { promote } from "@migrator/backfill";
import { defineMigration } from "@migrator/runner";
import { fixtures } from "./fixtures.js";
import { apiTokens, apiTokensMapping } from "./frozen/api-tokens.js";

export default defineMigration({
  up: ({ schema }) => schema.apply([apiTokens]),
  backfill: promote(apiTokensMapping, ["expiration", "revoked", "roles"]),
  retires: ["api_tokens.role"],
  messages: [apiTokensMapping],
  fixtures,
});
