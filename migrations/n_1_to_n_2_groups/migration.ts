import { defineMove } from "@migrator/legacy";
import { defineMigration } from "@migrator/runner";
import { groups, groupsMapping } from "./frozen/groups.js";

export default defineMigration({
  up: ({ schema }) => schema.apply([groups]),
  move: defineMove({ from: "groups", into: groupsMapping }),
  messages: [groupsMapping],
});
