import { type BenchCase, compare, count, megabytes, scaled, seconds } from "../bench.js";
import { prepareIndicators, ROWS, timeBareUpdate, timeStep } from "../indicators.js";

const MEMORY_GROWTH = 1.25;
const MEMORY_BYTES = 300e6;
const RATIO_GROWTH = 1.15;

export const growth: BenchCase = {
  name: "growth",
  async run(bench) {
    const few = await prepareIndicators(bench, scaled(bench, ROWS));
    const many = await prepareIndicators(bench, 10 * few.rows);
    const small = await compare(bench, { bare: () => timeBareUpdate(bench, few), online: () => timeStep(bench, few) });
    const large = await compare(
      bench,
      { bare: () => timeBareUpdate(bench, many), online: () => timeStep(bench, many) },
      1,
    );
    const memory = large.online.peakBytes / small.online.peakBytes;
    const [before, after] = [small.online.ms / small.bare.ms, large.online.ms / large.bare.ms];
    const against = `${count(few.rows)} rows`;
    return [
      {
        work: `Peak memory, ${count(many.rows)} rows online`,
        against,
        measured: `${memory.toFixed(2)}x (${megabytes(large.online)} against ${megabytes(small.online)})`,
        target: {
          text: `<= ${MEMORY_GROWTH}x, under ${MEMORY_BYTES / 1e6} MB`,
          met: memory <= MEMORY_GROWTH && large.online.peakBytes < MEMORY_BYTES,
        },
      },
      {
        work: `Ratio to the bare \`UPDATE\`, ${count(many.rows)} rows (${seconds(large.online)} against ${seconds(large.bare)})`,
        against,
        measured: `${(after / before).toFixed(2)}x (${after.toFixed(2)} against ${before.toFixed(2)})`,
        target: { text: `<= ${RATIO_GROWTH}x`, met: after / before <= RATIO_GROWTH },
      },
    ];
  },
};
