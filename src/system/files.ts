import { randomBytes } from 'node:crypto';
import {
  closeSync,
  fsyncSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeSync,
  type Stats,
} from 'node:fs';
import { dirname } from 'node:path';
import { encodeBytes } from './bytes.ts';
import { DgitError, errorCode } from './error.ts';
import { makeDirectories, share } from './sharing.ts';

/** What `read` returns, or undefined if the path that it reads is not there. */
export function unlessMissing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

export function readFileIfExists(path: string): Buffer | undefined {
  try {
    return unlessMissing(() => readFileSync(encodeBytes(path)));
  } catch (error) {
    // Node names the path where opening it fails, but not where reading does, as for a directory.
    if (error instanceof Error && !('path' in error)) error.message += ` '${path}'`;
    throw error;
  }
}

/** For a path that the user gave. */
export function requireRegularFile(path: string, hint: string): Stats {
  const status = statSync(path, { throwIfNoEntry: false });
  if (status?.isFile()) return status;
  throw new DgitError(`${path} ${status ? 'is not a regular file' : 'does not exist'}`, { hint });
}

/** The names in a directory; none if it does not exist. */
export function listDirectory(path: string): string[] {
  return unlessMissing(() => readdirSync(path)) ?? [];
}

/** A name part that no other run will choose. */
export function uniqueSuffix(): string {
  return `${process.pid}-${randomBytes(4).toString('hex')}`;
}

/** `writeSync` may write only a part, as on a disk that is filling up. */
export function writeFully(descriptor: number, data: Uint8Array, position: number): void {
  for (let done = 0; done < data.length;)
    done += writeSync(descriptor, data, done, data.length - done, position + done);
}

export interface AtomicWriteOptions {
  readonly mode?: number;
  /** Whether the content must survive a power cut; a cache need not. True by default. */
  readonly durable?: boolean;
}

/** Readers see the old content or the new, never a part. Missing directories are made. */
export function writeFileAtomically(path: string, content: Buffer | string, options: AtomicWriteOptions = {}): void {
  makeDirectories(dirname(path));
  const temporary = `${dirname(path)}/tmp_${uniqueSuffix()}`;
  const descriptor = openSync(temporary, 'wx', options.mode ?? 0o666);
  try {
    share(temporary);
    writeFully(descriptor, encodeBytes(content), 0);
    if (options.durable ?? true) fsyncSync(descriptor);
    renameSync(temporary, path);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  } finally {
    closeSync(descriptor);
  }
}
