import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { encodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { writeFileAtomically } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import { EMPTY_TREE, type GitObject, hashObject, objectHeader, type ObjectId, type ObjectType } from './object.ts';
import { ObjectReader } from './object-reader.ts';

/** A repository's objects. New ones stay in memory, where only this store sees them, until `flush`. */
export class ObjectStore {
  readonly directory: string;
  readonly #reader: ObjectReader;
  readonly #unflushed = new Map<ObjectId, GitObject>();

  constructor(programs: Programs, directory: string) {
    this.directory = directory;
    this.#reader = new ObjectReader(programs);
  }

  async find(id: ObjectId): Promise<GitObject | undefined> {
    if (id === EMPTY_TREE) return { type: 'tree', content: Buffer.alloc(0) };
    return this.#unflushed.get(id) ?? this.#reader.read(id);
  }

  async read(id: ObjectId, type: ObjectType): Promise<Buffer> {
    const object = await this.find(id);
    if (!object)
      throw new DgitError(`git ${type} ${id} is missing from the repository`, { hint: 'Check it: git fsck' });
    if (object.type !== type) throw new DgitError(`git object ${id} is a ${object.type}, not a ${type}`);
    return object.content;
  }

  write(type: ObjectType, data: Buffer | string): ObjectId {
    const content = encodeBytes(data);
    const id = hashObject(type, content);
    this.#unflushed.set(id, { type, content });
    return id;
  }

  /** Lets git see the new objects. */
  async flush(): Promise<void> {
    for (const [id, { type, content }] of this.#unflushed) {
      const path = join(this.directory, id.slice(0, 2), id.slice(2));
      if (existsSync(path)) continue;
      const loose = Buffer.concat([Buffer.from(objectHeader(type, content.length)), content]);
      writeFileAtomically(path, deflateSync(loose, { level: 1 }), { mode: 0o444, durable: false });
    }
    this.#unflushed.clear();
  }

  close(): void {
    this.#reader.close();
  }
}
