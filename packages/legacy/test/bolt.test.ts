import { createHash } from "node:crypto";
import { readFileSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Meta } from "../src/bolt/format.js";
import {
  bboltBytes,
  boltFile,
  describeSource,
  fileWith,
  fixture,
  pairsOf,
  recordingLog,
  withSource,
} from "./helpers.js";

async function listing(stores, parent = []) {
  const found = {};
  for (const name of stores.buckets(parent)) {
    const bolt = [...parent, name];
    const digest = createHash("sha256");
    let count = 0;
    for await (const { key, value } of stores.walk({ bolt })) {
      digest.update(`${key.toString("hex")}=${value.toString("hex")}\n`);
      if (count++ % 25 === 0) expect((await stores.get({ bolt }, key)).equals(value)).toBe(true);
    }
    Object.assign(found, { [bolt.join("/")]: `${count} ${digest.digest("hex")}` }, await listing(stores, bolt));
  }
  return found;
}

describe.each([4096, 16384])("a file that bbolt wrote with %i-byte pages", (pageSize) => {
  test("reads as bbolt reads it", async () => {
    await withSource(fileWith(bboltBytes(pageSize)), async (source, stores) => {
      expect(await listing(stores)).toEqual(JSON.parse(readFileSync(fixture("bbolt.json"), "utf8")));
      expect(source.version).toBe(300);
      expect(source.estimate("tree")).toBe(1777);
      // Databases keep the fingerprint: a change to it would strand every move under way.
      expect(source.fingerprint).toBe("8322b6a5b7ee279a0c1ecdc62b1ad821a38ced26863cbc66a6d27e448b894aca");
    });
  });

  test("has nothing under a missing key, a missing bucket or a bucket's own name", async () => {
    await withSource(fileWith(bboltBytes(pageSize)), async (_, stores) => {
      for (const key of ["", "00000", "00500", "zzz"]) expect(await stores.get("tree", key)).toBeUndefined();
      expect(await stores.get("outer", "middle")).toBeUndefined();
      expect(await pairsOf(stores.walk("absent"))).toEqual([]);
      expect(await pairsOf(stores.walk({ bolt: ["outer", "record"] }))).toEqual([]);
    });
  });

  test.each([0, 1])("falls back when meta page %i is torn", async (torn) => {
    const bytes = bboltBytes(pageSize);
    const transaction = (page) => bytes.readBigUInt64LE(page * pageSize + Meta.transaction);
    const losesLast = transaction(torn) > transaction(1 - torn);
    bytes.fill(0xaa, torn * pageSize + 20, torn * pageSize + 60);
    const log = recordingLog();
    const last = await withSource(fileWith(bytes), (_, stores) => stores.get("inline", "last transaction"), log);
    expect(last?.toString()).toBe(losesLast ? undefined : "yes");
    expect(log.lines).toEqual([expect.stringMatching(new RegExp(`^Meta page ${torn} of .*store.db is torn`))]);
  });
});

describe("damage is an error that names the file", () => {
  const PAGE = 4096;
  // Pages 3 to 12 are the leaves, 13 is their branch, and 14 is the root.
  const [LEAF, BRANCH, ROOT] = [4 * PAGE, 13 * PAGE, 14 * PAGE];
  const records = Array.from({ length: 30 }, (_, index) => [`key ${100 + index}`, "v".repeat(1200)]);
  const edit = (change) => (bytes) => {
    change(bytes);
    return bytes;
  };

  test.each([
    ["an empty file", () => Buffer.alloc(0), "found only 0 bytes"],
    ["a foreign file", () => Buffer.from("SQLite format 3\0".repeat(999)), "not a BoltDB file"],
    ["a truncated file", (bytes) => bytes.subarray(0, -1), "truncated: expected 61440 bytes, found 61439"],
    ["two torn meta pages", edit((b) => b.fill(7, 40, 41).fill(7, PAGE + 40, PAGE + 41)), "both of its meta pages"],
    ["another format", edit((b) => b.fill(1, 20, 21).fill(1, PAGE + 20, PAGE + 21)), "format 2, found 1"],
    ["a cycle", edit((b) => b.writeUInt32LE(13, BRANCH + 24)), "page 13 is reached twice"],
    ["a cycle through a bucket", edit((b) => b.writeUInt32LE(14, ROOT + 33)), "page 14 is reached twice"],
    ["a wild page number", edit((b) => b.writeUInt32LE(1, BRANCH + 28)), "outside pages 2 to 14"],
    ["a wild offset", edit((b) => b.writeUInt32LE(2 ** 31, LEAF + 20)), "element 0 of page 4 has a wild offset"],
    ["a wild size", edit((b) => b.writeUInt32LE(2 ** 32 - 1, LEAF + 60)), "element 2 of page 4 has a wild offset"],
    ["overlapping elements", edit((b) => b.writeUInt32LE(1201, LEAF + 28)), "element 1 of page 4"],
    ["a wild overflow count", edit((b) => b.writeUInt32LE(2 ** 32 - 1, LEAF + 12)), "reached twice"],
    ["a wild element count", edit((b) => b.writeUInt16LE(65535, LEAF + 10)), "no room for its 65535 elements"],
    ["a zeroed page", edit((b) => b.fill(0, LEAF, LEAF + PAGE)), "page 4 calls itself page 0"],
    ["a page of another kind", edit((b) => b.writeUInt16LE(0x10, LEAF + 8)), "neither a leaf nor a branch"],
    ["keys out of order", edit((b) => b.write("a", LEAF + 64)), "keys are out of order"],
  ])("%s", async (_, damage, problem) => {
    const path = fileWith(damage(readFileSync(boltFile({ buckets: { b: records } }))));
    const error = await describeSource(path).catch((error) => error);
    expect(error).toMatchObject({ kind: "invalid", message: expect.stringContaining(problem) });
    expect(error.message).toContain(path);
  });

  test("buckets nested past the limit", async () => {
    const nest = (depth) => (depth === 0 ? [] : [["b", { bucket: nest(depth - 1) }]]);
    await describeSource(boltFile({ buckets: { b: nest(63) } }));
    await expect(describeSource(boltFile({ buckets: { b: nest(64) } }))).rejects.toThrow("nested more than 64 deep");
  });

  test("a file that is written while it is read", async () => {
    const path = boltFile({ buckets: { b: records } });
    const walk = withSource(path, (_, stores) => {
      utimesSync(path, 1, 1);
      return pairsOf(stores.walk("b"));
    });
    await expect(walk).rejects.toThrow(`${path} changed while it was being read`);
  });
});

test("the version is 0 with no bucket, and an error with no key or an undecodable one", async () => {
  expect((await describeSource(boltFile({ buckets: {} }))).version).toBe(0);
  await expect(describeSource(boltFile({ buckets: { version: [] } }))).rejects.toThrow("holds no version");
  await expect(describeSource(boltFile({ buckets: { version: [["\0", "\x08"]] } }))).rejects.toThrow("be decoded");
});

test("the fingerprint tells apart contents that hold the same bytes", async () => {
  const stores = [
    { a: [["bc", "d"]] },
    { a: [["b", "cd"]] },
    { a: [["b", ""]] },
    { a: [["b", { bucket: [] }]] },
    { a: [], b: [] },
    { a: [["b", "x".repeat(300_000)]] },
    { a: [["b", `${"x".repeat(299_999)}y`]] },
  ];
  const sources = await Promise.all(stores.map((buckets) => describeSource(boltFile({ buckets }))));
  expect(new Set(sources.map(({ fingerprint }) => fingerprint)).size).toBe(stores.length);
});

test.skipIf(!process.env.REAL_DATA_DIR)("reads the 2019 store (skipped without REAL_DATA_DIR)", async () => {
  await withSource(join(process.env.REAL_DATA_DIR, "central-2019"), async (source, stores) => {
    const buckets = await listing(stores);
    const counts = Object.values(buckets).map((line) => Number.parseInt(line, 10));
    expect(source.version).toBe(3);
    expect(counts).toHaveLength(120);
    expect(counts.reduce((sum, count) => sum + count)).toBe(1291);
    expect(["process_indicators", "policies", "apiTokens", "groups"].map(source.estimate)).toEqual([449, 59, 2, 1]);
  });
});
