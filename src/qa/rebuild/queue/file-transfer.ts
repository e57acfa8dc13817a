// Workers share no file system with the runner, so logs, built packages and uploads travel through Redis.
import { createHash } from 'node:crypto';
import { closeSync, createReadStream, mkdirSync, openSync, readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Redis } from 'ioredis';
import { unlessMissing, writeFully } from '../../../system/files.ts';
import { PREFIX } from './connection.ts';

/** Some files, as a hash in Redis that has each one's content in numbered pieces. */
export interface FileTransfer {
  readonly key: string;
  readonly files: readonly { readonly path: string; readonly pieces: number; readonly sha256: string }[];
}

const PIECE_BYTES = 1 << 20;
/** What nobody collects, as after a crash, goes by itself. */
const KEPT_SECONDS = 7 * 24 * 3600;

function staysInside(path: string): boolean {
  return path.split('/').every((name) => !['', '.', '..'].includes(name));
}

/** Whether what another machine sent can be received without harm. */
export function isFileTransfer(transfer: Partial<FileTransfer> | undefined): transfer is FileTransfer {
  return (
    String(transfer?.key).startsWith(`${PREFIX}:parcel:`) &&
    Array.isArray(transfer?.files) &&
    transfer.files.every((file: Partial<FileTransfer['files'][number]> | null) => staysInside(String(file?.path ?? '')))
  );
}

/** The regular files below a directory. A link is left out, as a package could have pointed it anywhere. */
export function filesBelow(top: string, below = ''): string[] {
  return (unlessMissing(() => readdirSync(join(top, below), { withFileTypes: true })) ?? []).flatMap((entry) => {
    const path = join(below, entry.name);
    return entry.isDirectory() ? filesBelow(top, path) : entry.isFile() ? [path] : [];
  });
}

/** `files` has each one's path in the transfer, and where it is now. */
export async function sendFiles(redis: Redis, name: string, files: Iterable<[string, string]>): Promise<FileTransfer> {
  const key = `${PREFIX}:parcel:${name}`;
  const sent: FileTransfer['files'][number][] = [];
  for (const [path, source] of files) {
    const hash = createHash('sha256');
    let pieces = 0;
    for await (const piece of createReadStream(source, { highWaterMark: PIECE_BYTES }) as AsyncIterable<Buffer>) {
      hash.update(piece);
      await Promise.all([redis.hset(key, `${pieces++} ${path}`, piece), redis.expire(key, KEPT_SECONDS)]);
    }
    sent.push({ path, pieces, sha256: hash.digest('hex') });
  }
  return { key, files: sent };
}

/** False if Redis no longer has all of it, or it is not a transfer of ours. */
export async function receiveFiles(redis: Redis, transfer: FileTransfer, directory: string): Promise<boolean> {
  if (!isFileTransfer(transfer)) return false;
  const { key, files } = transfer;
  for (const { path, pieces, sha256 } of files) {
    const [hash, target] = [createHash('sha256'), join(directory, path)];
    mkdirSync(dirname(target), { recursive: true });
    rmSync(target, { force: true });
    const descriptor = openSync(target, 'wx');
    try {
      for (let [i, position] = [0, 0]; i < pieces; i++) {
        const piece = await redis.hgetBuffer(key, `${i} ${path}`);
        if (!piece) return false;
        hash.update(piece);
        writeFully(descriptor, piece, position);
        position += piece.length;
      }
    } finally {
      closeSync(descriptor);
    }
    if (hash.digest('hex') !== sha256) return false;
  }
  return true;
}

/** Keeps a transfer for longer; false if it is gone. */
export async function renewTransfer(redis: Redis, { key, files }: FileTransfer): Promise<boolean> {
  return files.every(({ pieces }) => pieces === 0) || (await redis.expire(key, KEPT_SECONDS)) === 1;
}
