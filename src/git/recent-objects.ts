import type { GitObject, ObjectId } from './object.ts';

const MOST_BYTES = 4 << 20;
const LARGEST_OBJECT = 256 << 10;
/** About what an entry takes besides its content. */
const ENTRY_BYTES = 300;

/** The small objects that were used last. A command reads the same few trees and control files over and over. */
export class RecentObjects {
  #newer = new Map<ObjectId, GitObject>();
  #older = new Map<ObjectId, GitObject>();
  #newerBytes = 0;

  get(id: ObjectId): GitObject | undefined {
    const object = this.#newer.get(id) ?? this.#older.get(id);
    if (object) this.add(id, object);
    return object;
  }

  add(id: ObjectId, object: GitObject): void {
    if (object.content.length > LARGEST_OBJECT || this.#newer.has(id)) return;
    this.#newer.set(id, object);
    this.#newerBytes += object.content.length + ENTRY_BYTES;
    if (this.#newerBytes <= MOST_BYTES / 2) return;
    this.#older = this.#newer;
    this.#newer = new Map();
    this.#newerBytes = 0;
  }
}
