import { createRegistry, equals, fromBinary, isFieldSet, isMessage, toJson } from "@bufbuild/protobuf";
import { isMigratorError } from "@migrator/registry";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decodeMessage, decodeText, encodeMessage, viewMessage } from "../src/index.js";
import { samplesMapping } from "./fixtures/generated/samples.js";
import { SampleSchema } from "./fixtures/generated/samples.pb.js";
import { randomWire } from "./random-wire.js";
import { record } from "./support.js";

const blobs = randomWire(SampleSchema);
const registry = createRegistry();
const seeded = (numRuns) => ({ seed: 20_190_301, numRuns });

/** Asks for each field by name, at every depth, so that a view never gets to decode itself whole. */
function fieldByField(type, message) {
  return type.members.map((member) => {
    const value = message[member.localName];
    return member.fieldKind === "message" && isMessage(value) ? fieldByField(member.message, value) : value;
  });
}

function outcome(read) {
  try {
    return fieldByField(SampleSchema, read());
  } catch (error) {
    expect(isMigratorError(error), String(error)).toBe(true);
    return error.message;
  }
}

describe("the wire reader", () => {
  test("agrees with the protobuf library on random messages", () => {
    const agrees = (blob) => {
      const expected = fromBinary(SampleSchema, blob);
      expect(fieldByField(SampleSchema, viewMessage(SampleSchema, blob))).toEqual(fieldByField(SampleSchema, expected));
      expect(decodeMessage(SampleSchema, blob)).toEqual(expected);
    };
    fc.assert(fc.property(blobs, agrees), seeded(200));
  });

  test("on random damage, returns or throws our own error, just as a full decode does", () => {
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 2 })), {
      minLength: 1,
      maxLength: 2,
    });
    const seen = { returned: 0, threw: 0 };
    const survives = (blob, damage) => {
      const damaged = damage.reduce((bytes, [at, removed, inserted]) => {
        const start = at % (bytes.length + 1);
        return Buffer.concat([bytes.subarray(0, start), inserted, bytes.subarray(start + removed)]);
      }, blob);
      const result = outcome(() => viewMessage(SampleSchema, damaged));
      expect(result).toEqual(outcome(() => decodeMessage(SampleSchema, damaged)));
      seen[typeof result === "string" ? "threw" : "returned"]++;
    };
    fc.assert(fc.property(blobs, edits, survives), seeded(400));
    expect(Math.min(seen.returned, seen.threw)).toBeGreaterThan(40);
  });

  test("behaves as the decoded message when it is spread, listed or handed to the library", () => {
    const blob = encodeMessage(SampleSchema, { id: "a", legacy: { grade: 2 }, seen: { seconds: 5n }, words: ["x"] });
    const [view, whole] = [viewMessage(SampleSchema, blob), fromBinary(SampleSchema, blob)];
    expect([view.legacy.text, view.seen.seconds, view.words]).toEqual(["none", 5n, ["x"]]);
    expect(isFieldSet(view.legacy, SampleSchema.field.legacy.message.field.text)).toBe(false);
    expect(Object.keys({ ...view })).toEqual(Object.keys(whole));
    expect(toJson(SampleSchema, view)).toEqual(toJson(SampleSchema, whole));
  });

  test.each([
    ["a cut string", record(1, "abcdef").subarray(0, 5), "truncated: a field claims 6 bytes at byte 2 of 5"],
    ["a cut number", Buffer.of(0x28, 0x80), "truncated"],
    ["an inner field that overruns its message", Buffer.concat([record(27, [0x0a, 3]), record(1, "abc")]), "truncated"],
    ["a cut packed list", record(28, [1, 2, 3]), "truncated"],
    ["a number where text belongs", record(1, 7), "field 1 has wire type 0 instead of 2"],
    ["field 0", Buffer.of(0, 0), "field number is out of range"],
    ["an endless number", Buffer.of(0x28, ...Array(11).fill(0xff)), "longer than 10 bytes"],
    ["a group that never ends", Buffer.of(0xa3, 0x06), "truncated"],
  ])("rejects %s, even when no column needs that field", (_, blob, found) => {
    expect(() => samplesMapping.columnReader(["flag"])(blob, { cleaned: 0 })).toThrow(found);
  });

  test("accepts 100 nested messages and refuses more", () => {
    const nested = (depth) => (depth === 1 ? Buffer.of() : record(27, nested(depth - 1)));
    expect(decodeMessage(SampleSchema, nested(100)).next).toBeDefined();
    expect(() => viewMessage(SampleSchema, nested(101))).toThrow("deeper than the limit of 100");
    const groups = Buffer.alloc(2_000_000, Buffer.of(0xa3, 0x06));
    expect(() => viewMessage(SampleSchema, groups)).toThrow("deeper than the limit of 100");
  });
});

describe("a rewrite", () => {
  test("keeps unknown fields at every depth", () => {
    let deepUnknowns = 0;
    const keeps = (blob) => {
      const message = decodeMessage(SampleSchema, blob);
      if (message.parts.some((part) => part.screws.some((screw) => screw.$unknown))) deepUnknowns++;
      const rewritten = encodeMessage(SampleSchema, { ...message, id: "changed" });
      const expected = { ...fromBinary(SampleSchema, blob), id: "changed" };
      expect(equals(SampleSchema, fromBinary(SampleSchema, rewritten), expected, { registry, unknown: true })).toBe(
        true,
      );
    };
    fc.assert(fc.property(blobs, keeps), seeded(150));
    expect(deepUnknowns).toBeGreaterThan(5);
  });

  test("keeps text that is not UTF-8, byte for byte", () => {
    const tricky = [[0xed, 0xb2, 0x80], [0xef, 0xbf, 0xbd], [0xf0, 0x9f, 0x92, 0x80], [0xc0, 0x80], [0xe2, 0x82], [0]];
    const pieces = fc.array(fc.oneof(fc.constantFrom(...tricky), fc.array(fc.nat(255), { minLength: 1 })), {
      minLength: 1,
    });
    const keeps = (parts) => {
      const text = Buffer.from(parts.flat());
      const blob = Buffer.concat([
        record(2, text),
        record(19, record(1, text), record(2, text)),
        record(29, record(1, text)),
      ]);
      expect(encodeMessage(SampleSchema, decodeMessage(SampleSchema, blob))).toEqual(blob);
      expect(viewMessage(SampleSchema, blob).string).toBe(decodeText(text));
    };
    fc.assert(fc.property(pieces, keeps), seeded(300));
  });

  test("leaves the library strict for everyone else", () => {
    decodeMessage(SampleSchema, record(2, [0xff]));
    expect(() => fromBinary(SampleSchema, record(2, [0xff]))).toThrow();
  });
});
