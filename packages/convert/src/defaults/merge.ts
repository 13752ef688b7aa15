import type { DescField } from "@bufbuild/protobuf";
import { isReflectMessage, type ReflectList, type ReflectMap, type ReflectMessage } from "@bufbuild/protobuf/reflect";
import { sameField, sameValue } from "./same.js";

export interface Versions<T = ReflectMessage> {
  /** Changed in place. */
  readonly stored: T;
  readonly before: T;
  readonly after: T;
}

/** Whether the stored field is as one of the two releases shipped it. Space around text is no edit. */
export function isUnedited(field: DescField, { stored, before, after }: Versions): boolean {
  const text = stored.get(field);
  return [before, after].some((shipped) =>
    typeof text === "string" && field.oneof === undefined
      ? text.trim() === String(shipped.get(field)).trim()
      : sameField(field, stored, shipped),
  );
}

/** Carries the difference between `before` and `after` into `stored`, except where the user has made their own. */
export function mergeMessage(versions: Versions, sets: readonly DescField[] = []): void {
  const { stored, before, after } = versions;
  const changed = stored.fields.filter((field) => !sameField(field, before, after));
  // Decided first, because setting one member of a oneof changes what the others read.
  const unedited = changed.filter((field) =>
    (field.oneof?.fields ?? [field]).every((member) => isUnedited(member, versions)),
  );
  for (const field of changed) {
    const inAll = [stored, before, after].every((message) => message.isSet(field));
    if (field.fieldKind === "map") mergeMap(field, valuesOf(field, versions));
    else if (field.fieldKind === "list" && sets.includes(field)) mergeSet(field, valuesOf(field, versions));
    else if (field.fieldKind === "message" && inAll && isDivisible(field)) mergeInner(field, versions);
    else if (unedited.includes(field)) replaceField(field, stored, after);
  }
}

/** The fields of a well-known type, such as a Timestamp's seconds and nanos, only make sense together. */
function isDivisible(field: DescField): boolean {
  return !field.message?.typeName.startsWith("google.protobuf.");
}

function valuesOf<T>(field: DescField, { stored, before, after }: Versions): Versions<T> {
  return { stored: stored.get(field) as T, before: before.get(field) as T, after: after.get(field) as T };
}

function mergeInner(field: DescField, versions: Versions): void {
  mergeMessage(valuesOf(field, versions));
}

function mergeMap(field: DescField, { stored, before, after }: Versions<ReflectMap>): void {
  for (const key of new Set([...before.keys(), ...after.keys()])) {
    if (!sameValue(field, stored.get(key), before.get(key))) continue;
    if (after.has(key)) stored.set(key, overwrite(stored.get(key), after.get(key)));
    else stored.delete(key);
  }
}

/** Removes what the release removed and appends what it added, unless that is there already. */
function mergeSet(field: DescField, { stored, before, after }: Versions<ReflectList>): void {
  const has = (list: Iterable<unknown>, item: unknown): boolean => [...list].some((own) => sameValue(field, own, item));
  const items = [...stored].filter((item) => has(after, item) || !has(before, item));
  for (const item of after) if (!has(before, item) && !has(items, item)) items.push(item);
  setItems(stored, items);
}

function replaceField(field: DescField, stored: ReflectMessage, after: ReflectMessage): void {
  if (!after.isSet(field)) stored.clear(field);
  else if (field.fieldKind === "list") replaceItems(field, stored.get(field), after.get(field));
  else if (field.fieldKind === "message") stored.set(field, overwrite(stored.get(field), after.get(field)));
  else stored.set(field, after.get(field));
}

/** An item that stays, or that changes in place, keeps its unknown fields. */
function replaceItems(field: DescField, stored: ReflectList, after: ReflectList): void {
  const unused = new Set(stored.keys());
  const take = (index: number | undefined): unknown =>
    index !== undefined && unused.delete(index) ? stored.get(index) : undefined;
  const kept = [...after].map((item) => take([...unused].find((index) => sameValue(field, stored.get(index), item))));
  setItems(
    stored,
    kept.map((item, index) => item ?? overwrite(take(index), after.get(index))),
  );
}

/** The value `after`, with the unknown fields that `stored` has at any depth. */
function overwrite(stored: unknown, after: unknown): unknown {
  if (!isReflectMessage(stored) || !isReflectMessage(after)) return after;
  for (const field of stored.fields) {
    if (!sameField(field, stored, after)) replaceField(field, stored, after);
  }
  return stored;
}

function setItems(list: ReflectList, items: readonly unknown[]): void {
  list.clear();
  for (const item of items) list.add(item);
}
