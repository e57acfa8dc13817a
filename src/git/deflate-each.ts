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
 * `deflateSync` sets zlib up anew on each call, which costs as much as deflating a small file; this keeps one state.
 * Workers run it from its own source text, so it may use nothing but its argument and globals.
 */
export function makeDeflateEach(zlib: typeof Zlib): DeflateEach {
  // The level that git uses for new objects.
  const options = { level: 1 };
  const stream = zlib.createDeflate(options);
  const { _handle: handle, _writeState: state } = stream as ZlibInternals;
  let output = new Uint8Array(0);

  const deflateInto = (content: Uint8Array, at: number): number => {
    const room = output.length - at;
    if (handle?.writeSync && state) {
      handle.writeSync(zlib.constants.Z_FINISH, content, 0, content.length, output, at, room);
      const [roomLeft = 0, unread] = state;
      stream.reset();
      if (roomLeft > 0 && roomLeft < room && unread === 0) return room - roomLeft;
    }
    const deflated = zlib.deflateSync(content, options);
    output.set(deflated, at);
    return deflated.length;
  };

  return (input, spans) => {
    const bound = spans.reduce((total, { size }) => total + size + (size >> 3) + 64, 0);
    if (output.length < bound) output = new Uint8Array(2 * bound);
    let at = 0;
    const lengths = spans.map(({ start, size }) => {
      const length = deflateInto(input.subarray(start, start + size), at);
      at += length;
      return length;
    });
    return { data: output.slice(0, at), lengths };
  };
}
