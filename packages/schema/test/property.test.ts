import fc from "fast-check";
import { expect, test } from "vitest";
import { history, LAST, schemaAt } from "./random-schema.js";
import { kitDdl, NOTHING, testSchema } from "./support.js";

const EMPTY = "DROP SCHEMA IF EXISTS public, other CASCADE; CREATE SCHEMA public";
const run = {
  seed: Number(process.env.SEED ?? 20_190_412),
  numRuns: Number(process.env.RUNS ?? 30),
  endOnFailure: true,
};

test("apply from any earlier schema reaches drizzle-kit's catalog, loses no row, and then has nothing to do", async () => {
  const { apply, dryRun, query, catalog } = await testSchema();
  const earlier = fc.integer({ min: 0, max: LAST - 1 });

  await fc.assert(
    fc.asyncProperty(history, earlier, fc.boolean(), fc.boolean(), async (spec, from, madeByKit, concurrently) => {
      const [old, { module: latest }] = [schemaAt(spec, from), schemaAt(spec, LAST)];
      await query(`${EMPTY}; ${await kitDdl(latest)}`);
      const expected = await catalog();

      await query(EMPTY);
      await (madeByKit ? query(await kitDdl(old.module)) : apply(old.module));
      for (const { table, names, values } of old.inserts)
        await query(`INSERT INTO ${table} (${names}) VALUES (${values})`);
      const rows = async () => {
        const all = [];
        for (const { table, names } of old.inserts) all.push(await query(`SELECT (${names})::text FROM ${table}`));
        return all;
      };
      const held = await rows();

      const planned = await dryRun((schema) => schema.apply(latest, { concurrently }));
      const report = await apply(latest, { concurrently });

      expect(report).toEqual({ ...planned.result, skipped: [] });
      expect(await catalog()).toEqual(expected);
      expect(await rows()).toEqual(held);
      expect(await apply(latest, { concurrently })).toEqual(NOTHING);
    }),
    run,
  );
});
