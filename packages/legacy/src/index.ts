export type { LegacyStores, Move } from "./source.js";
