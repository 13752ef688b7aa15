import { promote } from "@migrator/backfill";
import { defineMigration } from "@migrator/runner";
import { fixtures } from "./fixtures.js";
import { processIndicators, processIndicatorsMapping } from "./frozen/process-indicators.js";

export default defineMigration({
  up: ({ schema }) => schema.apply([processIndicators]),
  backfill: promote(processIndicatorsMapping, ["containerstarttime"]),
  background: true,
  messages: [processIndicatorsMapping],
  fixtures,
});
