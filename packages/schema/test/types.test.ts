import { expect, test } from "vitest";
import { compareTypes } from "../src/types.js";

test.each([
  ["timestamp(3) with time zone", "timestamp (3) with time zone", "same"],
  ["timestamp without time zone", "timestamp(6)", "same"],
  ["numeric(10,0)", "DECIMAL(10)", "same"],
  ["character(1)", "char", "same"],
  ["integer[]", "int4[3][]", "same"],
  ['"Mood"[]', '"my.schema"."Mood"[]', "same"],
  ["geometry(Point)", "geometry(point)", "same"],
  ["smallint", "bigint", "wider"],
  ["integer", "numeric(12, 2)", "wider"],
  ["integer", "double precision", "wider"],
  ["real", "double precision", "wider"],
  ["numeric(5,2)", "numeric", "wider"],
  ["character varying(5)[]", "text[]", "wider"],
  ["text", "varchar", "wider"],
  ["time(0) without time zone", "time", "wider"],
  ["bigint", "integer", "other"],
  ["bigint", "double precision", "other"],
  ["integer", "real", "other"],
  ["integer", "numeric(11, 2)", "other"],
  ["numeric(5,2)", "numeric(5,3)", "other"],
  ["numeric", "numeric(100,50)", "other"],
  ["text", "varchar(1000)", "other"],
  ["character(2)", "character(3)", "other"],
  ["timestamp", "timestamptz", "other"],
  ["integer", "integer[]", "other"],
  ["a.mood", "b.mood", "other"],
])("%s to %s is %s", (from, to, expected) => {
  expect(compareTypes(from, to)).toBe(expected);
});
