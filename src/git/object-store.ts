import { join } from 'node:path';
import zlib from 'node:zlib';
import { encodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { writeFileAtomically } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import { type Answer, ObjectReader } from './object-reader.ts';
import {
  EMPTY_TREE,
  hashObject,
  objectHeader,
  type GitObject,
  type IdOf,
  type ObjectId,
  type ObjectType,
} from './object.ts';
import { type NewObject, packObjects } from './pack-objects.ts';
import { RecentObjects } from './recent-objects.ts';
import { SpilledObject, SpillFile } from './spill-file.ts';
import { StoredObjects } from './stored-objects.ts';
import { entryIds } from './tree-listing.ts';

const MOST_BYTES_HELD = 48 << 20;
/** A few objects are better loose, since many small packs slow git down. */
const MOST_LOOSE_OBJECTS = 48;

/** A repository's objects. Only this store sees new ones, until they are flushed. */
export class ObjectStore {
  readonly directory: string;
  /** They have the limits and the reporter, for readers that are given only a tree. */
  readonly programs: Programs;
  readonly #reader: ObjectReader;
  readonly #unflushed = new Map<ObjectId, NewObject>();
  /** Of those that are in memory. */
  #unflushedBytes = 0;
  #spillFile: SpillFile | undefined;
  readonly #recent = new RecentObjects();
  /** The new commits and tags, and what `keep` was given. */
  readonly #wanted = new Set<ObjectId>();

  constructor(programs: Programs, directory: string) {
    this.directory = directory;
    this.programs = programs;
    this.#reader = new ObjectReader(programs);
  }

  async find(id: ObjectId): Promise<GitObject | undefined> {
    if (id === EMPTY_TREE) return { type: 'tree', content: Buffer.alloc(0) };
    const found = this.#withoutAskingGit(id) ?? (await this.#ask(id, Infinity));
    return found && 'content' in found ? found : undefined;
  }

  #withoutAskingGit(id: ObjectId): GitObject | undefined {
    const unflushed = this.#unflushed.get(id);
    if (!(unflushed instanceof SpilledObject)) return unflushed ?? this.#recent.get(id);
    const object = this.#recent.get(id) ?? { type: unflushed.type, content: unflushed.content };
    this.#recent.add(id, object);
    return object;
  }

  async #ask(name: string, mostBytes: number): Promise<Answer> {
    const answer = await this.#reader.read(name, mostBytes);
    if (answer && 'content' in answer) this.#recent.add(answer.id, answer);
    return answer;
  }

  /** What a revision with no blanks names. */
  async resolve(revision: string): Promise<ObjectId | undefined> {
    await this.flush(revision);
    return (await this.#ask(revision, 1 << 16))?.id;
  }

  /** A blob's size, and its content unless there is more than `mostBytes` of it, which then never comes into memory. */
  async readBlobWithin(id: ObjectId, mostBytes: number): Promise<{ size: number; content?: Buffer }> {
    const found = this.#withoutAskingGit(id) ?? (await this.#ask(id, mostBytes));
    if (found && 'size' in found) return { size: found.size };
    const content = contentOf(found, id, 'blob');
    return { size: content.length, content: content.length <= mostBytes ? content : undefined };
  }

  async read<Type extends ObjectType>(id: IdOf<Type>, type: Type): Promise<Buffer> {
    return contentOf(await this.find(id), id, type);
  }

  /** `former` names an earlier version of the object, so that only the differences need be stored. */
  write<Type extends ObjectType>(type: Type, data: Buffer | string, former?: ObjectId): IdOf<Type> {
    const content = encodeBytes(data);
    const id = hashObject(type, content);
    if (type === 'commit' || type === 'tag') this.#wanted.add(id);
    if (this.#unflushed.has(id)) return id;
    this.#unflushedBytes += content.length;
    this.#unflushed.set(id, { type, content, former });
    if (this.#unflushedBytes > MOST_BYTES_HELD) this.#makeRoom();
    return id;
  }

  /** A long series makes a version of a directory for each patch. Storing those would fill the repository for good. */
  #makeRoom(): void {
    this.#storeReached([]);
    for (const [id, object] of this.#unflushed) {
      if (object instanceof SpilledObject) continue;
      this.#unflushed.set(id, (this.#spillFile ??= new SpillFile(this.directory)).add(object));
      this.#unflushedBytes -= object.content.length;
    }
  }

  /** Has the next flush store a tree that no commit has, as a cache names it. */
  keep(id: ObjectId): void {
    this.#wanted.add(id);
  }

  /**
   * Lets git see the new commits and tags, and the objects whose whole ids are in `texts`, with all that they lead to.
   * Most other trees are only steps on the way, and are never stored.
   */
  async flush(...texts: readonly (string | Buffer | undefined)[]): Promise<void> {
    if (this.#unflushed.size > 0) this.#storeReached(texts.flatMap((text) => (text ? idsIn(text) : [])));
  }

  #storeReached(named: readonly ObjectId[]): void {
    const reached = new Set<GitObject>();
    const reach = (ids: Iterable<ObjectId>): void => {
      for (const id of ids) {
        const object = this.#unflushed.get(id);
        if (object) reached.add(object);
      }
    };
    reach([...this.#wanted, ...named]);
    for (const object of reached)
      if (object.type !== 'blob') reach(object.type === 'tree' ? entryIds(object.content) : idsIn(object.content));
    // In the order of writing, so that an object never comes before those that it needs.
    if (reached.size > 0) this.#store([...this.#unflushed].filter(([, object]) => reached.has(object)));
    this.#wanted.clear();
  }

  /** For where it is not known which trees git will be asked for, as after a refusal whose hint names some. */
  async flushAll(): Promise<void> {
    if (this.#unflushed.size > 0) this.#store([...this.#unflushed]);
  }

  #store(objects: readonly [ObjectId, NewObject][]): void {
    const stored = new StoredObjects(this.directory);
    const missing = objects.filter(([id]) => !stored.has(id));
    if (missing.length > 0 && this.programs.turn) this.programs.turn.upkeep.hasNewObjects = true;
    if (missing.length > MOST_LOOSE_OBJECTS) packObjects(this.directory, missing);
    else for (const [id, object] of missing) this.#storeLoose(id, object);
    for (const [id, object] of objects) {
      this.#unflushed.delete(id);
      if (object instanceof SpilledObject) continue;
      this.#unflushedBytes -= object.content.length;
      this.#recent.add(id, object);
    }
  }

  #storeLoose(id: ObjectId, { type, content }: GitObject): void {
    const loose = zlib.deflateSync(Buffer.concat([Buffer.from(objectHeader(type, content.length)), content]), {
      level: 1,
    });
    // git does not wait for the disk over loose objects either.
    writeFileAtomically(join(this.directory, id.slice(0, 2), id.slice(2)), loose, { mode: 0o444, durable: false });
  }

  close(): void {
    this.#reader.close();
  }
}

function idsIn(text: string | Buffer): ObjectId[] {
  return ((typeof text === 'string' ? text : text.toString('latin1')).match(/[0-9a-f]{40}/g) ?? []) as ObjectId[];
}

function contentOf(object: GitObject | undefined, id: ObjectId, type: ObjectType): Buffer {
  if (!object) throw new DgitError(`git ${type} ${id} is missing from the repository`, { hint: 'Check it: git fsck' });
  if (object.type !== type)
    throw new DgitError(`git object ${id} is a ${object.type}, not a ${type}`, {
      hint: `See what it is: git show ${id}`,
    });
  return object.content;
}
