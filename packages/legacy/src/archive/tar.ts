import { damaged } from "../damage.js";
import type { OpenFile } from "../open-file.js";
import { assertEntryCount, checkedPath, refuseArchive } from "./limits.js";

/** Where a file's bytes lie in the tar. */
export interface TarEntry {
  readonly offset: number;
  readonly size: number;
}

interface Header {
  readonly path: string;
  readonly size: number;
  readonly type: string;
}

const BLOCK = 512;
const LARGEST_EXTENSION = 65_536;
const Type = { file: "0", folder: "5", pax: "x", globalPax: "g", longName: "L" } as const;

/** The tar's files by path. It reads only headers, and writes nothing. */
export function indexTar(file: OpenFile): Map<string, TarEntry> {
  const entries = new Map<string, TarEntry>();
  let extension: Partial<Header> = {};
  for (let at = 0, count = 1; ; count++) {
    const header = readHeader(file, at);
    if (!header) return entries;
    assertEntryCount(file.name, count);
    const { path, size, type } = { ...header, ...extension };
    const entry = { offset: at + BLOCK, size: type === Type.folder ? 0 : size };
    if (entry.offset + entry.size > file.size) throw damaged(file.name, "it is truncated");
    at = entry.offset + Math.ceil(entry.size / BLOCK) * BLOCK;
    extension =
      type === Type.pax || type === Type.longName ? { ...extension, ...readExtension(file, type, entry) } : {};
    if (type === Type.pax || type === Type.longName || type === Type.globalPax) continue;
    const name = checkedPath(file.name, path);
    if (type === Type.folder) continue;
    if (type !== Type.file) throw refuseArchive(file.name, `its entry ${JSON.stringify(name)} is a link or a device`);
    if (entries.has(name)) throw refuseArchive(file.name, `it holds ${JSON.stringify(name)} twice`);
    entries.set(name, entry);
  }
}

/** Undefined at the block of zeros that ends the archive. One cut off before it may have lost its latest backup. */
function readHeader(file: OpenFile, at: number): Header | undefined {
  const block = file.read(at, BLOCK);
  if (block.every((byte) => byte === 0)) return undefined;
  // The checksum counts its own field as spaces.
  const sum = block.reduce((total, byte, index) => total + (index >= 148 && index < 156 ? 32 : byte), 0);
  const size = numberAt(block, 124, 12);
  if (sum !== numberAt(block, 148, 8) || !Number.isSafeInteger(size)) {
    throw damaged(file.name, at === 0 ? "it is not an uncompressed tar file" : `the header at byte ${at} is damaged`);
  }
  const prefix = textAt(block, 257, 6) === "ustar" ? textAt(block, 345, 155) : "";
  return { path: (prefix && `${prefix}/`) + textAt(block, 0, 100), size, type: textAt(block, 156, 1) || Type.file };
}

/** What a PAX or GNU header says about the entry after it. */
function readExtension(file: OpenFile, type: string, { offset, size }: TarEntry): Partial<Header> {
  if (size > LARGEST_EXTENSION) throw damaged(file.name, `the header before byte ${offset} is damaged`);
  const text = textAt(file.read(offset, size), 0, size);
  if (type === Type.longName) return { path: text };
  const path = /^\d+ path=(.*)$/m.exec(text)?.[1];
  const length = /^\d+ size=(\d{1,15})$/m.exec(text)?.[1];
  return { ...(path !== undefined && { path }), ...(length !== undefined && { size: Number(length) }) };
}

function textAt(bytes: Buffer, start: number, length: number): string {
  return bytes.toString("utf8", start, start + length).split("\0", 1)[0] as string;
}

/** Octal, or for 8 GiB and more, binary after a marker byte. */
function numberAt(block: Buffer, start: number, length: number): number {
  if (block[start] === 0x80)
    return block.subarray(start + 1, start + length).reduce((sum, byte) => sum * 256 + byte, 0);
  const digits = textAt(block, start, length).trim();
  return /^[0-7]*$/.test(digits) ? Number.parseInt(digits || "0", 8) : Number.NaN;
}
