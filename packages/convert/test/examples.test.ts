import { expect, test } from "vitest";
import { createStore, encodeMessage, viewMessage } from "../src/index.js";
import { ordersMapping } from "./fixtures/generated/orders.js";
import { OrderSchema } from "./fixtures/generated/orders.pb.js";
import { fixtureDatabase } from "./support.js";

const id = "00000000-0000-4000-8000-000000000001";

test("the manual's store", async () => {
  const { host: context, query } = await fixtureDatabase();

  const orders = createStore(ordersMapping, context);
  await orders.upsertMany([{ id, lines: [{ sku: "tea", quantity: 2 }, { sku: "cup" }] }]);

  for await (const order of orders.walk({ lock: true })) {
    const lines = order.lines.filter((line) => line.quantity > 0);
    await orders.upsertMany([{ ...order, lines }]);
  }

  expect(await query("SELECT idx, sku FROM orders_lines")).toEqual([{ idx: 0, sku: "tea" }]);
});

test("the manual's wire reader", () => {
  const bytes = encodeMessage(OrderSchema, { placedAt: { seconds: 5n } });

  const seconds = viewMessage(OrderSchema, bytes).placedAt?.seconds;

  expect(seconds).toBe(5n);
});
