// The findings of a whole archive can be longer than a string may be, so our large files are taken a line at a time.
import { closeSync, openSync, readSync, renameSync, rmSync } from 'node:fs';
import { unlessMissing, writeFully } from '../../system/files.ts';

const PIECE_BYTES = 1 << 20;

/** The lines that have an end, without it; none if there is no such file. */
export function* readLines(path: string): Generator<Buffer> {
  const descriptor = unlessMissing(() => openSync(path, 'r'));
  if (descriptor === undefined) return;
  try {
    const piece = Buffer.allocUnsafe(PIECE_BYTES);
    let rest = Buffer.alloc(0);
    for (let read; (read = readSync(descriptor, piece)) > 0;) {
      rest = Buffer.concat([rest, piece.subarray(0, read)]);
      for (let end; (end = rest.indexOf(0x0a)) >= 0; rest = rest.subarray(end + 1)) yield rest.subarray(0, end);
    }
  } finally {
    closeSync(descriptor);
  }
}

/** Readers see the old file or the new, never a part. */
export function writeInPieces(path: string, pieces: Iterable<string>): void {
  const descriptor = openSync(`${path}.new`, 'w');
  let [waiting, position] = ['', 0];
  const flush = (): void => {
    const bytes = Buffer.from(waiting);
    writeFully(descriptor, bytes, position);
    [waiting, position] = ['', position + bytes.length];
  };
  try {
    for (const piece of pieces) if ((waiting += piece).length > PIECE_BYTES) flush();
    flush();
    renameSync(`${path}.new`, path);
  } finally {
    closeSync(descriptor);
    rmSync(`${path}.new`, { force: true });
  }
}

/** The items of a JSON array, one to a line. */
export function* arrayLines<T>(items: Iterable<T>, format: (item: T) => string): Generator<string> {
  let separator = '[\n';
  for (const item of items) {
    yield separator + format(item);
    separator = ',\n';
  }
  yield separator === ',\n' ? '\n]' : '[]';
}
