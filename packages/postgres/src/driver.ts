import { createRequire } from "node:module";
import type pg from "pg";

// `import` would first scan pg's CommonJS files for their exports, which every start would pay for.
export const { Client }: typeof pg = createRequire(import.meta.url)("pg");
