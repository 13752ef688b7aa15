export { type TestDatabase, testDatabase } from "./database.js";
export { type MigrationTest, type MigrationTestOptions, testMigration } from "./migration.js";
