import { writeFile } from "node:fs/promises";
import { join, posix } from "node:path";
import { damaged } from "../damage.js";
import type { OpenFile } from "../open-file.js";
import { crc32c } from "../rocks/crc32c.js";
import { STORE_FILE } from "../rocks/rocks-store.js";
import { assertRoom, checkedPath } from "./limits.js";
import { indexTar, type TarEntry } from "./tar.js";

interface BackupFile extends TarEntry {
  readonly path: string;
  readonly checksum: number;
}

const LARGEST_LISTING = 16 << 20;
const CHUNK = 1 << 18;

/** Restores the latest backup in a tar of a backup-engine folder, as RocksDB would, into the empty folder `to`. */
export async function restoreBackup(tar: OpenFile, to: string, signal: AbortSignal | undefined): Promise<void> {
  const files = filesOfLatestBackup(tar, indexTar(tar));
  const bytes = [...files.values()].reduce((sum, { size }) => sum + size, 0);
  assertRoom(tar.name, to, bytes);
  for (const [name, file] of files) {
    await writeFile(join(to, name), checkedChunks(tar, file), { signal });
  }
}

/** By their names in a live store. */
function filesOfLatestBackup(tar: OpenFile, entries: ReadonlyMap<string, TarEntry>): Map<string, BackupFile> {
  const [listingPath, listing] = latestListing(tar, entries);
  const files = new Map<string, BackupFile>();
  for (const { path: listed, checksum } of parseListing(tar, listingPath, listing)) {
    const path = posix.join(listingPath, "../..", checkedPath(tar.name, listed));
    const entry = entries.get(path);
    if (!entry) throw damaged(tar.name, `${listingPath} lists ${JSON.stringify(listed)}, which is missing`);
    // A shared table has its checksum or its session in its name.
    const name = posix.basename(path).replace(/^(\d+)_.*(\.\w+)$/, "$1$2");
    if (STORE_FILE.test(name)) files.set(name, { ...entry, path, checksum });
  }
  return files;
}

function latestListing(tar: OpenFile, entries: ReadonlyMap<string, TarEntry>): [string, TarEntry] {
  const idOf = (path: string): number => Number(/(?:^|\/)meta\/(\d+)$/.exec(path)?.[1] ?? 0);
  const [latest] = [...entries].filter(([path]) => idOf(path) > 0).sort(([a], [b]) => idOf(b) - idOf(a));
  if (latest) return latest;
  throw damaged(tar.name, "expected a tar of a RocksDB backup-engine folder, found no meta/<number> file in it");
}

/** After a few header lines comes the number of files, and then a line for each. */
function parseListing(tar: OpenFile, path: string, { offset, size }: TarEntry): { path: string; checksum: number }[] {
  const lines = size > LARGEST_LISTING ? [] : tar.read(offset, size).toString().split("\n");
  const files = lines.flatMap((line) => {
    const match = /^(\S+) crc32 (\d+)(?: |$)/.exec(line);
    return match ? [{ path: match[1] as string, checksum: Number(match[2]) }] : [];
  });
  const count = lines.findLast((line) => /^\d+$/.test(line));
  if (files.length === 0 || files.length !== Number(count)) throw damaged(tar.name, `${path} is not a whole file list`);
  return files;
}

function* checkedChunks(tar: OpenFile, { offset, size, path, checksum }: BackupFile): Generator<Buffer> {
  let crc = 0;
  for (let done = 0; done < size; done += CHUNK) {
    const chunk = tar.read(offset + done, Math.min(CHUNK, size - done));
    crc = crc32c(chunk, crc);
    yield chunk;
  }
  if (crc !== checksum) throw damaged(tar.name, `${JSON.stringify(path)} fails its checksum`);
}
