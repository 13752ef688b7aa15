import { type BenchCase, compare, scaled, seconds, sql, timeNode } from "../bench.js";
import { ADD_COLUMN, fill, prepareIndicators, ROWS, timeStep } from "../indicators.js";
import { compileProgram } from "../process.js";

const TIMES_FASTER = 6;

export const upsert: BenchCase = {
  name: "upsert",
  async run(bench) {
    const indicators = await prepareIndicators(bench, scaled(bench, ROWS));
    const program = await compileProgram(new URL("../programs/upsert-all.ts", import.meta.url));
    const { online, upserting } = await compare(bench, {
      online: () => timeStep(bench, indicators),
      upserting: () =>
        fill(bench, indicators, async (url) => {
          await sql(url, ADD_COLUMN);
          return timeNode(bench, url, [program]);
        }),
    });
    const speedup = upserting.ms / online.ms;
    return [
      {
        work: "Reference step 10, online",
        against: "StackRox's method in Drizzle",
        measured: `${speedup.toFixed(1)}x faster (${seconds(online)} against ${seconds(upserting)})`,
        target: { text: `>= ${TIMES_FASTER}x faster`, met: speedup >= TIMES_FASTER },
      },
    ];
  },
};
