import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { testProject } from "../src/files.js";
import { testMigration } from "../src/index.js";

const STEPS = [
  "CREATE TABLE orders (id int PRIMARY KEY)",
  {
    "up.sql": "-- migrator: background\nALTER TABLE orders ADD twice int",
    "backfill.sql": "UPDATE orders SET twice = id * 2 WHERE :chunk",
  },
  "SELECT 1/0",
];
const testFile = (folder: string) => pathToFileURL(join(testProject(STEPS), folder, "migration.test.ts")).href;

test("a step is run from its starting number, to its end and no further, and replayed", async () => {
  const step = await testMigration(testFile("migrations/m_1_to_m_2_step"));
  await step.query("INSERT INTO orders VALUES (1)");
  await step.migrate();
  await step.rollBack();
  await step.query("INSERT INTO orders VALUES (2)");
  await step.migrate();
  expect(await step.query("SELECT twice FROM orders ORDER BY id")).toEqual([{ twice: 2 }, { twice: 4 }]);
});

test("a test outside a migration's folder is told so", async () => {
  await expect(testMigration(testFile("."))).rejects.toThrow(/in a migration's folder/);
});
