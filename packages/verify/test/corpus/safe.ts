import { filled, trigger } from "../chain.js";
import { NOTE, NOTES, noteFile, noteStep, noteWith } from "../messages.js";
import { EVENTS, LOG, ORDERS, PAID, SHOP, USERS } from "./schemas.js";

const TOUCH = trigger("touch", "BEFORE UPDATE ON users", "NEW.updated_at := now(); RETURN NEW;");
const LOWERED = filled("ALTER TABLE users ADD lowered text", "UPDATE users SET lowered = lower(email) WHERE :chunk");
const ALONE = "-- migrator: no-transaction\n";

/** Each is a name, every warning that must be given (its kind and object), and the chain. */
export const SAFE = {
  tables: [
    ["add an optional column", "", USERS, "ALTER TABLE users ADD nick text"],
    ["add a required column with a default", "", USERS, "ALTER TABLE users ADD active boolean NOT NULL DEFAULT true"],
    [
      "add a column with a random default",
      "lock users",
      USERS,
      "ALTER TABLE users ADD token uuid NOT NULL UNIQUE DEFAULT gen_random_uuid()",
    ],
    [
      "add a generated column",
      "lock users",
      USERS,
      "ALTER TABLE users ADD lowered text GENERATED ALWAYS AS (lower(email)) STORED",
    ],
    ["add a serial column", "lock log", LOG, "ALTER TABLE log ADD n bigserial"],
    [
      "add a table that refers to an old one",
      "catalog posts.user_id",
      USERS,
      "CREATE TABLE posts (id serial PRIMARY KEY, user_id int NOT NULL); ALTER TABLE posts ADD FOREIGN KEY (user_id) REFERENCES users",
      "ALTER TABLE users ADD nick text",
    ],
    ["widen an integer", "lock orders", ORDERS, "ALTER TABLE orders ALTER qty TYPE bigint"],
    [
      "widen a key that others refer to",
      "lock orders, lock users",
      SHOP,
      "ALTER TABLE users ALTER id TYPE bigint; ALTER TABLE orders ALTER user_id TYPE bigint",
    ],
    ["lengthen a varchar", "", USERS, "ALTER TABLE users ALTER name TYPE text"],
    ["give a decimal more digits", "lock orders", ORDERS, "ALTER TABLE orders ALTER total TYPE numeric(14, 4)"],
    [
      "build an index concurrently",
      "",
      USERS,
      `${ALONE}CREATE INDEX CONCURRENTLY ON users (name); ALTER TABLE users ADD nick text`,
    ],
    ["build an index plainly", "lock users", USERS, "CREATE INDEX ON users (name)"],
    ["index a table in the step that makes it", "", USERS, `${LOG} CREATE INDEX ON log (level)`],
    [
      "drop and rename indexes",
      "",
      `${USERS} CREATE INDEX a ON users (name); CREATE INDEX b ON users (age)`,
      "DROP INDEX a; ALTER INDEX b RENAME TO c",
    ],
    [
      "comment and tune",
      "",
      USERS,
      "COMMENT ON TABLE users IS 'DROP TABLE users'; ALTER TABLE users SET (fillfactor = 80); ANALYZE users",
    ],
    [
      "make and drop a table within a step",
      "",
      USERS,
      "CREATE TABLE work AS SELECT * FROM users; DELETE FROM work; DROP TABLE work",
    ],
    [
      "add a partition",
      "",
      EVENTS,
      "CREATE TABLE events_2027 PARTITION OF events FOR VALUES FROM ('2027-01-01') TO ('2028-01-01')",
      "ALTER TABLE events ADD tag text",
    ],
    [
      "rename a table behind a view",
      "",
      USERS,
      "ALTER TABLE users RENAME TO people; CREATE VIEW users AS SELECT * FROM people",
      "ALTER TABLE people ADD nick text",
    ],
    [
      "replace a column in stages",
      "",
      USERS,
      filled(
        "-- migrator: retires users.name\nALTER TABLE users ADD names text[]",
        "UPDATE users SET names = ARRAY[name] WHERE :chunk AND name IS NOT NULL",
      ),
      "-- migrator: min-seq 2\nALTER TABLE users DROP name",
    ],
    ["drop a retired table", "", USERS + LOG, "-- migrator: retires log", "-- migrator: min-seq 2\nDROP TABLE log"],
    ["drop a column and give up rollback", "", USERS, "-- migrator: min-seq 2\nALTER TABLE users DROP name"],
    [
      "drop a column that is allowed",
      "",
      USERS,
      "-- migrator: allow users.name never read\nALTER TABLE users DROP name",
      "ALTER TABLE users ADD nick text",
    ],
  ],
  views: [
    [
      "add a view",
      "",
      ORDERS,
      "CREATE VIEW big AS SELECT id, qty * 1000 AS grams FROM orders",
      "ALTER TABLE orders ADD tag text",
    ],
    [
      "add a column to a view",
      "",
      PAID,
      "CREATE OR REPLACE VIEW paid AS SELECT id, total, note FROM orders WHERE status = 'paid'",
    ],
    [
      "rebuild a view around a wider column",
      "",
      PAID,
      "DROP VIEW paid; ALTER TABLE orders ALTER total TYPE numeric(12, 2); CREATE VIEW paid AS SELECT id, total FROM orders WHERE status = 'paid'",
    ],
    [
      "backfill under views of the time and of row order",
      "",
      `${USERS} CREATE VIEW idle AS SELECT id, now() - updated_at AS idle FROM users; CREATE VIEW everyone AS SELECT string_agg(email, ',') FROM users`,
      LOWERED,
    ],
    [
      "ship a row that a view counts",
      "",
      `${LOG} CREATE VIEW lines AS SELECT count(*) FROM log`,
      "INSERT INTO log VALUES ('info', 'hello')",
    ],
    [
      "refresh a materialized view",
      "",
      `${ORDERS} CREATE MATERIALIZED VIEW sums AS SELECT status, sum(total) FROM orders GROUP BY 1`,
      "REFRESH MATERIALIZED VIEW sums",
    ],
  ],
  enums: [
    [
      "add a value, then use it",
      "",
      ORDERS,
      "ALTER TYPE status ADD VALUE 'held' BEFORE 'paid'",
      "ALTER TABLE orders ADD next status DEFAULT 'held'",
    ],
    [
      "add an enum and a column of it",
      "",
      USERS,
      "CREATE TYPE tier AS ENUM ('a', 'b'); ALTER TABLE users ADD tier tier NOT NULL DEFAULT 'a'",
    ],
    [
      "swap the type for one with more values",
      "lock orders",
      ORDERS,
      `ALTER TYPE status RENAME TO old; CREATE TYPE status AS ENUM ('new', 'held', 'paid', 'void');
       ALTER TABLE orders ALTER status DROP DEFAULT, ALTER status TYPE status USING status::text::status, ALTER status SET DEFAULT 'new'; DROP TYPE old`,
    ],
  ],
  defaults: [
    ["give a column a default", "", ORDERS, "ALTER TABLE orders ALTER qty SET DEFAULT 1"],
    ["change a default", "catalog users.plan", USERS, "ALTER TABLE users ALTER plan SET DEFAULT 'trial'"],
    [
      "give a column one value for old rows and another for new",
      "",
      USERS,
      "ALTER TABLE users ADD legacy boolean DEFAULT true; ALTER TABLE users ALTER legacy SET DEFAULT false",
    ],
    ["move a sequence on", "", USERS, "ALTER SEQUENCE users_id_seq RESTART WITH 100000"],
  ],
  constraints: [
    ["drop NOT NULL", "", ORDERS, "ALTER TABLE orders ALTER total DROP NOT NULL"],
    ["drop a check", "", USERS, "ALTER TABLE users DROP CONSTRAINT users_age_check"],
    [
      "loosen a check",
      "lock users",
      USERS,
      "ALTER TABLE users DROP CONSTRAINT users_age_check, ADD CONSTRAINT users_age_check CHECK (age >= -1)",
    ],
    [
      "drop a foreign key",
      "",
      `${USERS} CREATE TABLE posts (user_id int REFERENCES users)`,
      "ALTER TABLE posts DROP CONSTRAINT posts_user_id_fkey",
    ],
    ["rename a constraint", "", USERS, "ALTER TABLE users RENAME CONSTRAINT users_age_check TO adult"],
    [
      "check a new column, and validate later",
      "",
      USERS,
      "ALTER TABLE users ADD score int, ADD CONSTRAINT fair CHECK (score BETWEEN 1 AND 5) NOT VALID",
      "ALTER TABLE users VALIDATE CONSTRAINT fair",
    ],
    [
      "make a new column unique",
      "",
      USERS,
      `${ALONE}ALTER TABLE users ADD handle text; CREATE UNIQUE INDEX CONCURRENTLY ON users (handle)`,
    ],
    [
      "add a column that refers to a table",
      "catalog orders.buyer",
      USERS + ORDERS,
      "ALTER TABLE orders ADD buyer int REFERENCES users",
    ],
    [
      "SET NOT NULL once it is allowed",
      "lock users, step users",
      USERS,
      "-- migrator: allow users.name every release writes it\nALTER TABLE users ALTER name SET NOT NULL",
    ],
  ],
  triggers: [
    [
      "keep a new column in step",
      "",
      USERS,
      filled(
        `ALTER TABLE users ADD lowered text; ${trigger("copy", "BEFORE INSERT OR UPDATE ON users", "NEW.lowered := lower(NEW.email); RETURN NEW;")}`,
        LOWERED["backfill.sql"],
      ),
    ],
    [
      "audit into a new table",
      "",
      USERS,
      `CREATE TABLE audit (id serial, at timestamptz DEFAULT now(), op text); ${trigger("audit", "AFTER INSERT OR UPDATE OR DELETE ON users", "INSERT INTO audit (op) VALUES (TG_OP); RETURN NULL;")}`,
      LOWERED,
    ],
    [
      "audit into an old table",
      "",
      USERS + LOG,
      trigger("audit", "AFTER UPDATE ON users", "INSERT INTO log VALUES ('info', NEW.email); RETURN NULL;"),
    ],
    [
      "drop a retired column with the trigger that copied it",
      "",
      USERS,
      `-- migrator: retires users.name\nALTER TABLE users ADD nick text; ${trigger("copy", "BEFORE INSERT OR UPDATE ON users", "NEW.nick := coalesce(NEW.name, NEW.nick); RETURN NEW;")}`,
      "-- migrator: min-seq 2\nDROP TRIGGER copy ON users; ALTER TABLE users DROP name",
    ],
    [
      "guard a new column",
      "",
      USERS,
      `ALTER TABLE users ADD score int; ${trigger("fair", "BEFORE INSERT OR UPDATE ON users", "IF NEW.score < 0 THEN RAISE 'no'; END IF; RETURN NEW;")}`,
    ],
    ["stamp the time of an update", "statement users.updated_at", USERS, TOUCH],
    ["backfill a table that stamps updates", "data users.updated_at", USERS + TOUCH, LOWERED],
    [
      "extend a trigger that draws random values",
      "",
      USERS + trigger("draw", "BEFORE INSERT ON users", "NEW.name := md5(random()::text); RETURN NEW;"),
      `ALTER TABLE users ADD lowered text;
       CREATE OR REPLACE FUNCTION draw() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.name := md5(random()::text); NEW.lowered := lower(NEW.email); RETURN NEW; END $$`,
    ],
    [
      "a rewrite that is allowed by the trigger's name",
      "",
      USERS,
      `-- migrator: allow tidy addresses are compared in lower case\n${trigger("tidy", "BEFORE INSERT ON users", "NEW.email := lower(NEW.email); RETURN NEW;")}`,
    ],
  ],
  data: [
    ["ship rows with ids of their own", "", USERS, "INSERT INTO users (id, email) VALUES (1, 'root'), (2, 'guest')"],
    [
      "ship a row, and finish it",
      "",
      USERS,
      "INSERT INTO users (email) SELECT 'root'; UPDATE users SET plan = 'all' WHERE email = 'root'",
    ],
    ["write the values that are there", "", USERS, "UPDATE users SET name = name"],
    [
      "rewrite a column that the minimum has retired",
      "",
      USERS,
      "-- migrator: retires users.name",
      "-- migrator: min-seq 2\nUPDATE users SET name = NULL",
    ],
    [
      "a rewrite that is allowed",
      "",
      USERS,
      "-- migrator: allow users.name blanks mean nothing\nUPDATE users SET name = trim(name)",
    ],
    [
      "fill a new column in `up`",
      "lock users, replay users.lowered",
      USERS,
      "ALTER TABLE users ADD lowered text; UPDATE users SET lowered = lower(email)",
    ],
    [
      "copy into a new table",
      "replay emails",
      USERS,
      "CREATE TABLE emails (address text); INSERT INTO emails SELECT email FROM users",
    ],
  ],
  replay: [
    ["a backfill", "", SHOP, LOWERED],
    [
      "a background backfill, and a step after it",
      "",
      USERS,
      { ...LOWERED, "up.sql": `-- migrator: background\n${LOWERED["up.sql"]}` },
      "ALTER TABLE users ADD nick text",
    ],
    [
      "a backfill that overflows on the largest number",
      "step orders",
      ORDERS,
      filled("ALTER TABLE orders ADD grams int", "UPDATE orders SET grams = qty * 1000 WHERE :chunk"),
      "ALTER TABLE orders ADD tag text",
    ],
    [
      "a backfill from a retired column that newer releases leave empty",
      "replay users.names",
      USERS,
      filled(
        "-- migrator: retires users.name\nALTER TABLE users ADD names text[]",
        "UPDATE users SET names = ARRAY[name] WHERE :chunk",
      ),
    ],
    [
      "a backfill that draws once",
      "",
      USERS,
      filled(
        "ALTER TABLE users ADD token uuid",
        "UPDATE users SET token = gen_random_uuid() WHERE :chunk AND token IS NULL",
      ),
    ],
    [
      "a backfill of a constant",
      "",
      USERS,
      filled("ALTER TABLE users ADD region text", "UPDATE users SET region = 'eu' WHERE :chunk AND region IS NULL"),
    ],
    [
      "a backfill from another table",
      "",
      SHOP,
      filled(
        "ALTER TABLE orders ADD email text",
        "UPDATE orders SET email = (SELECT email FROM users WHERE id = user_id) WHERE :chunk",
      ),
    ],
    [
      "a backfill in the step after its column",
      "data users.lowered",
      USERS,
      LOWERED["up.sql"],
      { "backfill.sql": LOWERED["backfill.sql"] },
    ],
    [
      "a backfill of partitions",
      "",
      EVENTS,
      filled("ALTER TABLE events ADD size int", "UPDATE events SET size = length(body) WHERE :chunk"),
    ],
    [
      "a repeatable fill",
      "lock users",
      USERS,
      "-- migrator: repeatable\nALTER TABLE users ADD IF NOT EXISTS lowered text; UPDATE users SET lowered = lower(email) WHERE lowered IS DISTINCT FROM lower(email)",
    ],
    [
      "a repeatable first step with a temporary table",
      "",
      "-- migrator: repeatable\nCREATE TEMP TABLE work (n int); CREATE TABLE IF NOT EXISTS log (line text)",
    ],
    [
      "a repeatable copy",
      "",
      USERS,
      "-- migrator: repeatable\nCREATE TABLE IF NOT EXISTS emails (address text PRIMARY KEY); INSERT INTO emails SELECT email FROM users ON CONFLICT DO NOTHING",
    ],
  ],
  messages: [
    [
      "add a field and an enum value",
      "",
      NOTES,
      noteStep(noteFile([...NOTE, "repeated string links = 6"], { colours: ["RED", "GREEN", "BLUE"] })),
    ],
    ["rename a field", "", NOTES, noteStep(noteWith(1, "string heading = 2"))],
    ["leave a field out", "", NOTES, noteStep(noteFile(NOTE.slice(0, 2)))],
    ["widen an integer", "", NOTES, noteStep(noteWith(2, "int64 stars = 3"))],
    ["promote a field", "", NOTES, noteStep(noteFile(NOTE), 'backfill: promote(notes, ["title"])', ["title"])],
    [
      "fill a new field in the blob",
      "",
      NOTES,
      noteStep(
        noteFile([...NOTE, "string slug = 6"]),
        "backfill: transformMessages(notes, (note) => ({ ...note, slug: note.title }))",
        ["slug"],
      ),
    ],
  ],
};
