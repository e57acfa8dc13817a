import { createHash } from 'node:crypto';
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

export type DigestAlgorithm = 'md5' | 'sha1' | 'sha256' | 'sha512';

/** Reading through Node's threads would take longer than hashing. Other work gets its turn after each full piece. */
async function hashInOnePass(file: number, algorithms: readonly DigestAlgorithm[]): Promise<string[]> {
  const hashes = algorithms.map((algorithm) => createHash(algorithm));
  const buffer = Buffer.allocUnsafe(256 << 10);
  for (let read; (read = readSync(file, buffer)) > 0;) {
    for (const hash of hashes) hash.update(buffer.subarray(0, read));
    if (read === buffer.length) await new Promise(setImmediate);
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
  const file = openSync(path, 'r');
  try {
    const { dev, ino, size, mtimeMs, ctimeMs } = fstatSync(file);
    const key = [dev, ino, size, mtimeMs, ctimeMs].join();
    const digests = knownDigests.get(key) ?? {};
    if (Date.now() - ctimeMs > SETTLED_MS) knownDigests.set(key, digests);
    const wanted = algorithms.filter((algorithm) => !digests[algorithm]);
    const found = wanted.length > 0 ? await hashInOnePass(file, wanted) : [];
    wanted.forEach((algorithm, index) => (digests[algorithm] = found[index]));
    return { ...(Object.fromEntries(algorithms.map((each) => [each, digests[each]])) as Record<A, string>), size };
  } finally {
    closeSync(file);
  }
}

export function sha256Of(content: Buffer | string): string {
  return createHash('sha256').update(content).digest('hex');
}
