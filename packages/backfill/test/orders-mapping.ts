import { create, createFileRegistry } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema, file_google_protobuf_timestamp } from "@bufbuild/protobuf/wkt";
import { childTable, decodeMessage, defineMapping } from "@migrator/convert";
import { bytea } from "@migrator/schema";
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
export const Order = createFileRegistry(file, () => file_google_protobuf_timestamp).getMessage("Order");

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
