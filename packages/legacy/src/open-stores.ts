import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { restoreBackup } from "./archive/backup-engine.js";
import { readBoltStore } from "./bolt/bolt-store.js";
import { asDamage } from "./damage.js";
import { findStores, type OpenOptions } from "./layout.js";
import { openFile, type Place } from "./open-file.js";
import { openRocksStore, STORE_FILE } from "./rocks/rocks-store.js";
import type { Stores } from "./stores.js";

type Keep = <Resource extends { close(): void }>(resource: Resource) => Resource;

/** Opens the stores at `path` for the length of `work`. */
export async function withStores<T>(
  path: string,
  options: OpenOptions,
  work: (stores: Stores) => Promise<T>,
): Promise<T> {
  const open: { close(): void }[] = [];
  const keep: Keep = (resource) => {
    open.push(resource);
    return resource;
  };
  try {
    return await work(await openStores(path, options, keep));
  } finally {
    for (const resource of open) resource.close();
  }
}

async function openStores(path: string, options: OpenOptions, keep: Keep): Promise<Stores> {
  let made: string | undefined;
  const scratch = (): string => {
    made ??= mkdtempSync(join(tmpdir(), "migrator-legacy-"));
    return made;
  };
  try {
    const { bolt, rocks } = await findStores(path, scratch, options);
    return {
      bolt: bolt && readBoltStore(keep(openFile(bolt)), options.log),
      rocks: rocks && keep(await openRocksStore(await stageRocks(rocks, scratch(), options.signal), options.log)),
    };
  } catch (error) {
    options.signal?.throwIfAborted();
    throw asDamage(path, error);
  } finally {
    // The stores hold their files open, so these can go now, and a run that is killed later leaves none behind.
    if (made) rmSync(made, { recursive: true, force: true });
  }
}

/** RocksDB gets a folder of ours, so that whatever it writes, even when read-only, never lands beside the store. */
async function stageRocks(rocks: Place, scratch: string, signal: AbortSignal | undefined): Promise<Place> {
  const path = join(scratch, "store");
  mkdirSync(path);
  if (statSync(rocks.path).isDirectory()) {
    const files = readdirSync(rocks.path).filter((file) => STORE_FILE.test(file));
    for (const file of files) symlinkSync(resolve(rocks.path, file), join(path, file));
  } else {
    const tar = openFile(rocks);
    await restoreBackup(tar, path, signal).finally(tar.close);
  }
  return { path, name: rocks.name };
}
