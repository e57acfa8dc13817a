import { createHash } from 'node:crypto';
import { closeSync, fsyncSync, ftruncateSync, openSync, readSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import zlib from 'node:zlib';
import { uniqueSuffix, writeFileAtomically, writeFully } from '../system/files.ts';
import { onExit } from '../system/scratch.ts';
import { makeDirectories, share } from '../system/sharing.ts';
import type { ObjectId, ObjectType } from './object.ts';
import { formatPackIndex, type PackEntry } from './pack-index.ts';

type EntryType = ObjectType | 'delta';

const TYPE_NUMBER: Readonly<Record<EntryType, number>> = { commit: 1, tree: 2, blob: 3, tag: 4, delta: 7 };
const HEADER_SIZE = 12;
const BUFFER_SIZE = 1 << 20;

function crc32ByTable(): (data: Uint8Array, crc?: number) => number {
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let remainder = byte;
    for (let bit = 0; bit < 8; bit++) remainder = remainder & 1 ? 0xedb88320 ^ (remainder >>> 1) : remainder >>> 1;
    return remainder;
  });
  return (data, crc = 0) =>
    ~data.reduce((state, byte) => (table[(state ^ byte) & 0xff] ?? 0) ^ (state >>> 8), ~crc) >>> 0;
}

/** The checksum of a pack entry. Node has it built in from 20.15 on. */
export const crc32: (data: Uint8Array, crc?: number) => number = zlib.crc32 ?? crc32ByTable();

function entryHeader(type: EntryType, size: number): Buffer {
  const bytes: number[] = [];
  let byte = (TYPE_NUMBER[type] << 4) | (size % 16);
  for (let rest = Math.floor(size / 16); rest > 0; rest = Math.floor(rest / 128)) {
    bytes.push(byte | 0x80);
    byte = rest % 128;
  }
  return Buffer.from([...bytes, byte]);
}

/**
 * Writes a pack. It has a `tmp_` name, which git ignores and in time prunes, until `finish`;
 * so a kill or a full disk never leaves a broken pack.
 */
export class PackWriter {
  readonly #directory: string;
  readonly #temporary: string;
  readonly #descriptor: number;
  readonly #cancelCleanUp: () => void;
  readonly #entries: PackEntry[] = [];
  readonly #buffer = Buffer.allocUnsafe(BUFFER_SIZE);
  #buffered = 0;
  #written = HEADER_SIZE;
  #current = { offset: 0, crc: 0 };
  #closed = false;

  constructor(objectDirectory: string) {
    this.#directory = join(objectDirectory, 'pack');
    makeDirectories(this.#directory);
    this.#temporary = join(this.#directory, `tmp_pack_${uniqueSuffix()}`);
    this.#descriptor = openSync(this.#temporary, 'wx+', 0o444);
    this.#cancelCleanUp = onExit(() => rmSync(this.#temporary, { force: true }));
    share(this.#temporary);
  }

  /** `size` is that of the content before it was deflated. No id may be added twice. */
  add(id: ObjectId, type: ObjectType, size: number, deflated: Uint8Array): void {
    this.beginObject(type, size);
    this.append(deflated);
    this.endObject(id);
  }

  /** Like `add`, for a delta of `size` bytes. Its base must be in this pack too. */
  addDelta(id: ObjectId, base: ObjectId, size: number, deflated: Uint8Array): void {
    this.beginObject('delta', size);
    this.append(Buffer.from(base, 'hex'));
    this.append(deflated);
    this.endObject(id);
  }

  beginObject(type: EntryType, size: number): void {
    this.#current = { offset: this.#written + this.#buffered, crc: 0 };
    this.append(entryHeader(type, size));
  }

  append(data: Uint8Array): void {
    this.#current.crc = crc32(data, this.#current.crc);
    if (this.#buffered + data.length > BUFFER_SIZE) this.#drain();
    if (data.length > BUFFER_SIZE) return this.#write(data);
    this.#buffer.set(data, this.#buffered);
    this.#buffered += data.length;
  }

  endObject(id: ObjectId): void {
    this.#entries.push({ id, ...this.#current });
  }

  /** Takes back the object that was begun. */
  dropObject(): void {
    this.#drain();
    this.#written = this.#current.offset;
    ftruncateSync(this.#descriptor, this.#written);
  }

  finish(): void {
    try {
      if (this.#entries.length === 0) return;
      this.#drain();
      const header = Buffer.from('PACK\0\0\0\x02\0\0\0\0', 'latin1');
      header.writeUInt32BE(this.#entries.length, 8);
      writeFully(this.#descriptor, header, 0);
      const checksum = this.#checksum();
      this.#write(checksum);
      fsyncSync(this.#descriptor);
      // git finds a pack by its index, so the index is written last.
      const stem = join(this.#directory, `pack-${checksum.toString('hex')}`);
      renameSync(this.#temporary, `${stem}.pack`);
      writeFileAtomically(`${stem}.idx`, formatPackIndex(this.#entries, checksum), { mode: 0o444 });
    } finally {
      this.discard();
    }
  }

  /** Harmless after `finish`. */
  discard(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#cancelCleanUp();
    closeSync(this.#descriptor);
    rmSync(this.#temporary, { force: true });
  }

  #write(data: Uint8Array): void {
    writeFully(this.#descriptor, data, this.#written);
    this.#written += data.length;
  }

  #drain(): void {
    this.#write(this.#buffer.subarray(0, this.#buffered));
    this.#buffered = 0;
  }

  /** The checksum covers the object count, which is known only at the end, so the file is read again. */
  #checksum(): Buffer {
    const hash = createHash('sha1');
    for (let at = 0, read; (read = readSync(this.#descriptor, this.#buffer, 0, BUFFER_SIZE, at)) > 0; at += read) {
      hash.update(this.#buffer.subarray(0, read));
    }
    return hash.digest();
  }
}
