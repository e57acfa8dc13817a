// Where a download's bytes go. They are counted as they come, since a server need not tell a length, or the truth.
import { closeSync, createReadStream, fstatSync, openSync } from 'node:fs';
import { unlessMissing, writeFully } from '../system/files.ts';
import type { Outcome, RunningProgram } from '../system/programs.ts';
import { onExit } from '../system/scratch.ts';
import type { Attempt } from './download.ts';

export interface Receiver {
  /** How many bytes it has. */
  readonly size: number;
  /** False if they are too many; they are then not kept. */
  take(bytes: Buffer): boolean;
  /** Empty if the bytes went to a file. */
  body(): Buffer;
}

function counting(size: number, most: number, keep: (bytes: Buffer, at: number) => void, body: () => Buffer): Receiver {
  return {
    get size() {
      return size;
    },
    take(bytes) {
      if (size + bytes.length > most) return false;
      keep(bytes, size);
      size += bytes.length;
      return true;
    },
    body,
  };
}

export function intoMemory(most: number): Receiver {
  const chunks: Buffer[] = [];
  return counting(
    0,
    most,
    (bytes) => chunks.push(bytes),
    () => Buffer.concat(chunks),
  );
}

/** Adds to what the file holds, up to `most` bytes in all. */
export async function intoFile(
  path: string,
  most: number,
  fill: (receiver: Receiver) => Promise<Attempt>,
): Promise<Attempt> {
  const file = openSync(path, 'a');
  try {
    const keep = (bytes: Buffer, at: number): void => writeFully(file, bytes, at);
    return await fill(counting(fstatSync(file).size, most, keep, () => Buffer.of()));
  } finally {
    closeSync(file);
  }
}

/** Takes what a program prints. Undefined if that is too much, in which case the program is ended. */
export async function receiveOutput(
  { child, finished }: RunningProgram,
  receiver: Receiver,
): Promise<Outcome | undefined> {
  const cancel = onExit(() => child.kill());
  try {
    for await (const chunk of child.stdout ?? []) if (!receiver.take(chunk as Buffer)) return undefined;
    return await finished;
  } finally {
    cancel();
    child.kill();
  }
}

/** A local mirror's file may be a device, or a link to one, so its stated size is not enough to go by. */
export async function receiveFile(path: string, receiver: Receiver): Promise<Attempt> {
  const fd = unlessMissing(() => openSync(path, 'r'));
  if (fd === undefined) return { result: 'absent' };
  if (fstatSync(fd).isDirectory()) {
    closeSync(fd);
    return { result: 'failed', reason: 'it is a directory' };
  }
  const position = receiver.size > 0 ? { start: receiver.size } : {};
  for await (const chunk of createReadStream(path, { fd, highWaterMark: 1 << 20, ...position }))
    if (!receiver.take(chunk as Buffer)) return { result: 'oversized' };
  return { result: 'done', body: receiver.body() };
}
