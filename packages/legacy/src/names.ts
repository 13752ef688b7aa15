import { isUtf8 } from "node:buffer";
import { MigratorError } from "@migrator/registry";
import type { Bytes, Collection } from "./legacy-stores.js";

/** Where a collection lies in each store. */
export interface Names {
  readonly bolt: readonly Buffer[] | undefined;
  readonly rocks: Buffer | undefined;
  /** For messages. */
  readonly label: string;
}

const LONGEST_SHOWN = 200;

export function namesOf(collection: Collection): Names {
  const given = typeof collection === "string" ? { bolt: collection, rocks: collection } : (collection ?? {});
  const bolt = given.bolt === undefined ? undefined : [given.bolt].flat().map(toBuffer);
  const rocks = given.rocks === undefined ? undefined : toBuffer(given.rocks);
  const labels = [bolt?.map(showBytes).join("/"), rocks && showBytes(rocks)].filter((label) => label !== undefined);
  if (labels.length === 0 || labels.includes("")) {
    const found = JSON.stringify(collection);
    throw new MigratorError("invalid", `Expected a collection's name or { bolt, rocks }; found ${found}.`);
  }
  return { bolt, rocks, label: [...new Set(labels)].join(" and ") };
}

export function toBuffer(bytes: Bytes): Buffer {
  return typeof bytes === "string" ? Buffer.from(bytes) : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** A key or name, safe to print: as text, with `\xNN` for each byte that is not. */
export function showBytes(bytes: Buffer): string {
  const hex = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
  const text = isUtf8(bytes)
    ? bytes.toString().replace(/\p{Cc}/gu, hex)
    : bytes.toString("latin1").replace(/[^ -~]/g, hex);
  return text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}...` : text;
}
