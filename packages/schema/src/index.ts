export { type BatchOptions, readInBatches } from "./helpers/batches.js";
export { bytea } from "./helpers/bytea.js";
export { embedded, modelColumns } from "./helpers/columns.js";
export { notDeleted, purgeDeleted, restoreDeleted, softDelete } from "./helpers/soft-delete.js";
export { type UpsertOptions, upsertAll } from "./helpers/upsert.js";
export type { ApplyOptions, ApplyReport, ColumnType, SchemaOperations, SchemaSource } from "./operations.js";
