import { testDatabase } from "@migrator/testing";
import { expect, test } from "vitest";
import { openDatabase } from "../src/open.js";
import { withSavepoint, withTransaction } from "../src/transaction.js";

test("a swallowed error fails the transaction instead of passing for a commit", async () => {
  const { url, query } = await testDatabase();
  await query("CREATE TABLE t (n int)");
  const run = openDatabase({ database: url }).withSession((session) =>
    withTransaction(session, async () => {
      await session.query("INSERT INTO t VALUES (1)");
      await session.query("SELECT 1/0").catch(() => {});
    }),
  );
  await expect(run).rejects.toThrow(/nothing was committed/);
  expect(await query("SELECT n FROM t")).toEqual([]);
});

test("a transaction cannot be nested", async () => {
  const run = openDatabase({ database: (await testDatabase()).url }).withSession((session) =>
    withTransaction(session, () => withTransaction(session, async () => {})),
  );
  await expect(run).rejects.toThrow(/nested transaction/);
});

test("a savepoint undoes only its own work", async () => {
  const { url, query } = await testDatabase();
  await query("CREATE TABLE t (n int)");
  await openDatabase({ database: url }).withSession((session) =>
    withTransaction(session, async () => {
      await session.query("INSERT INTO t VALUES (1)");
      const inner = withSavepoint(session, () => session.query("INSERT INTO t VALUES (2); SELECT 1/0"));
      await expect(inner).rejects.toThrow(/division by zero/);
    }),
  );
  expect(await query("SELECT n FROM t")).toEqual([{ n: 1 }]);
});

test("aborting a session cancels the statement in flight", async () => {
  const { url } = await testDatabase();
  const stop = new AbortController();
  const run = openDatabase({ database: url }).withSession((session) => {
    setTimeout(() => stop.abort(), 200);
    return session.query("SELECT pg_sleep(600)");
  }, stop.signal);
  await expect(run).rejects.toMatchObject({ code: "57014" });
});
