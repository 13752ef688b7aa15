import { closeSync, ftruncateSync, openSync, writeSync } from "node:fs";
import {
  BUCKET_FLAG,
  BUCKET_HEADER,
  ELEMENT,
  FORMAT_VERSION,
  MAGIC,
  Meta,
  metaChecksum,
  PAGE_HEADER,
  PageFlag,
} from "../bolt/format.js";
import type { Bytes } from "../legacy-stores.js";
import { toBuffer } from "../names.js";

/** Pairs of a key and a value or nested bucket. An array may be in any order; other iterables are streamed, in key order. */
export type BucketContents = Iterable<readonly [key: Bytes, value: Bytes | { readonly bucket: BucketContents }]>;

export interface BoltContents {
  /** The sequence number to record. Without one, the file has no `version` bucket. */
  readonly version?: number;
  readonly buckets: Readonly<Record<string, BucketContents>>;
  readonly pageSize?: number;
}

interface Item {
  readonly key: Buffer;
  readonly value: Buffer;
  readonly isBucket?: boolean;
  readonly child?: number;
}

interface Output {
  readonly descriptor: number;
  readonly pageSize: number;
  pageCount: number;
}

const FREELIST_PAGE = 2;
const NO_BYTES = Buffer.alloc(0);

/** Writes a BoltDB file for a test or a benchmark. It holds one key a page in memory, and no more. */
export function writeBoltFile(path: string, { version, buckets, pageSize = 4096 }: BoltContents): void {
  const output = { descriptor: openSync(path, "w"), pageSize, pageCount: FREELIST_PAGE };
  try {
    const all: BoltContents["buckets"] =
      version === undefined ? buckets : { ...buckets, version: [["\0", versionMessage(version)]] };
    appendPage(output, encodeNode(PageFlag.freelist, []));
    const top = Object.entries(all).map(([name, bucket]) => [name, { bucket }] as const);
    const root = writeTree(output, PageFlag.leaf, leafItems(output, top));
    const rootPage = typeof root === "number" ? root : appendPage(output, root);
    for (const id of [0, 1]) writeSync(output.descriptor, encodeMeta(output, id, rootPage), 0, Meta.end, id * pageSize);
    ftruncateSync(output.descriptor, output.pageCount * pageSize);
  } finally {
    closeSync(output.descriptor);
  }
}

function versionMessage(version: number): Buffer {
  const varint = (rest: number): number[] => (rest < 128 ? [rest] : [128 + (rest % 128), ...varint(rest >>> 7)]);
  return Buffer.from([8, ...varint(version)]);
}

function* leafItems(output: Output, contents: BucketContents): Generator<Item> {
  const pairs: BucketContents = Array.isArray(contents)
    ? contents.toSorted(([a], [b]) => toBuffer(a).compare(toBuffer(b)))
    : contents;
  let previous: Buffer = NO_BYTES;
  for (const [name, value] of pairs) {
    const key = toBuffer(name);
    if (key.compare(previous) <= 0) throw new Error(`Expected keys to rise; found "${key}" after "${previous}".`);
    previous = key;
    if (typeof value === "string" || value instanceof Uint8Array) yield { key, value: toBuffer(value) };
    else yield { key, value: writeBucket(output, value.bucket), isBucket: true };
  }
}

function writeBucket(output: Output, contents: BucketContents): Buffer {
  const root = writeTree(output, PageFlag.leaf, leafItems(output, contents));
  const header = Buffer.alloc(BUCKET_HEADER);
  if (typeof root !== "number") return Buffer.concat([header, root]);
  header.writeUInt32LE(root);
  return header;
}

/** Returns the root's page number, or the one leaf itself if Bolt would keep it inline. */
function writeTree(output: Output, flag: number, items: Iterable<Item>): number | Buffer {
  const parents: Item[] = [];
  let pending: Item[] = [];
  let size = PAGE_HEADER;
  const flush = (): number => {
    const child = appendPage(output, encodeNode(flag, pending));
    parents.push({ key: Buffer.from(pending[0]?.key ?? NO_BYTES), value: NO_BYTES, child });
    [pending, size] = [[], PAGE_HEADER];
    return child;
  };
  for (const item of items) {
    if (pending.length >= 2 && size + sizeOf(item) > output.pageSize) flush();
    pending.push(item);
    size += sizeOf(item);
  }
  const isSmallLeaf = flag === PageFlag.leaf && size <= output.pageSize / 4 && !pending.some((item) => item.isBucket);
  if (parents.length === 0) return isSmallLeaf ? encodeNode(flag, pending) : flush();
  flush();
  return writeTree(output, PageFlag.branch, parents);
}

function sizeOf({ key, value }: Item): number {
  return ELEMENT + key.length + value.length;
}

function encodeNode(flag: number, items: readonly Item[]): Buffer {
  const page = Buffer.alloc(items.reduce((size, item) => size + sizeOf(item), PAGE_HEADER));
  page.writeUInt16LE(flag, 8);
  page.writeUInt16LE(items.length, 10);
  let position = PAGE_HEADER + items.length * ELEMENT;
  for (const [index, { key, value, isBucket, child }] of items.entries()) {
    const element = PAGE_HEADER + index * ELEMENT;
    const fields =
      child === undefined
        ? [isBucket ? BUCKET_FLAG : 0, position - element, key.length, value.length]
        : [position - element, key.length, child];
    for (const [at, field] of fields.entries()) page.writeUInt32LE(field, element + at * 4);
    position += key.copy(page, position);
    position += value.copy(page, position);
  }
  return page;
}

function appendPage(output: Output, page: Buffer): number {
  const id = output.pageCount;
  const pages = Math.ceil(page.length / output.pageSize);
  page.writeUInt32LE(id, 0);
  page.writeUInt32LE(pages - 1, 12);
  writeSync(output.descriptor, page, 0, page.length, id * output.pageSize);
  output.pageCount += pages;
  return id;
}

function encodeMeta({ pageSize, pageCount }: Output, id: number, root: number): Buffer {
  const page = Buffer.alloc(Meta.end);
  page.writeUInt32LE(id, 0);
  page.writeUInt16LE(PageFlag.meta, 8);
  page.writeUInt32LE(MAGIC, Meta.magic);
  page.writeUInt32LE(FORMAT_VERSION, Meta.version);
  page.writeUInt32LE(pageSize, Meta.pageSize);
  page.writeUInt32LE(root, Meta.root);
  page.writeUInt32LE(FREELIST_PAGE, Meta.freelist);
  page.writeUInt32LE(pageCount, Meta.pageCount);
  page.writeUInt32LE(id, Meta.transaction);
  page.writeBigUInt64LE(metaChecksum(page), Meta.checksum);
  return page;
}
