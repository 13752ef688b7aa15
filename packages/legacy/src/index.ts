export type { Bytes, Collection, LegacyRecord, LegacyStores } from "./legacy-stores.js";
export { defineMove, type Move, type MoveOptions } from "./move/move.js";
