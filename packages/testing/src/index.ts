export { type TestDatabase, testDatabase } from "./database.js";
