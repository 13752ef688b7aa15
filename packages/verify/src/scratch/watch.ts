import type { Guard } from "@migrator/catalog/internal/guard";
import type { Queryable } from "@migrator/registry";

/** What one of a step's transactions did to a table. */
export interface TableWork {
  readonly oid: number;
  /** It held a lock that stops others from writing. */
  readonly locked: boolean;
  readonly rewritten: boolean;
  readonly scanned: boolean;
  /** Rows were updated or deleted. */
  readonly written: boolean;
}

interface Counters {
  readonly oid: number;
  readonly file: number;
  readonly read: number;
  readonly written: number;
  readonly locked: boolean;
}

const COUNTERS = `
  SELECT oid, relfilenode AS file, pg_stat_get_xact_tuples_returned(oid)::int AS read,
    (pg_stat_get_xact_tuples_updated(oid) + pg_stat_get_xact_tuples_deleted(oid))::int AS written,
    oid IN (SELECT relation FROM pg_locks WHERE pid = pg_backend_pid() AND relation IS NOT NULL
      AND mode IN ('ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')) AS locked
  FROM pg_class WHERE oid >= 16384 AND relkind = 'r'`;

/** Takes the guard's place: it stops nothing, and reports what each transaction did just before it commits. */
export function watchTransactions(session: Queryable, report: (work: TableWork) => void): Guard {
  const read = async (): Promise<Counters[]> => (await session.query<Counters>(COUNTERS)).rows;
  let start = new Map<number, Counters>();
  let pending: TableWork[] = [];
  return {
    beginStep: async () => {},
    async opened() {
      start = new Map((await read()).map((counters) => [counters.oid, counters]));
    },
    async check() {
      pending = (await read()).flatMap(({ oid, locked, ...end }) => {
        const was = start.get(oid);
        return was
          ? {
              oid,
              locked,
              rewritten: end.file !== was.file,
              scanned: end.read > was.read,
              written: end.written > was.written,
            }
          : [];
      });
      return [];
    },
    committed() {
      for (const work of pending) if (work.rewritten || work.scanned || work.written) report(work);
    },
    checkPlanned: async () => {},
    ranOutsideTransaction: async () => {},
  };
}
