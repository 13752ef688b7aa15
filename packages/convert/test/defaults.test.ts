import { fromJson, toJson } from "@bufbuild/protobuf";
import { expect, test } from "vitest";
import { createStore, updateDefaults } from "../src/index.js";
import { samplesMapping } from "./fixtures/generated/samples.js";
import { SampleSchema } from "./fixtures/generated/samples.pb.js";
import { fixtureDatabase, record } from "./support.js";

const [A, B, C, MINE] = ["a", "b", "c", "mine"].map((name) => ({ name }));

// What is stored, the change, the outcome, and what is stored afterwards if that differs.
const CASES = {
  "an unedited record is updated, and edits to other fields stay": [
    { string: " old\n", flag: true },
    { before: { string: "old" }, after: { string: "new" } },
    "updated",
    { string: "new", flag: true },
  ],
  "an edit to a changing field stops the whole change": [
    { string: "mine", small: 1 },
    { before: { string: "old", small: 1 }, after: { string: "new", small: 2 } },
    "edited",
  ],
  "so does an edit to a compared field that does not change": [
    { string: "old", parts: [B, A] },
    { before: { string: "old", parts: [A, B] }, after: { string: "new", parts: [A, B] }, compare: ["parts"] },
    "edited",
  ],
  "an edit to a changing field that is not compared is kept": [
    { string: "mine", small: 1 },
    { before: { string: "old", small: 1 }, after: { string: "new", small: 2 }, compare: ["small"] },
    "updated",
    { string: "mine", small: 2 },
  ],
  "a field can be changed to zero": [{ mood: "MOOD_GLAD" }, { before: { mood: 1 }, after: {} }, "updated", {}],
  "a set gains and loses items among the user's own, without doubles": [
    { parts: [A, MINE, A, C] },
    { before: { parts: [A] }, after: { parts: [B, C] }, sets: ["parts"] },
    "updated",
    { parts: [MINE, C, B] },
  ],
  "an item that the user removed from a set stays away": [
    {},
    { before: { words: ["a"] }, after: { words: ["a", "b"] }, sets: ["words"] },
    "updated",
    { words: ["b"] },
  ],
  "maps and inner messages merge key by key": [
    { labels: { a: "old", b: "mine", c: "old" }, next: { string: "mine", small: 1 } },
    {
      before: { labels: { a: "old", b: "old", c: "old" }, next: { string: "old", small: 1 } },
      after: { labels: { a: "new", b: "new", d: "new" }, next: { string: "new", small: 2 } },
      compare: [],
    },
    "updated",
    { labels: { a: "new", b: "mine", d: "new" }, next: { string: "mine", small: 2 } },
  ],
  "wrappers, structs and times change whole": [
    { boxed: "1", settings: { a: 1 }, seen: "2020-01-01T00:00:00Z" },
    {
      before: { boxed: "1", settings: { a: 1 }, seen: "2020-01-01T00:00:00Z" },
      after: { boxed: "0", settings: { b: [2] }, seen: "2021-01-01T00:00:00.500Z" },
    },
    "updated",
    { boxed: "0", settings: { b: [2] }, seen: "2021-01-01T00:00:00.500Z" },
  ],
  "a oneof changes its member": [{ part: A }, { before: { part: A }, after: { word: "w" } }, "updated", { word: "w" }],
  "the user's choice in a oneof stays": [{ part: A }, { before: {}, after: { word: "w" }, compare: [] }, "current"],
  "an empty message equals an absent one": [
    { next: {} },
    { before: {}, after: { small: 1 }, compare: ["next"] },
    "updated",
    { next: {}, small: 1 },
  ],
};

test("updates defaults three ways, and a second run changes nothing", async () => {
  const { host, query } = await fixtureDatabase();
  const store = createStore(samplesMapping, host);
  for (const [id, [stored, { before, after, ...rules }, outcome, expected = stored]] of Object.entries(CASES)) {
    await store.upsertMany([fromJson(SampleSchema, { id, ...stored })]);
    const update = () =>
      updateDefaults(samplesMapping, host, [{ before: { id, ...before }, after: { id, ...after }, ...rules }]);
    const version = () => query("SELECT xmin::text FROM samples WHERE id = $1", [id]);

    expect(await update(), id).toEqual([outcome]);
    expect(toJson(SampleSchema, await store.get(id))).toEqual({ id, ...expected });
    const written = await version();
    expect(await update(), id).toEqual([outcome === "edited" ? "edited" : "current"]);
    expect(await version(), id).toEqual(written);
  }
});

test("keeps unknown fields in the record, in items that stay and in items that change", async () => {
  const { pool, query } = await fixtureDatabase();
  const part = (name, extra) => record(29, record(1, name), record(900, extra));
  const blob = (...parts) => Buffer.concat([record(1, "x"), ...parts, record(900, "root")]);
  await query("INSERT INTO samples (id, serialized) VALUES ('x', $1)", [
    blob(part("a", "1"), part("b", "2"), part("mine", "3")),
  ]);
  await updateDefaults(samplesMapping, pool, [
    { before: { id: "x", parts: [A, B, MINE] }, after: { id: "x", parts: [C, MINE] } },
  ]);
  expect(await query("SELECT serialized FROM samples")).toEqual([
    { serialized: blob(part("c", "1"), part("mine", "3")) },
  ]);
  expect(await query("SELECT name FROM samples_parts ORDER BY idx")).toEqual([C, MINE]);
});

test("does not restore a record that the user deleted", async () => {
  const { host, logged } = await fixtureDatabase();
  const outcomes = await updateDefaults(samplesMapping, host, [{ before: { id: "x" }, after: { id: "x", small: 1 } }]);
  expect([outcomes, await createStore(samplesMapping, host).count()]).toEqual([["missing"], 0]);
  expect(logged).toEqual(["The default x of samples is absent, and is not restored."]);
});

test("lists every bad change before it touches the database", async () => {
  const { host, sent } = await fixtureDatabase();
  const same = { before: { id: "x" }, after: { id: "x" } };
  const failure = updateDefaults(samplesMapping, host, [
    same,
    { ...same, after: { id: "y" } },
    { before: {}, after: {} },
    { ...same, after: { id: "x", colour: "red" } },
    { ...same, compare: ["colour"] },
    { ...same, sets: ["small"] },
  ]);
  await expect(failure).rejects.toThrow(
    /2: .*"x" and "y".*\n.*3: .*same key.*\n.*4: .*colour.*\n.*5: .*colour\n.*6: .*small/,
  );
  expect(sent).toEqual([]);
});
