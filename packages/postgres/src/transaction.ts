import type { Session } from "./database.js";
import { despiteCancel } from "./retry.js";

const inTransaction = new WeakSet<object>();

export function isInTransaction(session: Session): boolean {
  return inTransaction.has(session.client);
}

/**
 * Commits when `work` resolves and rolls back when it throws.
 * `begin` may carry a mode or `SET LOCAL` statements, which saves their round trips.
 */
export async function withTransaction<T>(session: Session, work: () => Promise<T>, begin = "BEGIN"): Promise<T> {
  if (isInTransaction(session)) throw new Error("A nested transaction would commit the outer one half done.");
  inTransaction.add(session.client);
  try {
    await session.query(begin);
    const result = await work();
    session.signal.throwIfAborted();
    const { command } = await session.client.query("COMMIT");
    // Postgres answers COMMIT with ROLLBACK, and no error, when a failure inside was swallowed.
    if (command !== "COMMIT")
      throw new Error("A statement failed and its error was ignored, so nothing was committed.");
    return result;
  } catch (error) {
    await rollBack(session, "ROLLBACK");
    throw error;
  } finally {
    inTransaction.delete(session.client);
  }
}

/** Undoes only `work` when it throws, leaving the surrounding transaction usable. */
export async function withSavepoint<T>(session: Session, work: () => Promise<T>): Promise<T> {
  await session.query("SAVEPOINT migrator");
  try {
    const result = await work();
    await session.query("RELEASE SAVEPOINT migrator");
    return result;
  } catch (error) {
    await rollBack(session, "ROLLBACK TO SAVEPOINT migrator; RELEASE SAVEPOINT migrator");
    throw error;
  }
}

// Goes past the abort check of `session.query`. It fails only on a dead connection, which has rolled back already.
async function rollBack(session: Session, statement: string): Promise<void> {
  await despiteCancel(() => session.client.query(statement)).catch(() => {});
}
