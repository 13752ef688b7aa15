export type { SchemaOperations } from "./operations.js";
