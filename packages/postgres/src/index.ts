export { withEmbeddedServer } from "./embedded/persistent.js";
export type { ConnectionOptions } from "./open.js";
