import { create, createFileRegistry } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema, file_google_protobuf_timestamp } from "@bufbuild/protobuf/wkt";
import { childTable, decodeMessage, defineMapping, encodeMessage } from "@migrator/convert";
import { bytea } from "@migrator/schema";
import { testDatabase } from "@migrator/testing";
import { bigint, integer, pgTable, timestamp, uuid, varchar } from "drizzle-orm/pg-core";

const [INT64, STRING, MESSAGE, BYTES] = [3, 9, 11, 12];
const file = create(FileDescriptorProtoSchema, {
  name: "order.proto",
  syntax: "proto3",
  dependency: ["google/protobuf/timestamp.proto"],
  messageType: [
    { name: "Item", field: [{ name: "sku", number: 1, type: STRING }] },
    {
      name: "Order",
      field: [
        { name: "id", number: 1, type: STRING },
        { name: "note", number: 2, type: STRING },
        { name: "total", number: 3, type: INT64 },
        { name: "placed", number: 4, type: MESSAGE, typeName: ".google.protobuf.Timestamp" },
        { name: "items", number: 5, type: MESSAGE, typeName: ".Item", label: 3 },
        { name: "scan", number: 6, type: BYTES },
      ],
    },
  ],
});
const Order = createFileRegistry(file, () => file_google_protobuf_timestamp).getMessage("Order");

export const ordersMapping = defineMapping({
  message: Order,
  table: pgTable("orders", {
    id: uuid("id").primaryKey(),
    note: varchar("note"),
    total: bigint("total", { mode: "bigint" }),
    placed: timestamp("placed", { mode: "string" }),
    serialized: bytea("serialized"),
  }),
  toRow: { id: (o) => o.id, note: (o) => o.note, total: (o) => o.total, placed: (o) => o.placed },
  fromRow: ({ serialized }) => decodeMessage(Order, serialized),
  children: [
    childTable({
      table: pgTable("orders_items", { orderId: uuid("orders_id"), idx: integer("idx"), sku: varchar("sku") }),
      items: (order) => order.items,
      toRow: { sku: (item) => item.sku },
    }),
  ],
});

export const idOf = (n) => `00000000-0000-4000-8000-${String(n).padStart(12, "0")}`;
export const blobOf = (n, fields = {}) =>
  Buffer.from(encodeMessage(Order, { id: idOf(n), note: `note ${n}`, total: BigInt(n), ...fields }));
export const decode = (blob) => decodeMessage(Order, blob);

/** Orders 0 to count - 1, with their blobs and no other column filled. */
export async function ordersDatabase(count, blob = (n) => blobOf(n)) {
  const db = await testDatabase();
  await db.query(`
    CREATE TABLE orders (id uuid PRIMARY KEY, note varchar, total bigint, placed timestamp, serialized bytea);
    CREATE TABLE orders_items (
      orders_id uuid REFERENCES orders ON DELETE CASCADE, idx int, sku varchar, PRIMARY KEY (orders_id, idx))`);
  const numbers = Array.from({ length: count }, (_, n) => n);
  await db.query("INSERT INTO orders (id, serialized) SELECT unnest($1::uuid[]), unnest($2::bytea[])", [
    numbers.map(idOf),
    numbers.map(blob),
  ]);
  return db;
}

export async function disagreeing(db) {
  const rows = await db.query("SELECT * FROM orders");
  return rows.filter((row) => row.total !== String(decode(row.serialized).total)).map(({ id }) => id);
}
