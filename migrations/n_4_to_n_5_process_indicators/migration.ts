import { defineMove } from "@migrator/legacy";
import { defineMigration } from "@migrator/runner";
import { processIndicators, processIndicatorsMapping } from "./frozen/process-indicators.js";

export default defineMigration({
  up: ({ schema }) => schema.apply([processIndicators]),
  move: defineMove({
    from: { bolt: "process_indicators", rocks: "process_indicators2" },
    into: processIndicatorsMapping,
  }),
  messages: [processIndicatorsMapping],
});
