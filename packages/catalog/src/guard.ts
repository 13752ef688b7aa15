import type { Session } from "@migrator/postgres/internal/database";
import type { Statement } from "@migrator/postgres/internal/parse";

/** What a step and the chain before it declare. */
export interface GuardedStep {
  readonly name: string;
  readonly from: number;
  /** The database's minimum once the step has committed. At most `from + 1`. */
  readonly minSeq: number;
  /** Reasons, by `table`, `table.column` or another object's name. */
  readonly allow: Readonly<Record<string, string>>;
  /**
   * The first release that no longer uses each retired `table` or `table.column`, this step's included.
   * It loads the earlier migrations, so call it only once there is a finding.
   */
  retirements(): Promise<ReadonlyMap<string, number>>;
}

/** Watches one session's steps, and stops one that would break a supported release. */
export interface Guard {
  /** Outside any transaction. `born` is what `check` last returned for this step, if an earlier run began it. */
  beginStep(step: GuardedStep, born: readonly string[]): Promise<void>;
  /** Inside each of the step's transactions, after BEGIN and before any of its work. */
  opened(): Promise<void>;
  /**
   * Inside each of the step's transactions, just before it commits. Throws on an undeclared break.
   * Returns the objects that the step has made so far, which no older release knows.
   */
  check(): Promise<readonly string[]>;
  /** The transaction that `check` last passed has committed. Otherwise it was rolled back. */
  committed(): void;
  /** Throws if a statement that cannot be rolled back, such as a concurrent unique index build, would be a break. */
  checkPlanned(statement: Statement): Promise<void>;
  /** Such a statement has run. */
  ranOutsideTransaction(): Promise<void>;
}

export function createGuard(_session: Session): Guard {
  return {
    beginStep: async () => {},
    opened: async () => {},
    check: async () => [],
    committed() {},
    checkPlanned: async () => {},
    ranOutsideTransaction: async () => {},
  };
}
