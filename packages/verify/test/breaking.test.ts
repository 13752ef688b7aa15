import { describe, expect, test } from "vitest";
import { named, verifyChain } from "./chain.js";
import { BREAKING } from "./corpus/breaking.js";

describe.each(Object.entries(BREAKING))("breaking changes to %s", (_, cases) => {
  test.each(cases)("%s", async (_name, breaks, ...steps) => {
    const report = await verifyChain(steps);
    expect(named(report.breaks).join(", "), report.text).toBe(breaks);
    expect(report.ok).toBe(false);
  });
});
