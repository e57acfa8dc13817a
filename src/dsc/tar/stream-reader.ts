import { type BlobWriter, LARGEST_BUFFERED_BLOB } from '../../git/blob-writer.ts';
import { Mode } from '../../git/tree-object.ts';
import { encodeBytes } from '../../system/bytes.ts';
import { DOTTED_PC, type Extraction, fileMode } from './extraction.ts';
import { BLOCK, Headers, type Member, NeedsGnuTar } from './framing.ts';

const CUT_SHORT = 'it ends in the middle of a member';
const PIECE_SIZE = 256 << 10;

/** A place in a stream of chunks. Most members lie within one chunk, and are read with no waiting. */
class Cursor {
  chunk: Buffer = Buffer.alloc(0);
  /** Past the chunk's end, if bytes are to be skipped. */
  at = 0;
  readonly #chunks: AsyncIterator<Buffer>;

  constructor(chunks: AsyncIterable<Buffer>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  /** Goes to the next chunk that has something to read. False at the end. */
  async advance(): Promise<boolean> {
    while (this.at >= this.chunk.length) {
      const next = await this.#chunks.next();
      if (next.done) return false;
      [this.at, this.chunk] = [this.at - this.chunk.length, next.value];
    }
    return true;
  }

  /** Fills `target` from `filled` on with what this chunk has, and tells how far that got. */
  copyTo(target: Buffer, filled: number): number {
    const length = Math.min(target.length - filled, this.chunk.length - this.at);
    if (length <= 0) return filled;
    // `fill` is a memcpy, whereas `copy` into shared memory goes a byte at a time.
    target.fill(this.chunk.subarray(this.at, (this.at += length)), filled, filled + length);
    return filled + length;
  }

  async fill(target: Buffer, filled = 0): Promise<Buffer> {
    for (let at = filled; (at = this.copyTo(target, at)) < target.length;)
      if (!(await this.advance())) throw new NeedsGnuTar(CUT_SHORT);
    return target;
  }

  async *pieces(size: number): AsyncGenerator<Buffer> {
    for (let left = size; left > 0; left -= PIECE_SIZE) yield this.fill(Buffer.allocUnsafe(Math.min(left, PIECE_SIZE)));
  }

  /** Reading to the very end lets the decompressor check its trailer. */
  async drain(): Promise<void> {
    while (!(await this.#chunks.next()).done);
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}

function addWithoutContent({ type, name, target }: Member, extraction: Extraction, blobs: BlobWriter): void {
  if (type === 'link') extraction.addHardLink(name, target);
  else if (type === 'special') extraction.add(name, 'special');
  else if (type !== 'symlink') extraction.addDirectory(name);
  else {
    const content = encodeBytes(target);
    if (content.length === 0 || content.length > 4095)
      throw new NeedsGnuTar(`the symlink ${name} has no usable target`);
    extraction.add(name, { mode: Mode.symlink, id: blobs.add(content) });
  }
}

async function readMembers(cursor: Cursor, extraction: Extraction, blobs: BlobWriter): Promise<void> {
  const headers = new Headers();
  let isEmpty = true;
  while (cursor.at < cursor.chunk.length || (await cursor.advance())) {
    const header =
      cursor.at + BLOCK <= cursor.chunk.length
        ? headers.read(cursor.chunk, (cursor.at += BLOCK) - BLOCK)
        : headers.read(await cursor.fill(Buffer.allocUnsafe(BLOCK)), 0);
    if (!header) break;
    const { size } = header;
    if (header.type === 'extension') headers.extend(header, await cursor.fill(Buffer.allocUnsafe(size)));
    else {
      const { name } = header;
      isEmpty = false;
      extraction.dotted ||= DOTTED_PC.test(name);
      // Before tar had a type for directories, a final slash marked them.
      if (header.type !== 'file' || (size === 0 && name.endsWith('/'))) addWithoutContent(header, extraction, blobs);
      else {
        extraction.expectBytes(size);
        const reserved = size > LARGEST_BUFFERED_BLOB ? undefined : blobs.reserve(size);
        const filled = reserved ? cursor.copyTo(reserved, 0) : 0;
        if (reserved && filled < size) await cursor.fill(reserved, filled);
        const id = reserved ? blobs.addReserved(reserved) : await blobs.addStream(size, cursor.pieces(size));
        extraction.add(name, { mode: fileMode(header.permissions), id });
      }
    }
    cursor.at += -size & (BLOCK - 1);
  }
  if (cursor.at > cursor.chunk.length || headers.awaitsMember) throw new NeedsGnuTar(CUT_SHORT);
  if (isEmpty) throw new NeedsGnuTar('it is empty');
}

/**
 * Reads a tar stream in this process. Throws `NeedsGnuTar` at anything unusual. It is done with each chunk before it
 * asks for the next.
 */
export async function readTarStream(
  archive: AsyncIterable<Buffer>,
  extraction: Extraction,
  blobs: BlobWriter,
): Promise<void> {
  const cursor = new Cursor(archive);
  try {
    await readMembers(cursor, extraction, blobs);
    await cursor.drain();
  } finally {
    await cursor.close();
  }
}
