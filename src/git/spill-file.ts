import { closeSync, openSync, readSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { uniqueSuffix, writeFully } from '../system/files.ts';
import type { ObjectId, ObjectType } from './object.ts';
import type { NewObject } from './pack-objects.ts';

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

  add(object: NewObject): SpilledObject {
    const [start, { content }] = [this.#size, object];
    writeFully(this.#descriptor, content, start);
    this.#size += content.length;
    return new SpilledObject(object, this, start, content.length);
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
export class SpilledObject implements NewObject {
  readonly type: ObjectType;
  readonly former: ObjectId | undefined;
  readonly #file: SpillFile;
  readonly #start: number;
  readonly #size: number;

  constructor({ type, former }: NewObject, file: SpillFile, start: number, size: number) {
    this.type = type;
    this.former = former;
    this.#file = file;
    this.#start = start;
    this.#size = size;
  }

  get content(): Buffer {
    return this.#file.read(this.#start, this.#size);
  }
}
