import { pgTable, serial, text } from "drizzle-orm/pg-core";

export const orders = pgTable("orders", {
  id: serial("id").primaryKey(),
  labels: text("labels").array(),
  note: text("note"),
});
