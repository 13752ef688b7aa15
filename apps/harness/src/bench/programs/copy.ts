// A bare COPY: the statement in the first argument, fed from the file in the second.
import { createReadStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import pg from "pg";
import copyStreams from "pg-copy-streams";

const [statement, file] = process.argv.slice(2) as [string, string];
const client = new pg.Client({ connectionString: process.env.DATABASE_URL });
await client.connect();
await pipeline(createReadStream(file), client.query(copyStreams.from(statement)));
await client.end();
