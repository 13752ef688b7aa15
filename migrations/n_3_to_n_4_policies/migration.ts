import { defineMove } from "@migrator/legacy";
import { defineMigration } from "@migrator/runner";
import { policies, policiesMapping } from "./frozen/policies.js";

export default defineMigration({
  up: ({ schema }) => schema.apply([policies]),
  move: defineMove({ from: "policies", into: policiesMapping }),
  messages: [policiesMapping],
});
