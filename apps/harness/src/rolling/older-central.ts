import { serve } from "@migrator/central";
import type { Mapping } from "@migrator/convert";
import { apiTokensMapping as tokensAt9 } from "../../../../migrations/m_8_to_m_9_promote_token_fields/frozen/api-tokens.js";
import { apiTokensMapping as tokensAt8 } from "../../../../migrations/n_2_to_n_3_api_tokens/frozen/api-tokens.js";
import { processIndicatorsMapping } from "../../../../migrations/n_4_to_n_5_process_indicators/frozen/process-indicators.js";

// Central as it was at an older release: the same server, with only the columns that the chain had frozen by then.
const RESOURCES: Readonly<Record<string, readonly Mapping[]>> = {
  8: [tokensAt8, processIndicatorsMapping],
  9: [tokensAt9, processIndicatorsMapping],
};

const [project = "", release = ""] = process.argv.slice(2);
await serve(project, RESOURCES[release] ?? []);
