import { migrate } from "@migrator/runner";
import { testDatabase } from "@migrator/testing";
import { expect, test } from "vitest";
import { checkProject, freezeTables } from "../src/index.js";
import { authoredProject, migrationFile, orders } from "./helpers.js";

test("freezes a table as it is when the step starts, and the step can read it", async () => {
  const project = authoredProject();
  project.setSchema(orders("note: pg.text()"));
  await project.new("orders", { sql: true });
  await expect(freezeTables({ project: project.root, tables: ["orders"] })).rejects.toThrow("which is SQL");
  const { name } = await project.new("seed");
  project.setSchema(orders("note: pg.text(), later: pg.text()"));
  await project.new("later");

  const freeze = (...tables) => freezeTables({ project: project.root, tables, into: "seed" });
  await expect(freeze("orders", "nothing")).rejects.toThrow("nothing is no table");
  const { files, imports } = await freeze("orders");
  expect(files).toEqual(["frozen/orders.ts"]);
  expect((await freeze("orders")).files).toEqual([]);

  const up = 'up: ({ db }) => db.insert(orders).values({ note: "seed" }).returning()';
  project.write({ [`migrations/${name}/migration.ts`]: migrationFile(up, imports.join("\n")) });
  const database = await testDatabase();
  await migrate({ project: project.root, database: database.url });
  expect(await database.query("SELECT * FROM orders")).toEqual([{ id: 1, note: "seed", later: null }]);
  expect((await checkProject({ project: project.root })).problems).toEqual([]);
});
