import { Socket, type SocketConstructorOpts } from 'node:net';
import type { Readable } from 'node:stream';

const CHUNK_SIZE = 128 << 10;

/** What lies under a child's pipe. It is undocumented, though unchanged since Node 10, so it is checked for. */
interface PipeInternals {
  _handle?: { reading: boolean; readStop(): void; useUserBuffer?: unknown } | null;
}

/**
 * A child's output, in one buffer that each chunk overwrites. Call it as soon as the child has started.
 *
 * A stream allocates 64 KB for each of a program's small writes, which sets off a full garbage collection for every
 * 15 MB or so. Node can read into a buffer of ours, but offers that only for a socket that we make.
 */
export async function* lentChunks(output: Readable): AsyncGenerator<Buffer> {
  const internals = output as PipeInternals;
  const handle = internals._handle;
  if (!handle?.useUserBuffer || output.readableLength > 0) {
    yield* output as AsyncIterable<Buffer>;
    return;
  }
  handle.readStop();
  handle.reading = false;
  internals._handle = null;
  output.destroy();

  const buffer = Buffer.allocUnsafe(CHUNK_SIZE);
  let filled = 0;
  let wake = (): void => {};
  let failure: Error | undefined;
  const callback = (length: number): boolean => {
    filled = (filled + length) % CHUNK_SIZE;
    if (filled === 0) wake();
    return filled > 0;
  };
  const onread = { buffer: () => buffer.subarray(filled), callback };
  const socket = new Socket({ handle, writable: false, onread } as SocketConstructorOpts);
  socket.on('error', (error) => (failure = error)).on('close', () => wake());
  try {
    for (;;) {
      await new Promise<void>((fulfil) => {
        wake = fulfil;
        socket.resume();
      });
      if (socket.destroyed) break;
      yield buffer;
    }
    if (failure) throw failure;
    if (filled > 0) yield buffer.subarray(0, filled);
  } finally {
    socket.destroy();
  }
}
