import { statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import yauzl, { type Entry, type ZipFile } from "yauzl";
import { damaged } from "../damage.js";
import { assertEntryCount, assertRoom, assertUnpackedSize, checkedPath, refuseArchive } from "./limits.js";

const FILE_TYPE = 0o170000;
const SYMBOLIC_LINK = 0o120000;

/** Unpacks those of the `wanted` top-level files that the zip has into `to`. Returns the paths of all its entries. */
export async function unzip(
  archive: string,
  wanted: readonly string[],
  to: string,
  signal: AbortSignal | undefined,
): Promise<string[]> {
  const zip = await yauzl.openPromise(archive, { autoClose: false, decodeStrings: false });
  try {
    const entries = await listEntries(archive, zip);
    const chosen = [...entries].filter(([path]) => wanted.includes(path));
    // The library stops an entry that inflates past its declared size.
    const bytes = chosen.reduce((sum, [, entry]) => sum + entry.uncompressedSize, 0);
    assertUnpackedSize(archive, statSync(archive).size, bytes);
    assertRoom(archive, to, bytes);
    for (const [path, entry] of chosen) {
      if (entry.isEncrypted()) throw refuseArchive(archive, `${path} is encrypted. Unzip it and give the folder`);
      await writeFile(join(to, path), checkedChunks(archive, zip, entry), { signal });
    }
    return [...entries.keys()];
  } finally {
    zip.close();
  }
}

async function listEntries(archive: string, zip: ZipFile): Promise<Map<string, Entry>> {
  assertEntryCount(archive, zip.entryCount);
  const entries = new Map<string, Entry>();
  for await (const entry of zip.eachEntry()) {
    const path = checkedPath(archive, entry.fileNameRaw.toString());
    if (((entry.externalFileAttributes >>> 16) & FILE_TYPE) === SYMBOLIC_LINK) {
      throw refuseArchive(archive, `its entry ${JSON.stringify(path)} is a link`);
    }
    if (entries.has(path)) throw refuseArchive(archive, `it holds ${JSON.stringify(path)} twice`);
    entries.set(path, entry);
  }
  return entries;
}

async function* checkedChunks(archive: string, zip: ZipFile, entry: Entry): AsyncGenerator<Buffer> {
  let crc = 0;
  for await (const chunk of await zip.openReadStreamPromise(entry)) {
    crc = crc32(chunk, crc);
    yield chunk;
  }
  if (crc !== entry.crc32) throw damaged(archive, `${entry.fileNameRaw} fails its checksum`);
}
