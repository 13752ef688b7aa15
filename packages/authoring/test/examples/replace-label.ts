import { sqlBackfill } from "migrator/backfill";
import { defineMigration } from "migrator/runner";
import * as after from "./after.js";

export default defineMigration({
  retires: ["orders.label"],
  async up({ query, schema }) {
    await query('ALTER TABLE "orders" ALTER COLUMN "label" DROP NOT NULL');
    await schema.apply(after, { concurrently: true });
  },
  backfill: sqlBackfill(
    "orders",
    "UPDATE orders SET labels = ARRAY[label] WHERE :chunk AND label IS NOT NULL AND label IS DISTINCT FROM labels[1]",
  ),
});
