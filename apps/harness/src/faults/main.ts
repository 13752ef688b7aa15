import { parseArgs } from "node:util";
import { runFaults, summarize } from "./faults.js";

const { values } = parseArgs({
  options: {
    cases: { type: "string", default: "500" },
    first: { type: "string", default: "0" },
    seed: { type: "string", default: "1" },
    lanes: { type: "string", default: "2" },
  },
});

function wholeNumber(name: keyof typeof values, least: number): number {
  const value = Number(values[name]);
  if (Number.isInteger(value) && value >= least) return value;
  console.error(`Expected --${name} to be a whole number from ${least}; found ${values[name]}.`);
  return process.exit(2);
}

const [first, seed] = [wholeNumber("first", 0), wholeNumber("seed", 0)];
const results = await runFaults({
  seed,
  cases: Array.from({ length: wholeNumber("cases", 1) }, (_, n) => first + n),
  lanes: wholeNumber("lanes", 1),
  onResult({ number, fault, point, struck, problems }) {
    const verdict = problems.length === 0 ? "equal" : ["FAILED", ...problems].join("\n  ");
    console.error(`Case ${number}: ${fault} at ${point}${struck ? "" : " (did not strike)"}: ${verdict}`);
  },
});
console.log(`${summarize(results)}\n\nSeed ${seed}, ${Math.round(performance.now() / 1000)} s.`);
process.exitCode = results.every(({ problems }) => problems.length === 0) ? 0 : 1;
