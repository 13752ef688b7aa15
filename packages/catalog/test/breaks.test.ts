import { openDatabase } from "@migrator/postgres/internal/open";
import { createScratchDatabase } from "@migrator/postgres/internal/scratch";
import { testServer } from "@migrator/testing/internal/database";
import { beforeAll, expect, test } from "vitest";
import { confirmBreaks } from "../src/breaks/confirm.js";
import { findBreaks } from "../src/breaks/find.js";
import { readCatalog } from "../src/read.js";
import { pinPast, prepareWatch, readChanges } from "../src/watch/changes.js";
import { BREAKING, ROLE, SAFE, SHOP } from "./changes.js";

let session;
let whole;

// One database serves every case, since each is rolled back.
beforeAll(async () => {
  const scratch = await createScratchDatabase(await testServer());
  let close;
  await new Promise((opened, failed) => {
    const hold = (open) => {
      session = open;
      opened(undefined);
      return new Promise((resolve) => {
        close = resolve;
      });
    };
    openDatabase({ database: scratch.url, schema: "Shop's" }).withSession(hold).catch(failed);
  });
  await session.query(`CREATE ROLE ${ROLE}; CREATE SCHEMA "Shop's"; ${SHOP}`);
  await prepareWatch(session);
  whole = await readCatalog(session, { schemas: "all" });
  return async () => {
    await session.query(`DROP OWNED BY ${ROLE}; DROP ROLE ${ROLE}`);
    close();
    await scratch.drop();
  };
});

async function breaksBetween(before, after) {
  const breaks = after ? await confirmBreaks(session, findBreaks(before, after)) : [];
  return breaks.map(({ kind, object }) => `${kind} ${object}`);
}

test.each([...BREAKING, ...SAFE.map((sql) => [sql])])("%s", async (sql, ...expected) => {
  await session.query("BEGIN");
  try {
    await pinPast(session);
    await session.query(sql);
    const changes = await readChanges(session);
    expect(await breaksBetween(changes.before, changes.after), "from the transaction").toEqual(expected);
    expect(await changes.isShared()).toBe(false);
    await session.query(session.resetSql);
    const after = await readCatalog(session, { schemas: "all" });
    expect(await breaksBetween(whole, after), "from whole catalogs").toEqual(expected);
  } finally {
    await session.query("ROLLBACK");
  }
});
