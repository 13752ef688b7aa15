import { createHash } from "node:crypto";

/** The same bytes for the same seed, on every machine, so that two runs of `verify` see the same rows. */
function digest(seed: string): Buffer {
  return createHash("sha1").update(seed).digest();
}

/** Returns a function that gives whole numbers below its argument. */
export function seededRandom(seed: string): (below: number) => number {
  let state = digest(seed).readUInt32BE();
  return (below) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

export function seededUuid(seed: string): string {
  return digest(seed)
    .toString("hex")
    .replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-4$3-8$4-$5");
}

export function shuffled<T>(items: readonly T[], random: (below: number) => number): T[] {
  return items
    .map((item) => ({ item, place: random(2 ** 30) }))
    .sort((one, other) => one.place - other.place)
    .map(({ item }) => item);
}

/** The item at `index`, going round. */
export function nth<T>(items: readonly T[], index: number): T | undefined {
  return items[index % items.length];
}
