import type { DescMessage, MessageShape } from "@bufbuild/protobuf";
import { BinaryWriter } from "@bufbuild/protobuf/wire";
import { encodeMessage } from "./wire/codec.js";

/** The value of one member of a oneof, or undefined when another is set. */
export function chosen<
  Oneof extends { case: string | undefined; value?: unknown },
  Case extends Oneof["case"] & string,
>(oneof: Oneof | undefined, member: Case): Extract<Oneof, { case: Case }>["value"] | undefined {
  return oneof?.case === member ? oneof.value : undefined;
}

/** A repeated message for one `bytea` column: each item behind its length as a varint. Null when there is none. */
export function encodeList<Type extends DescMessage>(
  type: Type,
  items: readonly MessageShape<Type>[],
): Uint8Array | null {
  if (items.length === 0) return null;
  return items.reduce((writer, item) => writer.bytes(encodeMessage(type, item)), new BinaryWriter()).finish();
}
