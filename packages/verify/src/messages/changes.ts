import { type DescMessage, equals, fromBinary } from "@bufbuild/protobuf";
import { reflect } from "@bufbuild/protobuf/reflect";
import { UNKNOWN_FIELD_TEXT } from "./sample.js";

/** How a rewritten blob differs for code that knows only `message`. Undefined when such code reads the same. */
export function describeBlobChange(message: DescMessage, before: Buffer, after: Buffer): string | undefined {
  const [was, is] = [decode(message, before), decode(message, after)];
  if (!was) return "its bytes change";
  if (!is) return `it no longer decodes as ${message.typeName}`;
  const changed = message.fields.filter((field) => {
    const only = (source: typeof was): typeof was => {
      const [from, copy] = [reflect(message, source), reflect(message)];
      if (from.isSet(field)) copy.set(field, from.get(field));
      return copy.message;
    };
    return !equals(message, only(was), only(is));
  });
  if (changed.length > 0) return `${changed.map(({ name }) => `${message.typeName}.${name}`).join(", ")} changes`;
  return unknownFieldsIn(after) < unknownFieldsIn(before) ? "fields that the frozen message omits are lost" : undefined;
}

function decode(message: DescMessage, blob: Buffer): ReturnType<typeof fromBinary<DescMessage>> | undefined {
  try {
    return fromBinary(message, blob);
  } catch {
    return undefined;
  }
}

function unknownFieldsIn(blob: Buffer): number {
  return blob.toString("latin1").split(UNKNOWN_FIELD_TEXT).length - 1;
}
