import { type BenchCase, percentile, scaled, sql, timeMigrator } from "../bench.js";
import { ADD_COLUMN, BARE_UPDATE, fill, prepareIndicators, ROWS, STEP_10 } from "../indicators.js";

const POSITION = "SELECT (pg_current_wal_insert_lsn() - '0/0')::float8";
const SIZE = "SELECT pg_total_relation_size('process_indicators')::float8";

export const footprint: BenchCase = {
  name: "footprint",
  async run(bench) {
    const indicators = await prepareIndicators(bench, scaled(bench, ROWS));
    const online: Footprint[] = [];
    const bare: Footprint[] = [];
    const measure = (method: (url: string) => Promise<unknown>): Promise<Footprint> =>
      fill(bench, indicators, (url) => footprintOf(url, method));
    for (let run = 0; run < bench.runs; run++) {
      online.push(await measure((url) => timeMigrator(bench, url, STEP_10)));
      bare.push(await measure((url) => sql(url, `${ADD_COLUMN}; ${BARE_UPDATE}`)));
    }
    const compared = (field: keyof Footprint): string => {
      const [ours, theirs] = [median(online, field), median(bare, field)];
      return `${(ours / theirs).toFixed(2)}x (${Math.round(ours / 1e6)} MB against ${Math.round(theirs / 1e6)} MB)`;
    };
    return [
      { work: "Log written by reference step 10, online", against: "one bare `UPDATE`", measured: compared("log") },
      { work: "Growth of its table and indexes", against: "the same", measured: compared("growth") },
    ];
  },
};

/** In bytes. */
interface Footprint {
  readonly log: number;
  readonly growth: number;
}

async function footprintOf(url: string, method: (url: string) => Promise<unknown>): Promise<Footprint> {
  const read = async (query: string): Promise<number> => Number(await sql(url, query));
  await sql(url, "CHECKPOINT");
  const [position, size] = [await read(POSITION), await read(SIZE)];
  await method(url);
  return { log: (await read(POSITION)) - position, growth: (await read(SIZE)) - size };
}

function median(footprints: readonly Footprint[], field: keyof Footprint): number {
  const values = footprints.map((footprint) => footprint[field]);
  return percentile(values, 0.5);
}
