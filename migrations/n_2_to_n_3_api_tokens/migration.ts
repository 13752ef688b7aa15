import { defineMove } from "@migrator/legacy";
import { defineMigration } from "@migrator/runner";
import { apiTokens, apiTokensMapping } from "./frozen/api-tokens.js";

export default defineMigration({
  up: ({ schema }) => schema.apply([apiTokens]),
  move: defineMove({ from: "apiTokens", into: apiTokensMapping }),
  messages: [apiTokensMapping],
});
