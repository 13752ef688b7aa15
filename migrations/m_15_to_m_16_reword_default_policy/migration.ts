import { createStore, updateDefaults } from "@migrator/convert";
import { defineMigration } from "@migrator/runner";
import after from "./after.json" with { type: "json" };
import before from "./before.json" with { type: "json" };
import { policiesMapping } from "./frozen/policies.js";

export default defineMigration({
  up: (context) => updateDefaults(policiesMapping, context, [{ before, after, compare: ["name", "description"] }]),
  allow: {
    "policies.description": "rewords one shipped policy; older releases only display the text",
    "policies.serialized": "holds the same description",
  },
  messages: [policiesMapping],
  fixtures: (context) => createStore(policiesMapping, context).upsertMany([before]),
});
