import { index, integer, numeric, pgEnum, pgTable } from "drizzle-orm/pg-core";

export const status = pgEnum("status", ["open", "paid"]);

export const orders = pgTable(
  "orders",
  {
    id: integer("id").primaryKey(),
    total: numeric("total", { precision: 12, scale: 2 }).notNull(),
    status: status("status").notNull().default("open"),
  },
  (t) => [index("orders_by_status").on(t.status)],
);
