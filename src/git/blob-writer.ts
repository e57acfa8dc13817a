import { pipeline } from 'node:stream/promises';
import { type Deflated, makeDeflateEach, type Span } from './deflate-each.ts';
import { DeflatePool } from './deflate-pool.ts';
import type { ObjectStore } from './object-store.ts';
import { hashWithHeader, objectHeader, type ObjectId, startObjectHash } from './object.ts';
import { PackWriter } from './pack-writer.ts';
import { StoredObjects } from './stored-objects.ts';
import zlib from 'node:zlib';

/** Larger blobs are streamed, so that memory does not follow the size of a file. */
export const LARGEST_BUFFERED_BLOB = 4 << 20;
const BATCH_SIZE = 512 << 10;
const LONGEST_HEADER = 32;

/** New blobs, each after its object header, in memory that workers can see. */
interface Batch {
  readonly memory: Buffer;
  readonly ids: ObjectId[];
  readonly spans: Span[];
  used: number;
}

/** Writes a great many blobs, one after another, straight into a pack, leaving out those that the repository has. */
export class BlobWriter {
  readonly #objects: ObjectStore;
  readonly #stored: StoredObjects;
  readonly #added = new Set<ObjectId>();
  readonly #pool: DeflatePool;
  readonly #deflateEach = makeDeflateEach(zlib);
  readonly #spareMemory: Buffer[] = [];
  readonly #inFlight = new Set<Promise<void>>();
  /** Answers from workers wait here, as a streamed blob may be half written when they come. */
  readonly #deflated: [Batch, Deflated][] = [];
  #batch = this.#newBatch();
  #pack: PackWriter | undefined;

  /** `expectsMuch` says that several megabytes are coming. */
  constructor(objects: ObjectStore, expectsMuch = false) {
    this.#pool = new DeflatePool(expectsMuch);
    this.#objects = objects;
    this.#stored = new StoredObjects(objects.directory);
  }

  /** Room for the next blob, of at most `LARGEST_BUFFERED_BLOB` bytes. Fill it, then pass it to `addReserved`. */
  reserve(size: number): Buffer {
    const { memory, used } = this.#batch;
    const start = used + memory.write(objectHeader('blob', size), used, 'latin1');
    return memory.subarray(start, start + size);
  }

  addReserved({ byteOffset: start, length: size }: Buffer): ObjectId {
    const batch = this.#batch;
    const id = hashWithHeader(batch.memory.subarray(batch.used, start + size));
    if (!this.#claim(id)) return id;
    batch.ids.push(id);
    batch.spans.push({ start, size });
    batch.used = start + size;
    if (batch.used >= BATCH_SIZE) this.#dispatch();
    return id;
  }

  add(content: Buffer): ObjectId {
    const reserved = this.reserve(content.length);
    content.copy(reserved);
    return this.addReserved(reserved);
  }

  /** `chunks` must come to exactly `size` bytes. */
  async addStream(size: number, chunks: AsyncIterable<Buffer>): Promise<ObjectId> {
    const pack = this.#openPack();
    const hash = startObjectHash('blob', size);
    pack.beginObject('blob', size);
    await pipeline(
      async function* () {
        let received = 0;
        for await (const chunk of chunks) {
          hash.update(chunk);
          received += chunk.length;
          yield chunk;
        }
        if (received !== size) throw new Error(`a file of ${size} bytes ended after ${received}`);
      },
      zlib.createDeflate({ level: 1, chunkSize: 128 << 10 }),
      async (deflated: AsyncIterable<Buffer>) => {
        for await (const chunk of deflated) pack.append(chunk);
      },
    );
    const id = hash.digest('hex') as ObjectId;
    if (this.#claim(id)) pack.endObject(id);
    else pack.dropObject();
    return id;
  }

  /** Makes every blob readable through the object store. */
  async finish(): Promise<void> {
    // What is left joins the trees and commits, so that a small tarball gets no pack of its own.
    const { memory, spans } = this.#batch;
    for (const { start, size } of spans) this.#objects.write('blob', Buffer.from(memory.subarray(start, start + size)));
    await Promise.all(this.#inFlight);
    this.#packDeflated();
    this.#pack?.finish();
  }

  /** Always call this, as it throws away whatever `finish` has not made permanent. */
  close(): void {
    this.#pool.close();
    this.#pack?.discard();
  }

  /** Whether the blob is new, and so ours to write. */
  #claim(id: ObjectId): boolean {
    if (this.#added.has(id) || this.#stored.has(id)) return false;
    this.#added.add(id);
    return true;
  }

  #newBatch(): Batch {
    const memory =
      this.#spareMemory.pop() ??
      Buffer.from(new SharedArrayBuffer(BATCH_SIZE + LONGEST_HEADER + LARGEST_BUFFERED_BLOB));
    return { memory, ids: [], spans: [], used: 0 };
  }

  #openPack(): PackWriter {
    return (this.#pack ??= new PackWriter(this.#objects.directory));
  }

  #dispatch(): void {
    const batch = this.#batch;
    const job = this.#pool.offer(batch.memory, batch.spans)?.then((deflated) => {
      this.#deflated.push([batch, deflated]);
      if (job) this.#inFlight.delete(job);
    });
    if (job) {
      // A failed job stays in the set, for `finish` to report.
      job.catch(() => {});
      this.#inFlight.add(job);
    } else {
      // When the workers are behind, this thread deflates a batch itself. That uses this core, and slows the reader
      // down.
      this.#deflated.push([batch, this.#deflateEach(batch.memory, batch.spans)]);
    }
    this.#packDeflated();
    this.#batch = this.#newBatch();
  }

  #packDeflated(): void {
    for (const [{ memory, ids, spans }, { data, lengths }] of this.#deflated.splice(0)) {
      let at = 0;
      for (const [i, id] of ids.entries())
        this.#openPack().add(id, 'blob', spans[i]?.size ?? 0, data.subarray(at, (at += lengths[i] ?? 0)));
      this.#spareMemory.push(memory);
    }
  }
}
