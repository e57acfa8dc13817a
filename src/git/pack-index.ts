// Version 2 of git's pack index; see gitformat-pack(5).
import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import type { ObjectId } from './object.ts';

export interface PackEntry {
  readonly id: ObjectId;
  readonly offset: number;
  readonly crc: number;
}

const SIGNATURE = Buffer.from('ff744f6300000002', 'hex');
const IDS_START = SIGNATURE.length + 256 * 4;
const LARGE_OFFSET = 2 ** 31;

export function formatPackIndex(entries: readonly PackEntry[], packChecksum: Buffer): Buffer {
  const sorted = entries.toSorted((a, b) => (a.id < b.id ? -1 : 1));
  const count = sorted.length;
  const largeCount = sorted.filter(({ offset }) => offset >= LARGE_OFFSET).length;
  const [crcsStart, offsetsStart, largeStart] = [
    IDS_START + count * 20,
    IDS_START + count * 24,
    IDS_START + count * 28,
  ];
  const index = Buffer.alloc(largeStart + largeCount * 8 + 40);
  SIGNATURE.copy(index);

  let large = 0;
  for (const [i, { id, offset, crc }] of sorted.entries()) {
    index.write(id, IDS_START + i * 20, 'hex');
    index.writeUInt32BE(crc, crcsStart + i * 4);
    index.writeUInt32BE(offset < LARGE_OFFSET ? offset : LARGE_OFFSET + large, offsetsStart + i * 4);
    if (offset >= LARGE_OFFSET) index.writeBigUInt64BE(BigInt(offset), largeStart + 8 * large++);
  }
  for (let firstByte = 0, seen = 0; firstByte < 256; firstByte++) {
    while (seen < count && index[IDS_START + seen * 20] === firstByte) seen++;
    index.writeUInt32BE(seen, SIGNATURE.length + firstByte * 4);
  }
  packChecksum.copy(index, index.length - 40);
  createHash('sha1')
    .update(index.subarray(0, -20))
    .digest()
    .copy(index, index.length - 20);
  return index;
}

/** Indexes up to this many objects are read whole; larger ones are searched on disk, to bound our memory. */
const READ_WHOLE = 500_000;

/** Tells whether a pack has an object. An index of a version that we do not know seems empty. */
export class PackIndex {
  readonly #path: string;
  readonly #header: Buffer;
  readonly #ids: Buffer | undefined;

  constructor(path: string) {
    this.#path = path;
    const header = this.#read(0, IDS_START);
    this.#header = header.subarray(0, SIGNATURE.length).equals(SIGNATURE) ? header : Buffer.alloc(IDS_START);
    const count = this.#countUpTo(255);
    this.#ids = count <= READ_WHOLE ? this.#read(IDS_START, count * 20) : undefined;
  }

  has(id: Buffer): boolean {
    const firstByte = id.readUInt8(0);
    let [low, high] = [firstByte === 0 ? 0 : this.#countUpTo(firstByte - 1), this.#countUpTo(firstByte)];
    while (low < high) {
      const middle = (low + high) >>> 1;
      // The second byte nearly always decides, and is far quicker to compare than the whole.
      const order = this.#ids
        ? (id[1] ?? 0) - (this.#ids[middle * 20 + 1] ?? 0) || id.compare(this.#ids, middle * 20, middle * 20 + 20)
        : id.compare(this.#read(IDS_START + middle * 20, 20));
      if (order === 0) return true;
      if (order < 0) high = middle;
      else low = middle + 1;
    }
    return false;
  }

  #countUpTo(firstByte: number): number {
    return this.#header.readUInt32BE(SIGNATURE.length + firstByte * 4);
  }

  #read(position: number, length: number): Buffer {
    const descriptor = openSync(this.#path, 'r');
    try {
      const data = Buffer.alloc(length);
      readSync(descriptor, data, 0, length, position);
      return data;
    } finally {
      closeSync(descriptor);
    }
  }
}
