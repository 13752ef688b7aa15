import { ScalarType } from "@bufbuild/protobuf";
import { BinaryWriter } from "@bufbuild/protobuf/wire";
import fc from "fast-check";
import { record } from "./support.js";

const write = (method, ...values) => Buffer.from(new BinaryWriter()[method](...values).finish());
const encoded = (method, values) => values.map((value) => write(method, value));
const extreme = (min, max) => fc.oneof(fc.constantFrom(min, max, 0n, 2n ** 53n + 1n), fc.bigInt({ min, max }));
const int64 = extreme(-(2n ** 63n), 2n ** 63n - 1n);
const uint64 = extreme(0n, 2n ** 64n - 1n);

/** The wire type and values of each scalar. A 32-bit field may be sent 64 bits, of which it keeps the low ones. */
const SCALARS = {
  [ScalarType.STRING]: [2, encoded("string", fc.string({ unit: "binary", maxLength: 6 }))],
  [ScalarType.BYTES]: [2, encoded("bytes", fc.uint8Array({ maxLength: 6 }))],
  [ScalarType.BOOL]: [0, encoded("uint64", fc.oneof(fc.constantFrom(0n, 1n), uint64))],
  [ScalarType.INT32]: [0, fc.oneof(encoded("int32", fc.integer()), encoded("int64", int64))],
  [ScalarType.UINT32]: [0, encoded("uint64", uint64)],
  [ScalarType.INT64]: [0, encoded("int64", int64)],
  [ScalarType.UINT64]: [0, encoded("uint64", uint64)],
  [ScalarType.SINT64]: [0, encoded("sint64", int64)],
  [ScalarType.FIXED32]: [5, encoded("sfixed32", fc.integer())],
  [ScalarType.FLOAT]: [5, encoded("float", fc.float())],
  [ScalarType.DOUBLE]: [1, encoded("double", fc.double())],
};
const ENUM = [0, encoded("int32", fc.integer({ min: -2, max: 3 }))];

const tagged = (number, [wireType, values]) =>
  values.map((value) => Buffer.concat([write("tag", number, wireType), value]));
const group = (number, body) => Buffer.concat([write("tag", number, 3), body, write("tag", number, 4)]);

const unknownRecord = fc.oneof(
  ...[ScalarType.BYTES, ScalarType.INT64, ScalarType.FLOAT, ScalarType.DOUBLE].map((type) =>
    tagged(900, SCALARS[type]),
  ),
  tagged(2 ** 29 - 1, SCALARS[ScalarType.INT64]).map((inner) => group(901, inner)),
);

/** Valid bytes that no encoder would write: fields in any order and any number of times, packed or not. */
export function randomWire(type, depth = 3) {
  const known = type.fields.filter((field) => depth > 0 || !field.message).map((field) => randomRecord(field, depth));
  return fc
    .array(fc.oneof(unknownRecord, ...known), { maxLength: Math.min(60, 3 * known.length + 1), size: "max" })
    .map((records) => Buffer.concat(records));
}

function randomRecord(field, depth) {
  const value = (number) => {
    if (!field.message) return tagged(number, SCALARS[field.scalar] ?? ENUM);
    const wrap = field.delimitedEncoding ? group : record;
    return randomWire(field.message, depth - 1).map((body) => wrap(number, body));
  };
  if (field.fieldKind === "map") {
    const entry = fc.array(fc.oneof(tagged(1, SCALARS[field.mapKey]), value(2)), { maxLength: 3 });
    return entry.map((parts) => record(field.number, ...parts));
  }
  const [wireType, values] = SCALARS[field.scalar] ?? ENUM;
  if (field.fieldKind !== "list" || field.message || wireType === 2) return value(field.number);
  const packed = fc.array(values, { maxLength: 3 }).map((items) => record(field.number, ...items));
  return fc.oneof(value(field.number), packed);
}
