export type { Backfill, BackfillSettings } from "./job.js";
