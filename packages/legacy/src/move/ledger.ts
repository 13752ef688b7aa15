import type { JobId } from "@migrator/backfill/internal/job";
import type { Session } from "@migrator/postgres/internal/database";
import { qualify } from "@migrator/registry/internal/sql";
import type { LegacyRecord } from "../legacy-stores.js";
import { SET_ASIDE_TABLE } from "./set-aside.js";

export interface Counts {
  readonly read: number;
  readonly moved: number;
  readonly cleaned: number;
}

export interface Progress extends Counts {
  /** Every record up to this key has been moved or set aside. */
  readonly lastKey: Buffer | null;
  readonly isDone: boolean;
}

export interface BadRecord extends LegacyRecord {
  readonly reason: string;
}

const PROGRESS = `last_key AS "lastKey", read::float8, moved::float8, cleaned::float8, finished_at IS NOT NULL AS "isDone"`;

/** What Postgres remembers of one move. Only the holder of the runner lock writes it. */
export class Ledger {
  readonly #session: Session;
  readonly #id: readonly [step: number, job: number];
  readonly #table: string;
  readonly #moves: string;
  readonly #setAside: string;

  constructor(session: Session, { step, index }: JobId, table: string) {
    this.#session = session;
    this.#id = [step, index];
    this.#table = table;
    this.#moves = qualify(session.schema, "migrator_moves");
    this.#setAside = qualify(session.schema, SET_ASIDE_TABLE);
  }

  /** Starts the move, or says how far it has come. */
  async begin(): Promise<Progress> {
    await this.#session.query(
      `CREATE TABLE IF NOT EXISTS ${this.#moves} (
         step integer, job integer, table_name text NOT NULL, last_key bytea, read bigint NOT NULL DEFAULT 0,
         moved bigint NOT NULL DEFAULT 0, cleaned bigint NOT NULL DEFAULT 0, finished_at timestamptz,
         PRIMARY KEY (step, job));
       CREATE TABLE IF NOT EXISTS ${this.#setAside} (
         id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, step integer NOT NULL, job integer NOT NULL,
         table_name text NOT NULL, key bytea NOT NULL, value bytea NOT NULL, reason text NOT NULL)`,
    );
    return this.#progress(
      `INSERT INTO ${this.#moves} (step, job, table_name) VALUES ($1, $2, $3)
       ON CONFLICT (step, job) DO UPDATE SET table_name = excluded.table_name`,
      [this.#table],
    );
  }

  advance(lastKey: Buffer, { read, moved, cleaned }: Counts): Promise<Progress> {
    return this.#progress(
      `UPDATE ${this.#moves} SET last_key = $3, read = read + $4, moved = moved + $5, cleaned = cleaned + $6
       WHERE step = $1 AND job = $2`,
      [lastKey, read, moved, cleaned],
    );
  }

  finish(): Promise<Progress> {
    return this.#progress(`UPDATE ${this.#moves} SET finished_at = now() WHERE step = $1 AND job = $2`, []);
  }

  async setAside({ key, value, reason }: BadRecord): Promise<void> {
    await this.#session.query(
      `INSERT INTO ${this.#setAside} (step, job, table_name, key, value, reason) VALUES ($1, $2, $3, $4, $5, $6)`,
      [...this.#id, this.#table, key, value, reason],
    );
  }

  /** The rows that are really there, as against the running counts. */
  async countRows(): Promise<{ readonly inTable: number; readonly setAside: number }> {
    const { rows } = await this.#session.query<{ inTable: number; setAside: number }>(
      `SELECT (SELECT count(*)::float8 FROM ${qualify(this.#session.schema, this.#table)}) AS "inTable",
              (SELECT count(*)::float8 FROM ${this.#setAside} WHERE step = $1 AND job = $2) AS "setAside"`,
      [...this.#id],
    );
    return rows[0] as (typeof rows)[number];
  }

  async #progress(statement: string, values: readonly unknown[]): Promise<Progress> {
    const { rows } = await this.#session.query<Progress>(`${statement} RETURNING ${PROGRESS}`, [
      ...this.#id,
      ...values,
    ]);
    return rows[0] as Progress;
  }
}
