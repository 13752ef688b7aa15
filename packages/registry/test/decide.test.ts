import { expect, test } from "vitest";
import { decide } from "../src/index.js";

const release = { name: "shop", current: 12, minimum: 9 };
const chain = { first: 3, steps: new Map([[4, "m_4_to_m_5_ours"]]), recorded: new Map() };
const at = (seq: number, more = {}) =>
  ({ kind: "versioned", version: { name: "shop", seq, minSeq: 3, replayFrom: null, ...more } }) as const;

test.each([
  ["an empty database", { kind: "empty" } as const, { action: "install" }],
  ["a database that is behind", at(8), { action: "upgrade", from: 8 }],
  ["one at the chain's first number", at(3), { action: "upgrade", from: 3 }],
  ["one that is up to date", at(12), { action: "none" }],
  ["one with a replay due", at(12, { replayFrom: 10 }), { action: "replay", from: 10 }],
  ["one whose replay starts at this release", at(12, { replayFrom: 12 }), { action: "none" }],
  ["a newer one", at(15), { action: "rollback" }],
  ["a newer one whose minimum is this release", at(15, { minSeq: 12 }), { action: "rollback" }],
])("decides on %s", (_, database, decision) => {
  expect(decide(release, database, chain)).toEqual(decision);
});

test.each([
  ["unmanaged", { kind: "unmanaged", tables: ["a", "b", "c", "d"] } as const, /a, b, c and 1 more.*baseline/],
  ["unreadable", { kind: "unreadable", cause: "permission denied" } as const, /permission denied/],
  ["standby", { kind: "empty", standby: true } as const, /primary/],
  ["other-product", at(12, { name: "blog" }), /"shop".*"blog"/],
  ["too-old", at(2, { minSeq: 0 }), /version 2.*start at 3.*earlier release/],
  ["too-new", at(15, { minSeq: 13 }), /version 12.*at least 13/],
  ["too-new", at(12, { minSeq: 13 }), /version 12.*at least 13/],
])("refuses a database that is %s", (reason, database, message) => {
  expect(decide(release, database, chain)).toEqual({
    action: "refuse",
    reason,
    message: expect.stringMatching(message),
  });
});

test("refuses another branch's migration by name, but not a later release's", () => {
  const recorded = (from: number) => ({ ...chain, recorded: new Map([[from, "theirs"]]) });
  expect(decide(release, at(12), recorded(4))).toMatchObject({
    message: expect.stringMatching(/m_4_to_m_5_ours.*theirs/),
  });
  expect(decide(release, at(13), recorded(12))).toEqual({ action: "rollback" });
});
