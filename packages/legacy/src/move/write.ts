import type { MappedTable } from "@migrator/convert/internal/mapping";
import type { Session } from "@migrator/postgres/internal/database";
import { withSavepoint } from "@migrator/postgres/internal/transaction";
import { codeOf, messageOf } from "@migrator/registry/internal/errors";
import type { EncodedRecord } from "./batches.js";
import { copyInto } from "./copy.js";
import type { BadRecord } from "./ledger.js";

export interface Destination {
  readonly session: Session;
  readonly tables: readonly MappedTable[];
  reject(record: BadRecord, cause: unknown): void;
}

export interface Written {
  readonly moved: number;
  readonly cleaned: number;
}

/** A bad value, a violated constraint, a value too large for an index, or a trigger's `RAISE`. */
const RECORD_FAULT = /^(22...|23...|54000|P0001)$/;

/**
 * Writes the records that Postgres takes, each with all of its rows, and rejects the others.
 * COPY fails as a whole, and names no line for a foreign key, so the records at fault are found by halving.
 */
export async function writeRecords(to: Destination, records: readonly EncodedRecord[]): Promise<Written> {
  try {
    const moved = await withSavepoint(to.session, () => copyRecords(to, records));
    return { moved, cleaned: records.reduce((sum, record) => sum + record.cleaned, 0) };
  } catch (error) {
    if (!RECORD_FAULT.test(codeOf(error) ?? "")) throw error;
    if (records.length > 1) return writeHalves(to, records);
    to.reject({ ...(records[0] as EncodedRecord), reason: reasonOf(error) }, error);
    return { moved: 0, cleaned: 0 };
  }
}

async function writeHalves(to: Destination, records: readonly EncodedRecord[]): Promise<Written> {
  const first = await writeRecords(to, records.slice(0, records.length >> 1));
  const second = await writeRecords(to, records.slice(records.length >> 1));
  return { moved: first.moved + second.moved, cleaned: first.cleaned + second.cleaned };
}

/** Parents go first. Returns the number of root rows. */
async function copyRecords({ session, tables }: Destination, records: readonly EncodedRecord[]): Promise<number> {
  const counts: number[] = [];
  for (const [index, table] of tables.entries()) {
    const encoded = records.map(({ rows }) => rows[index] ?? "");
    counts.push(await copyInto(session, table, encoded));
  }
  return counts[0] ?? 0;
}

function reasonOf(error: unknown): string {
  const { detail } = error as { detail?: string };
  return `${messageOf(error)} (SQLSTATE ${codeOf(error)})${detail ? `. ${detail}` : ""}`;
}
