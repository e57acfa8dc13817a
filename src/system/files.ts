import { createHash, randomBytes } from 'node:crypto';
import {
  closeSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeSync,
} from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { encodeBytes } from './bytes.ts';
import { errorCode } from './error.ts';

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
  return unlessMissing(() => readFileSync(encodeBytes(path)));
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
  mkdirSync(dirname(path), { recursive: true });
  const temporary = `${dirname(path)}/tmp_${uniqueSuffix()}`;
  const descriptor = openSync(temporary, 'wx', options.mode ?? 0o666);
  try {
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

export type DigestAlgorithm = 'md5' | 'sha1' | 'sha256' | 'sha512';

async function hashInOnePass(file: FileHandle, algorithms: readonly DigestAlgorithm[]): Promise<string[]> {
  const hashes = algorithms.map((algorithm) => createHash(algorithm));
  const buffer = Buffer.allocUnsafe(1 << 20);
  for (let read; (read = (await file.read(buffer)).bytesRead) > 0;) {
    for (const hash of hashes) hash.update(buffer.subarray(0, read));
  }
  return hashes.map((hash) => hash.digest('hex'));
}

/** By inode, size and change time, which any write alters. One command may ask about a large orig four times. */
const knownDigests = new Map<string, Partial<Record<DigestAlgorithm, string>>>();
/** A file changed more recently than this could change again within one tick of its file system's clock. */
const SETTLED_MS = 2000;

/** Hashes a file in bounded memory, giving a hex digest for each algorithm. No digest is worked out twice. */
export async function digestFile<A extends DigestAlgorithm>(
  path: string,
  algorithms: readonly A[],
): Promise<Record<A, string> & { size: number }> {
  const file = await open(path);
  try {
    const { dev, ino, size, mtimeMs, ctimeMs } = await file.stat();
    const key = [dev, ino, size, mtimeMs, ctimeMs].join();
    const digests = knownDigests.get(key) ?? {};
    if (Date.now() - ctimeMs > SETTLED_MS) knownDigests.set(key, digests);
    const wanted = algorithms.filter((algorithm) => !digests[algorithm]);
    const found = wanted.length > 0 ? await hashInOnePass(file, wanted) : [];
    wanted.forEach((algorithm, index) => (digests[algorithm] = found[index]));
    return { ...(Object.fromEntries(algorithms.map((each) => [each, digests[each]])) as Record<A, string>), size };
  } finally {
    await file.close();
  }
}
