import type { DescField } from "@bufbuild/protobuf";
import {
  isReflectList,
  isReflectMap,
  isReflectMessage,
  type ReflectMessage,
  type ScalarValue,
  scalarEquals,
} from "@bufbuild/protobuf/reflect";

/** Whether two messages agree in a field. An absent message equals an empty one, except as the choice of a oneof. */
export function sameField(field: DescField, a: ReflectMessage, b: ReflectMessage): boolean {
  const [inA, inB] = [a.isSet(field), b.isSet(field)];
  if (!inA && !inB) return true;
  if (inA !== inB && (field.oneof !== undefined || field.fieldKind !== "message")) return false;
  return sameValue(field, a.get(field), b.get(field));
}

/** Compares a field's values or items deeply and in order. Unknown fields do not count. */
export function sameValue(field: DescField, a: unknown, b: unknown): boolean {
  if (isReflectMessage(a) && isReflectMessage(b)) return a.fields.every((inner) => sameField(inner, a, b));
  if (isReflectList(a) && isReflectList(b)) {
    return a.size === b.size && [...a].every((item, index) => sameValue(field, item, b.get(index)));
  }
  if (isReflectMap(a) && isReflectMap(b)) {
    return a.size === b.size && [...a].every(([key, item]) => sameValue(field, item, b.get(key)));
  }
  if (a === undefined || b === undefined || field.scalar === undefined) return a === b;
  return scalarEquals(field.scalar, a as ScalarValue, b as ScalarValue);
}
