import { setImmediate } from "node:timers/promises";
import type { MessageMapping } from "@migrator/convert/internal/mapping";
import { messageOf } from "@migrator/registry/internal/errors";
import type { LegacyRecord } from "../legacy-stores.js";
import { encodeRows } from "./copy.js";
import type { BadRecord } from "./ledger.js";

export interface EncodedRecord extends LegacyRecord {
  /** Its rows for each of the mapping's tables. */
  readonly rows: readonly string[];
  readonly cleaned: number;
}

export interface Batch {
  readonly encoded: EncodedRecord[];
  readonly undecodable: BadRecord[];
  lastKey: Buffer;
  bytes: number;
}

const MOST_RECORDS = 2000;
/** A batch ends with the record that takes it past this. */
const MOST_BYTES = 4 << 20;
const RECORDS_PER_TURN = 50;

export async function* batchesOf(records: AsyncIterable<LegacyRecord>, into: MessageMapping): AsyncGenerator<Batch> {
  let batch: Batch | undefined;
  for await (const record of records) {
    batch ??= { encoded: [], undecodable: [], lastKey: record.key, bytes: 0 };
    addTo(batch, record, into);
    const count = batch.encoded.length + batch.undecodable.length;
    if (count >= MOST_RECORDS || batch.bytes >= MOST_BYTES) {
      yield batch;
      batch = undefined;
    }
    // The batch before this one is on its way to Postgres, and needs the event loop.
    if (count % RECORDS_PER_TURN === 0) await setImmediate();
  }
  if (batch) yield batch;
}

function addTo(batch: Batch, { key, value }: LegacyRecord, into: MessageMapping): void {
  batch.lastKey = key;
  batch.bytes += key.length + value.length;
  try {
    const tally = { cleaned: 0 };
    const rows = into.rowsOf(value, tally).map(encodeRows);
    batch.encoded.push({ key, value, rows, cleaned: tally.cleaned });
    for (const text of rows) batch.bytes += text.length;
  } catch (error) {
    batch.undecodable.push({ key, value, reason: messageOf(error) });
  }
}
