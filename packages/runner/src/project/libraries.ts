import * as protobuf from "@bufbuild/protobuf";
import * as codegen from "@bufbuild/protobuf/codegenv2";
import * as wellKnownTypes from "@bufbuild/protobuf/wkt";
import * as backfill from "@migrator/backfill";
import * as convert from "@migrator/convert";
import * as legacy from "@migrator/legacy";
import * as registry from "@migrator/registry";
import * as schema from "@migrator/schema";
import * as drizzle from "drizzle-orm";
import * as pgCore from "drizzle-orm/pg-core";
import * as runner from "../index.js";

const OURS = { backfill, convert, legacy, registry, runner, schema };

/** What a migration can import without installing it. Ours have one name in this workspace and another once installed. */
export const LIBRARIES: Record<string, unknown> = {
  ...Object.fromEntries(
    Object.entries(OURS).flatMap(([name, module]) => [
      [`@migrator/${name}`, module],
      [`migrator/${name}`, module],
    ]),
  ),
  "@bufbuild/protobuf": protobuf,
  "@bufbuild/protobuf/codegenv2": codegen,
  "@bufbuild/protobuf/wkt": wellKnownTypes,
  "drizzle-orm": drizzle,
  "drizzle-orm/pg-core": pgCore,
};
