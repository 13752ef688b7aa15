import { promote } from "@migrator/backfill";
import { defineMigration } from "@migrator/runner";
import { fixtures } from "./fixtures.js";
import { processIndicators, processIndicatorsMapping } from "./frozen/process-indicators.js";

export default defineMigration({
  up: ({ schema }) => schema.apply([processIndicators]),
  backfill: promote(processIndicatorsMapping, ["signal_time"]),
  messages: [processIndicatorsMapping],
  fixtures,
});
