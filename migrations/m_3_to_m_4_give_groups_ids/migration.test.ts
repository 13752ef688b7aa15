import { decodeMessage, encodeMessage } from "@migrator/convert";
import { testMigration } from "@migrator/testing";
import { expect, test } from "vitest";
import { GroupSchema } from "./frozen/groups.pb.js";

/** What later steps would find in the bucket, by key, beyond the store's own entries. Null is a deletion. */
async function changesOf(step) {
  const rows = await step.query("SELECT key, value FROM migrator_legacy_changes");
  return new Map(rows.map(({ key, value }) => [String(key), value && decodeMessage(GroupSchema, value)]));
}

test("turns each entry into a Group under an id that depends only on its key", async () => {
  const converted = encodeMessage(GroupSchema, { props: { id: "done" }, roleName: "Admin" });
  const entries = [
    ["p::", "Admin"],
    ["p:urn:team:ops", "Analyst"],
    ["short", ""],
    // This role name is also a valid Group.
    ["p:k:v", "Hi"],
  ];
  const step = await testMigration(import.meta.url, {
    legacy: { version: 3, buckets: { groups: [...entries, ["done", converted]] } },
  });
  await step.migrate();

  const changes = await changesOf(step);
  const groups = [...changes].filter(([, group]) => group);
  expect(entries.map(([key]) => changes.get(key))).toEqual([null, null, null, null]);
  expect(
    groups.map(([, { props, roleName }]) => [props.authProviderId, props.key, props.value, roleName]).sort(),
  ).toEqual([
    ["p", "", "", "Admin"],
    ["p", "k", "v", "Hi"],
    ["p", "urn:team", "ops", "Analyst"],
    ["short", "", "", ""],
  ]);
  expect(groups.map(([, { props }]) => props.id)).toEqual(groups.map(([key]) => key));
  expect(changes.get("io.stackrox.authz.group.migrated.b18845c0-6d4b-8a33-842b-e31996b37721")?.roleName).toBe("Admin");
  await step.verify();
});

test("does nothing when the store has no groups", async () => {
  const step = await testMigration(import.meta.url, { legacy: { version: 3, buckets: {} } });
  await step.migrate();
  expect(step.logs).toContain("Successfully updated DB from version 3 to 4");
  await step.verify();
});
