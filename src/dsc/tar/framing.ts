const BLOCK = 512;
const ZERO_BLOCK = Buffer.alloc(BLOCK);
const EXTENSION_TYPES = 'xgLK';
const TYPES_WITH_CONTENT = '\x0007';
const TYPES_WITHOUT_CONTENT = '123456';
const LARGEST_EXTENSION = 1 << 20;

function octalField(header: Buffer, start: number, length: number): number {
  const digits = /^ *([0-7]+)(?:[ \0]|$)/.exec(header.toString('latin1', start, start + length))?.[1];
  if (digits === undefined) throw new NeedsGnuTar('a header has a number that is not plain octal');
  return parseInt(digits, 8);
}

/** Each record is `LENGTH KEY=VALUE` and a newline. tar-stream silently stops at one that is spelled otherwise. */
function checkPaxRecords(text: string, isGlobal: boolean): void {
  const record = /([1-9]\d*) ([^\s=\0][^=\0]*)=/y;
  for (let at = 0; at < text.length;) {
    record.lastIndex = at;
    const [, length, key = ''] = record.exec(text) ?? [];
    at += Number(length);
    if (!(at > record.lastIndex) || text[at - 1] !== '\n') throw new NeedsGnuTar('a pax header is malformed');
    if (isGlobal && /^(?:path|linkpath|size|GNU\..*)$/.test(key))
      throw new NeedsGnuTar('a global header changes its members');
  }
}

/**
 * Follows the headers of a tar stream ahead of tar-stream, which reads on past the end-of-archive marker and
 * guesses at headers that GNU tar treats otherwise. Only what both are known to read alike is let through.
 */
export class Framing {
  #ended = false;
  /** Bytes to pass over before the next header. */
  #skip = 0;
  #partialHeader: Buffer = Buffer.alloc(0);
  /** The pax header that is being passed over, as far as it has come. */
  #pax: { readonly isGlobal: boolean; readonly size: number; text: string } | undefined;
  #extensions = '';
  /** The sizes in the members' own headers, for the reader to compare with what it is told. */
  readonly sizes: number[] = [];

  /** The part of the next chunk that belongs to the archive. */
  admit(chunk: Buffer): Buffer | undefined {
    if (this.#ended) return undefined;
    const data = this.#partialHeader.length > 0 ? Buffer.concat([this.#partialHeader, chunk]) : chunk;
    let at = 0;
    while (at < data.length && !this.#ended) {
      if (this.#skip > 0) at += this.#passOver(data, at);
      else if (data.length - at < BLOCK) break;
      else if (data[at] === 0 && ZERO_BLOCK.equals(data.subarray(at, at + BLOCK))) this.#ended = true;
      else this.#readHeader(data.subarray(at, (at += BLOCK)));
    }
    this.#partialHeader = data.subarray(at);
    return at > 0 ? data.subarray(0, at) : undefined;
  }

  /** Call at the end of the stream. */
  finish(): void {
    const cutShort = !this.#ended && (this.#skip > 0 || this.#partialHeader.length > 0);
    if (cutShort || this.#extensions) throw new NeedsGnuTar('it ends in the middle of a member');
  }

  #passOver(data: Buffer, at: number): number {
    const length = Math.min(this.#skip, data.length - at);
    this.#skip -= length;
    if (!this.#pax) return length;
    this.#pax.text += data.toString('latin1', at, at + length);
    if (this.#skip === 0) {
      checkPaxRecords(this.#pax.text.slice(0, this.#pax.size), this.#pax.isGlobal);
      this.#pax = undefined;
    }
    return length;
  }

  #readHeader(header: Buffer): void {
    const type = String.fromCharCode(header.readUInt8(156));
    const size = octalField(header, 124, 12);
    octalField(header, 100, 8);
    this.#skip = Math.ceil(size / BLOCK) * BLOCK;
    if (EXTENSION_TYPES.includes(type)) {
      if (size === 0 || this.#extensions.includes(type) || size > LARGEST_EXTENSION) {
        throw new NeedsGnuTar('an extended header is empty, repeated or huge');
      }
      if (type === 'g' || type === 'x') this.#pax = { isGlobal: type === 'g', size, text: '' };
      if (type !== 'g') this.#extensions += type;
    } else if (TYPES_WITH_CONTENT.includes(type) || (TYPES_WITHOUT_CONTENT.includes(type) && size === 0)) {
      this.#extensions = '';
      this.sizes.push(size);
    } else {
      throw new NeedsGnuTar(`a member has the type "${type}" and ${size} bytes`);
    }
  }
}

/** The in-process reader is not sure what GNU tar would make of this tarball, so GNU tar has to be asked. */
export class NeedsGnuTar extends Error {}
