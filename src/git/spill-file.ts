import { closeSync, openSync, readSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { uniqueSuffix, writeFully } from '../system/files.ts';
import type { GitObject, ObjectType } from './object.ts';

/** An object store has no certain end, and can be used again after it is closed. */
const closer = new FinalizationRegistry(closeSync);

/** Room on the disk for new objects that may never be stored. The file has no name, so nothing is left of it. */
export class SpillFile {
  readonly #descriptor: number;
  #size = 0;

  constructor(directory: string) {
    const path = join(directory, `tmp_spill_${uniqueSuffix()}`);
    this.#descriptor = openSync(path, 'wx+', 0o600);
    closer.register(this, this.#descriptor);
    unlinkSync(path);
  }

  add({ type, content }: GitObject): SpilledObject {
    const start = this.#size;
    writeFully(this.#descriptor, content, start);
    this.#size += content.length;
    return new SpilledObject(type, this, start, content.length);
  }

  read(start: number, size: number): Buffer {
    const content = Buffer.allocUnsafe(size);
    for (let at = 0, count; at < size; at += count) {
      count = readSync(this.#descriptor, content, at, size - at, start + at);
      if (count === 0) throw new Error('the file of new objects is cut short');
    }
    return content;
  }
}

/** Its content is read each time that it is asked for. */
export class SpilledObject implements GitObject {
  readonly type: ObjectType;
  readonly #file: SpillFile;
  readonly #start: number;
  readonly #size: number;

  constructor(type: ObjectType, file: SpillFile, start: number, size: number) {
    this.type = type;
    this.#file = file;
    this.#start = start;
    this.#size = size;
  }

  get content(): Buffer {
    return this.#file.read(this.#start, this.#size);
  }
}
