import { encodeMessage } from "@migrator/convert";
import { testMigration } from "@migrator/testing";
import { expect, test } from "vitest";
import { processIndicators } from "./frozen/process-indicators.js";
import { ProcessIndicatorSchema } from "./frozen/process-indicators.pb.js";

const id = "00000000-0000-4000-8000-000000000001";
const storeWith = (key, blob) => ({ legacy: { version: 4, buckets: { process_indicators: [[key, blob]] } } });

test("moves indicators, cleaning in the columns what Postgres cannot hold", async () => {
  const signal = { name: "sh\0", args: "-c \uDCFFls", uid: 2 ** 32 - 1 };
  const blob = encodeMessage(ProcessIndicatorSchema, { id, deploymentId: "not a uuid", signal });
  const step = await testMigration(import.meta.url, storeWith(id, blob));
  await step.migrate();

  expect(await step.db.select().from(processIndicators)).toMatchObject([
    {
      id,
      deploymentId: null,
      clusterId: null,
      signalName: "sh",
      signalArgs: "-c ls",
      signalUid: 2 ** 32 - 1,
      serialized: blob,
    },
  ]);
  expect(step.logs.join("\n")).toMatch(/cleaned 3|3 values/i);
  await step.verify();
});

test("stops at an id that is no UUID, and names it", async () => {
  const step = await testMigration(
    import.meta.url,
    storeWith("odd", encodeMessage(ProcessIndicatorSchema, { id: "odd" })),
  );
  await expect(step.migrate()).rejects.toThrow(/process_indicators[\s\S]*odd/);
});
