import { testDatabase } from "@migrator/testing";
import fc from "fast-check";
import { expect, test } from "vitest";
import { implies, parseCondition, withClosedBounds } from "../src/condition.js";

const column = fc.constantFrom("a", "b");
const number = fc.integer({ min: -2, max: 2 });
const atom = fc.oneof(
  fc.tuple(column, fc.constantFrom("<", "<=", "=", "<>", ">=", ">"), number).chain(([name, operator, n]) => {
    return fc.constantFrom(`${name} ${operator} ${n}`, `${n} ${operator} ${name}`);
  }),
  fc
    .tuple(column, fc.constantFrom("IN", "NOT IN"), number, number)
    .map(([name, word, m, n]) => `${name} ${word} (${m}, ${n})`),
  column.map((name) => `${name} IS NULL`),
);
const plain = fc.oneof(
  atom,
  fc
    .tuple(atom, fc.constantFrom("AND", "OR"), atom, fc.constantFrom("AND", "OR"), atom)
    .map((words) => words.join(" ")),
);
const condition = fc.oneof(
  plain,
  plain,
  plain.map((sql) => `NOT (${sql})`),
);

test("a check is called looser only when Postgres accepts every row that the other accepts", async () => {
  const db = await testDatabase();
  await db.query(`CREATE TABLE t (a int, b numeric, ${fc.sample(condition, { seed: 6, numRuns: 150 }).map((sql) => `CHECK (${sql})`)});
    CREATE TABLE grid AS SELECT a, b / 2.0 AS b FROM (SELECT generate_series(-3, 3) UNION SELECT NULL) x (a),
      (SELECT generate_series(-5, 5) UNION SELECT NULL) y (b)`);
  const printed = await db.query(
    "SELECT pg_get_expr(conbin, conrelid) AS sql FROM pg_constraint WHERE conrelid = 't'::regclass",
  );
  const rows = await db.query(`SELECT ARRAY[${printed.map(({ sql }) => `${sql} IS NOT FALSE`)}] AS accepted FROM grid`);
  const checks = printed.map(({ sql }, at) => ({ sql, at, parsed: parseCondition(sql) }));

  const proven = checks.flatMap((old) => {
    const premise = withClosedBounds(old.parsed, ["a"]);
    return checks.filter((next) => next !== old && implies(premise, next.parsed)).map((next) => [old, next]);
  });
  const wrong = proven.filter(([old, next]) => rows.some(({ accepted }) => accepted[old.at] && !accepted[next.at]));
  expect(wrong.map((pair) => pair.map(({ sql }) => sql))).toEqual([]);
  expect(proven.length).toBeGreaterThan(500);
});
