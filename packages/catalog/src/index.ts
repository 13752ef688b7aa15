export type { Catalog } from "./catalog.js";
export { type CatalogScope, readCatalog } from "./read.js";
