import { describe, expect, test } from "vitest";
import { named, verifyChain } from "./chain.js";
import { SAFE } from "./corpus/safe.js";

describe.each(Object.entries(SAFE))("safe changes to %s", (_, cases) => {
  test.each(cases)("%s", async (_name, warnings, ...steps) => {
    const report = await verifyChain(steps);
    expect(named([...report.breaks, ...report.unproven]), report.text).toEqual([]);
    expect(named(report.warnings).join(", "), report.text).toBe(warnings);
    expect(report.trueMinimum).toBeLessThanOrEqual(report.minimum);
  });
});
