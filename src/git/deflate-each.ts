import type * as Zlib from 'node:zlib';

/** Where a blob lies in a batch's memory. */
export interface Span {
  readonly start: number;
  readonly size: number;
}

/** Several zlib streams, back to back. */
export interface Deflated {
  readonly data: Uint8Array<ArrayBuffer>;
  readonly lengths: readonly number[];
}

export type DeflateEach = (input: Uint8Array, spans: readonly Span[]) => Deflated;

/** What lies under Node's zlib streams. It is undocumented, though unchanged since Node 9, so it is checked for. */
interface ZlibInternals {
  readonly _handle?: {
    writeSync?(flush: number, ...inputThenOutput: [Uint8Array, number, number, Uint8Array, number, number]): void;
  };
  /** After a write: the room left in the output, and the input left unread. */
  readonly _writeState?: Uint32Array;
}

/**
 * Whether a file is an image, an archive or the like, on which deflate is at its slowest and gains nothing. In 512
 * random bytes there are about 221 different values, and in text or machine code far fewer. Workers run this from its
 * source text too.
 */
export function looksCompressed(content: Uint8Array): boolean {
  if (content.length < 4096) return false;
  for (let part = 1; part < 8; part += 2) {
    const start = (content.length >> 3) * part;
    // Nearly all files are text, and end here.
    if (content.subarray(start, start + 24).every((byte) => byte < 0x80)) return false;
    if (new Set(content.subarray(start, start + 512)).size < 205) return false;
  }
  return true;
}

/**
 * `deflateSync` sets zlib up anew on each call, which costs as much as deflating a small file; this keeps one state.
 * Workers run it from its own source text, so it may use nothing but its arguments and globals.
 */
export function makeDeflateEach(zlib: typeof Zlib, isCompressed = looksCompressed): DeflateEach {
  let output = new Uint8Array(0);

  const atLevel = (level: number) => {
    const stream = zlib.createDeflate({ level });
    const { _handle: handle, _writeState: state } = stream as ZlibInternals;
    return (content: Uint8Array, at: number): number => {
      const room = output.length - at;
      if (handle?.writeSync && state) {
        handle.writeSync(zlib.constants.Z_FINISH, content, 0, content.length, output, at, room);
        const [roomLeft = 0, unread] = state;
        stream.reset();
        if (roomLeft > 0 && roomLeft < room && unread === 0) return room - roomLeft;
      }
      const deflated = zlib.deflateSync(content, { level });
      output.set(deflated, at);
      return deflated.length;
    };
  };
  // Level 1 is the one that git uses for new objects.
  const [store, compress] = [atLevel(0), atLevel(1)];

  return (input, spans) => {
    const bound = spans.reduce((total, { size }) => total + size + (size >> 3) + 64, 0);
    if (output.length < bound) output = new Uint8Array(2 * bound);
    let at = 0;
    const lengths = spans.map(({ start, size }) => {
      const content = input.subarray(start, start + size);
      // Setting up a small object's Huffman codes takes longer than all else, and saves a few bytes.
      const length = (size < 256 || isCompressed(content) ? store : compress)(content, at);
      at += length;
      return length;
    });
    return { data: output.slice(0, at), lengths };
  };
}
