// StackRox's way of promoting a field, written in Drizzle: decode each message, encode it again, upsert every column.
import { fromBinary, toBinary } from "@bufbuild/protobuf";
import type { Timestamp } from "@bufbuild/protobuf/wkt";
import { getTableColumns, gt, sql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import {
  processIndicatorsMapping,
  processIndicators as table,
} from "../../../../../migrations/m_10_to_m_11_promote_signal_time/frozen/process-indicators.js";

const BATCH = 2000;
const { message: type } = processIndicatorsMapping;
const db = drizzle(process.env.DATABASE_URL as string);
const everyColumn = Object.fromEntries(
  Object.entries(getTableColumns(table))
    .filter(([, column]) => !column.primary)
    .map(([property, column]) => [property, sql`excluded.${sql.identifier(column.name)}`]),
);

for (let after: string | undefined; ; ) {
  const batch = await db
    .select({ id: table.id, serialized: table.serialized })
    .from(table)
    .where(after === undefined ? undefined : gt(table.id, after))
    .orderBy(table.id)
    .limit(BATCH);
  if (batch.length === 0) break;
  const rows = batch.map(({ serialized }) => toRow(serialized as Uint8Array));
  await db.insert(table).values(rows).onConflictDoUpdate({ target: table.id, set: everyColumn });
  after = batch.at(-1)?.id;
}
await db.$client.end();

function toRow(stored: Uint8Array): typeof table.$inferInsert {
  const indicator = fromBinary(type, stored);
  const { signal } = indicator;
  return {
    id: indicator.id,
    deploymentId: indicator.deploymentId,
    containerName: indicator.containerName,
    podId: indicator.podId,
    podUid: indicator.podUid,
    signalContainerId: signal?.containerId,
    signalTime: signal?.time && toText(signal.time),
    signalName: signal?.name,
    signalArgs: signal?.args,
    signalExecFilePath: signal?.execFilePath,
    signalUid: signal?.uid,
    clusterId: indicator.clusterId,
    namespace: indicator.namespace,
    serialized: toBinary(type, indicator),
  };
}

function toText({ seconds, nanos }: Timestamp): string {
  return `${new Date(Number(seconds) * 1000).toISOString().slice(0, 19)}.${String(nanos).padStart(9, "0")}`;
}
