import { createHash } from "node:crypto";
import { decodeMessage, decodeText, encodeMessage } from "@migrator/convert";
import { defineMigration } from "@migrator/runner";
import { GroupSchema } from "./frozen/groups.pb.js";

export default defineMigration({
  async up({ legacy }) {
    if (!legacy) return;
    for await (const { key, value } of legacy.walk("groups")) {
      if (isGroup(key, value)) continue;
      const id = idOf(key);
      const group = { props: { id, ...parseKey(decodeText(key)) }, roleName: decodeText(value) };
      await legacy.delete("groups", key);
      await legacy.put("groups", id, encodeMessage(GroupSchema, group));
    }
  },
});

/** Decoding proves nothing: an empty role name decodes, and so do some others. A Group lies under its own id. */
function isGroup(key: Uint8Array, value: Uint8Array): boolean {
  try {
    return decodeMessage(GroupSchema, value).props?.id === decodeText(key);
  } catch {
    return false;
  }
}

/** `provider:key:value`. Missing parts are empty, and any further colons belong to the middle one. */
function parseKey(text: string): { authProviderId: string; key: string; value: string } {
  const [authProviderId = "", ...rest] = text.split(":");
  const value = rest.length > 1 ? rest.pop() : undefined;
  return { authProviderId, key: rest.join(":"), value: value ?? "" };
}

/** A name-based UUID (version 8), so that every run on the same store gives the same ids. */
function idOf(key: Uint8Array): string {
  const hash = createHash("sha256").update(key).digest("hex");
  const uuid = hash.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-8$3-8$4-$5");
  return `io.stackrox.authz.group.migrated.${uuid}`;
}
