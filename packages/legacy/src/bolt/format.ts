// BoltDB's file format, version 2, as little-endian machines write it.

export const MAGIC = 0xed0cdaed;
export const FORMAT_VERSION = 2;

/** Page id (8 bytes), flags (2), element count (2), overflow pages (4). */
export const PAGE_HEADER = 16;
export const PageFlag = { branch: 0x01, leaf: 0x02, meta: 0x04, freelist: 0x10 } as const;

/**
 * A branch element is position (4), key size (4), child page (8). A leaf element is flags (4), position (4), key size
 * (4), value size (4). Positions count from the element's own start.
 */
export const ELEMENT = 16;
export const BUCKET_FLAG = 0x01;

/** A bucket's value: root page (8), sequence (8). With root page 0, the bucket's one leaf follows inline. */
export const BUCKET_HEADER = 16;

/** Offsets in a meta page. */
export const Meta = {
  magic: 16,
  version: 20,
  pageSize: 24,
  root: 32,
  freelist: 48,
  pageCount: 56,
  transaction: 64,
  checksum: 72,
  end: 80,
} as const;

/** 64-bit FNV-1a of the fields before the checksum. */
export function metaChecksum(page: Buffer): bigint {
  return page
    .subarray(Meta.magic, Meta.checksum)
    .reduce((hash, byte) => BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n), 0xcbf29ce484222325n);
}

/** Exact up to 2^53, which no sound page number reaches. */
export function readPageId(bytes: Buffer, offset: number): number {
  return bytes.readUInt32LE(offset) + bytes.readUInt32LE(offset + 4) * 2 ** 32;
}
