export { bytea } from "./helpers/bytea.js";
export type { ApplyOptions, ApplyReport, ColumnType, SchemaOperations, SchemaSource } from "./operations.js";
