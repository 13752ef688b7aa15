import { decodeMessage, encodeMessage } from "@migrator/convert";
import { testDatabase } from "@migrator/testing";
import { Order } from "./orders-mapping.js";

export const idOf = (n) => `00000000-0000-4000-8000-${String(n).padStart(12, "0")}`;
export const blobOf = (n, fields = {}) =>
  Buffer.from(encodeMessage(Order, { id: idOf(n), note: `note ${n}`, total: BigInt(n), ...fields }));
export const decode = (blob) => decodeMessage(Order, blob);

export const ORDER_TABLES = `
  CREATE TABLE orders (id uuid PRIMARY KEY, note varchar, total bigint, placed timestamp, serialized bytea);
  CREATE TABLE orders_items (
    orders_id uuid REFERENCES orders ON DELETE CASCADE, idx int, sku varchar, PRIMARY KEY (orders_id, idx))`;

/** Orders 0 to count - 1, with their blobs and no other column filled. */
export async function insertOrders(db, count, blob = (n) => blobOf(n)) {
  const numbers = Array.from({ length: count }, (_, n) => n);
  await db.query("INSERT INTO orders (id, serialized) SELECT unnest($1::uuid[]), unnest($2::bytea[])", [
    numbers.map(idOf),
    numbers.map(blob),
  ]);
}

export async function ordersDatabase(count, blob) {
  const db = await testDatabase();
  await db.query(ORDER_TABLES);
  await insertOrders(db, count, blob);
  return db;
}

/** Enough orders, and large enough, to be swept. */
export const SWEPT_ROWS = 12_000;
export const bulkyBlobOf = (n, fields) => blobOf(n, { scan: Buffer.alloc(650, n), ...fields });

export async function disagreeing(db) {
  const rows = await db.query("SELECT * FROM orders");
  return rows.filter((row) => row.total !== String(decode(row.serialized).total)).map(({ id }) => id);
}
