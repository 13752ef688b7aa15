import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Bench, type BenchCase, compare, scaled, timeMigrator, timeRatio } from "../bench.js";

const STEPS = 20;
const GROWTH = 10;

export const verify: BenchCase = {
  name: "verify",
  async run(bench) {
    const length = scaled(bench, STEPS);
    const [shortChain, longChain] = [writeChain(bench, length), writeChain(bench, length * GROWTH)];
    // With --strict, a run that exits 0 has found no break and left nothing unproven.
    const prove = (folder: string) => () => timeMigrator(bench, bench.serverUrl, ["verify", "--strict"], folder);
    const { short, long } = await compare(bench, { short: prove(shortChain), long: prove(longChain) });
    const work = `\`verify\`, ${length * GROWTH} steps whose minimum never rises`;
    return [timeRatio(work, `${length} steps`, long, short, GROWTH * 1.5)];
  },
};

/** Tables are made, extended, indexed and backfilled. All refer to the first, which keeps gaining columns. */
function writeChain(bench: Bench, length: number): string {
  const folder = mkdtempSync(join(bench.folder, "verify-"));
  for (let step = 0; step < length; step++) {
    const table = `table_${Math.floor(step / 5)}`;
    const up = [
      `CREATE TABLE ${table} (id serial PRIMARY KEY, name text NOT NULL UNIQUE, size int CHECK (size >= 0),
         root int REFERENCES table_0 ON DELETE CASCADE)`,
      `ALTER TABLE ${table} ADD note text`,
      `CREATE INDEX ON ${table} (size)`,
      `ALTER TABLE ${table} ADD lowered text`,
      `ALTER TABLE table_0 ADD extra_${step} int`,
    ][step % 5] as string;
    const dir = join(folder, "migrations", `m_${step}_to_m_${step + 1}_step`);
    mkdirSync(dir, { recursive: true });
    writeFileSync(join(dir, "up.sql"), up);
    if (step % 5 === 3)
      writeFileSync(join(dir, "backfill.sql"), `UPDATE ${table} SET lowered = lower(name) WHERE :chunk`);
  }
  writeFileSync(
    join(folder, "migrations", "release.json"),
    JSON.stringify({ name: "bench", current: length, minimum: 0 }),
  );
  return folder;
}
