import { type DescField, type DescMessage, ScalarType, toBinary } from "@bufbuild/protobuf";
import { type ReflectMessage, reflect, type ScalarValue } from "@bufbuild/protobuf/reflect";
import { FeatureSet_FieldPresence } from "@bufbuild/protobuf/wkt";
import { nth, seededUuid } from "../rows/random.js";

export interface SampleOptions {
  /** Tells one sample from another. */
  readonly ordinal: number;
  /** `plain` sets every field; `sparse` leaves out all but strings; `extreme` takes numbers to their limits. */
  readonly style: "plain" | "sparse" | "extreme";
  /** Replaces strings and numbers of the same sample, by their text. This is how a sample gets a given key. */
  readonly replace?: ReadonlyMap<string, string>;
}

/** Stands for the fields that a frozen message omits and a real record holds. */
export const UNKNOWN_FIELD_TEXT = "a field that the frozen message omits";
const UNKNOWN_FIELD = {
  no: 19_000,
  wireType: 2,
  data: Buffer.concat([Buffer.of(UNKNOWN_FIELD_TEXT.length), Buffer.from(UNKNOWN_FIELD_TEXT)]),
};

const MAX_DEPTH = 4;
const DAY_S = 86_400;

const { INT32, SINT32, SFIXED32, UINT32, FIXED32, INT64, SINT64, SFIXED64, UINT64, FIXED64 } = ScalarType;
const LIMITS: readonly [readonly ScalarType[], readonly (number | bigint)[]][] = [
  [
    [INT32, SINT32, SFIXED32],
    [2 ** 31 - 1, -(2 ** 31)],
  ],
  [
    [UINT32, FIXED32],
    [2 ** 32 - 1, 0],
  ],
  [
    [INT64, SINT64, SFIXED64],
    [2n ** 63n - 1n, -(2n ** 63n)],
  ],
  [
    [UINT64, FIXED64],
    [2n ** 64n - 1n, 0n],
  ],
  [
    [ScalarType.FLOAT, ScalarType.DOUBLE],
    [1e30, -0.5],
  ],
];

/** A valid encoded message. Its strings are distinct UUIDs, which suit any column that they are copied to. */
export function sampleMessage(message: DescMessage, options: SampleOptions): Uint8Array {
  return toBinary(message, build(message, options, message.typeName, 0).message);
}

function build(desc: DescMessage, options: SampleOptions, path: string, depth: number): ReflectMessage {
  const message = reflect(desc);
  if (desc.typeName === "google.protobuf.Timestamp") return timestamp(message, options, path);
  // The other well-known types give meaning to their contents, and are valid when empty.
  if (desc.typeName.startsWith("google.protobuf.") && desc.fields[0]?.name !== "value") return message;
  for (const field of desc.fields.filter((candidate) => isWanted(candidate, options, depth))) {
    const value = (suffix = ""): unknown => sampleField(field, options, `${path}.${field.number}${suffix}`, depth);
    if (field.fieldKind === "list") {
      for (const item of depth === 0 ? ["a", "b"] : ["a"]) message.get(field).add(value(item));
    } else if (field.fieldKind === "map") {
      message.get(field).set(scalar(field.mapKey, { ...options, style: "plain" }, `${path}.key`), value());
    } else {
      message.set(field, value());
    }
  }
  if (!desc.typeName.startsWith("google.protobuf.")) message.setUnknown([UNKNOWN_FIELD]);
  return message;
}

function isWanted(field: DescField, { ordinal, style }: SampleOptions, depth: number): boolean {
  if (field.presence === FeatureSet_FieldPresence.LEGACY_REQUIRED) return true;
  if (field.oneof && nth(field.oneof.fields, ordinal) !== field) return false;
  if (field.message && depth >= MAX_DEPTH) return false;
  return style !== "sparse" || (field.fieldKind === "scalar" && field.scalar === ScalarType.STRING);
}

function sampleField(field: DescField, options: SampleOptions, path: string, depth: number): unknown {
  if (field.message) return build(field.message, options, path, depth + 1);
  if (field.enum) return nth(field.enum.values, options.ordinal)?.number;
  return scalar(field.scalar as ScalarType, options, path);
}

function scalar(type: ScalarType, { ordinal, style, replace }: SampleOptions, path: string): ScalarValue {
  const text = seededUuid(`${path} ${ordinal}`);
  if (type === ScalarType.STRING) return replace?.get(text) ?? text;
  if (type === ScalarType.BYTES) return Buffer.from(text);
  if (type === ScalarType.BOOL) return ordinal % 2 === 0;
  const limits = LIMITS.find(([types]) => types.includes(type))?.[1] ?? [];
  const plain = ordinal * 100 + (Number.parseInt(text.slice(0, 2), 16) % 100);
  const value = style === "extreme" ? (nth(limits, ordinal) ?? 0) : plain;
  const wanted = replace?.get(String(value)) ?? value;
  return typeof limits[0] === "bigint" ? BigInt(wanted) : Number(wanted);
}

function timestamp(message: ReflectMessage, { ordinal, style }: SampleOptions, path: string): ReflectMessage {
  const [seconds, nanos] = message.fields as [DescField, DescField];
  const extreme = style === "extreme";
  message.set(seconds, BigInt(extreme ? -1 : 1_600_000_000 + ordinal * DAY_S + path.length));
  message.set(nanos, extreme ? 999_999_999 : ordinal * 1000);
  return message;
}
