import { expect, test } from "vitest";
import { formatUrl, parseConninfo, resolveConninfo } from "../src/conninfo.js";

test.each([
  [
    "postgres://ann:p%23%2F%3F%25%40@db:6543/shop",
    { user: "ann", password: "p#/?%@", host: "db", port: "6543", dbname: "shop" },
  ],
  [
    "postgresql://ann:p#/?%@@db/shop?sslmode=require",
    { user: "ann", password: "p#/?%@", host: "db", dbname: "shop", sslmode: "require" },
  ],
  ["postgres://ann:a?b=c@db/shop", { user: "ann", password: "a?b=c", host: "db", dbname: "shop" }],
  ["postgres://db/shop?user=ann@example.org", { user: "ann@example.org", host: "db", dbname: "shop" }],
  ["postgres:///shop?host=/run/postgresql", { host: "/run/postgresql", dbname: "shop" }],
  ["postgres://%2Frun%2Fpostgresql/shop", { host: "/run/postgresql", dbname: "shop" }],
  ["postgres://[::1]:1,b:2/shop", { host: "::1,b", port: "1,2", dbname: "shop" }],
  ["host=db password='a \\'b' dbname = shop", { host: "db", password: "a 'b", dbname: "shop" }],
])("reads %s", (text, conninfo) => {
  expect(resolveConninfo(text, {})).toEqual(conninfo);
  expect(resolveConninfo(formatUrl(parseConninfo(text)), {})).toEqual(conninfo);
});

test("the PG* variables fill what the URL leaves out", () => {
  const env = { PGHOST: "other", PGUSER: "ann", PGPORT: "1" };
  expect(resolveConninfo("postgres://db/shop", env)).toEqual({ host: "db", dbname: "shop", user: "ann", port: "1" });
});

test.each(["mysql://ann:secret@db/shop", "postgres://ann:secret/shop", "postgres://ann:secret@db:port/x"])(
  "%s is refused without being repeated",
  (text) => {
    expect(() => parseConninfo(text)).toThrow(/^(?!.*secret).*Expected postgres:/);
  },
);
