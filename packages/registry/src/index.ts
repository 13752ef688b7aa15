export { type ErrorKind, isMigratorError, MigratorError } from "./errors.js";
export type { LogFields, Logger } from "./log.js";
export { type Release, readRelease } from "./release.js";
export type { Queryable } from "./sql.js";
