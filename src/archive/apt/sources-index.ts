import { createHash } from 'node:crypto';
import { createReadStream, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, posix } from 'node:path';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { Paragraph } from '../../debian/deb822.ts';
import { eachLine, firstWords } from '../../debian/text.ts';
import { digestFile } from '../../system/digests.ts';
import { DgitError, explain } from '../../system/error.ts';
import { enforceLimit, overFixedLimit } from '../../system/limits.ts';
import type { Programs } from '../../system/programs.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { DAMAGED_MIRROR } from '../download.ts';
import type { QueryContext } from '../query.ts';
import { withoutPassword } from '../url.ts';
import type { CacheContext } from './cache.ts';
import { openCached, whileCaching } from './index-cache.ts';
import type { AptRemote } from './release.ts';
import { releaseDirectory } from './sources-list.ts';

export type IndexContext = CacheContext & Pick<QueryContext, 'programs'>;

/** A Sources file as the Release file lists it. */
export interface IndexFile {
  /** From the Release file's directory. */
  readonly path: string;
  readonly digest: string;
  readonly hashField: 'SHA256' | 'SHA512';
  /** Undefined if what is listed is no number. */
  readonly size: number | undefined;
}

/** The best first, each with the program that unpacks it. */
const COMPRESSIONS = new Map([
  ['.xz', 'xz'],
  ['.gz', 'gzip'],
  ['.zst', 'zstd'],
  ['.bz2', 'bzip2'],
  ['.lzma', 'xz'],
  ['.lz4', 'lz4'],
  ['', 'cat'],
]);

/** A suite's indexes are read side by side. Debian lists about twenty. */
const MOST_LISTED = 2000;
const CHUNK_SIZE = 1 << 20;
/** Real indexes unpack to about six times their size. One that goes far beyond that is not worth a place on the disk. */
const MOST_CACHED_GROWTH = 100;

/** For each wanted component that has sources, the forms that its index comes in, the best first. */
export function listIndexes({ source }: AptRemote, release: Paragraph): IndexFile[][] {
  const hashField = release.get('SHA256') === undefined ? 'SHA512' : 'SHA256';
  const lines: string[] = [];
  for (const line of eachLine(release.get(hashField) ?? '')) if (line.includes('Sources')) lines.push(line);
  if (lines.length > MOST_LISTED) throw overFixedLimit('the Release file', MOST_LISTED, 'Sources files');
  const listed = new Map(
    lines
      .map((line) => firstWords(line, 3))
      .map(([digest = '', size = '', path = '']) => [
        posix.normalize(path),
        { digest: digest.toLowerCase(), size: /^\d+$/.test(size) ? Number(size) : undefined },
      ]),
  );
  const stems = source.suite.endsWith('/')
    ? ['Sources']
    : source.components.includes('*')
      ? [...listed.keys()].flatMap((path) => /^.*\/source\/Sources(?=(?:\.\w+)?$)/.exec(path) ?? [])
      : source.components.map((component) => `${component}/source/Sources`);
  const forms = (stem: string): IndexFile[] =>
    [...COMPRESSIONS.keys()].flatMap((suffix) => {
      const file = listed.get(stem + suffix);
      return file && /^[0-9a-f]+$/.test(file.digest) ? [{ ...file, path: stem + suffix, hashField }] : [];
    });
  return [...new Set(stems)].map(forms).filter((files) => files.length > 0);
}

/** Puts the first form that the mirror has at `target`, with its checksum verified, and says which that is. */
async function downloadIndex(
  remote: AptRemote,
  release: Paragraph,
  forms: readonly IndexFile[],
  target: string,
): Promise<IndexFile> {
  const directory = releaseDirectory(remote.source);
  for (const form of forms) {
    const { path, digest, hashField, size } = form;
    const algorithm = hashField === 'SHA256' ? 'sha256' : 'sha512';
    const mismatch = async (partial: string): Promise<string | undefined> =>
      (await digestFile(partial, [algorithm]))[algorithm] === digest
        ? undefined
        : 'it does not have the checksum in the signed Release file';
    const expected = { size, mismatch, isIndex: true };
    // A mirror that is being updated still has the old index under its hash.
    const hashed = posix.join(posix.dirname(path), 'by-hash', hashField, digest);
    const isFound =
      (release.get('Acquire-By-Hash') === 'yes' &&
        (await remote.downloader.save(directory + hashed, target, { ...expected, mayBeWithheld: true }))) ||
      (await remote.downloader.save(directory + path, target, expected));
    if (isFound) return form;
  }
  throw new DgitError(`${withoutPassword(directory)}${forms[0]?.path} is in the Release file but not on the mirror`, {
    hint: 'The mirror may carry no source packages, or is being updated. Try again later, or use another mirror.',
  });
}

async function* decompress(
  programs: Programs,
  path: string,
  suffix: string,
  url: string,
): AsyncGenerator<Buffer, void> {
  const open = (): NodeJS.ReadableStream => createReadStream(path, { highWaterMark: CHUNK_SIZE });
  try {
    if (suffix === '' || suffix === '.gz') {
      const plain = suffix ? pipeline(open(), createGunzip({ chunkSize: CHUNK_SIZE }), () => {}) : open();
      return yield* plain as AsyncIterable<Buffer, void>;
    }
    const { child, finished } = programs.start(COMPRESSIONS.get(suffix) ?? '', ['-dc'], 'pipe');
    try {
      if (child.stdin) pipeline(open(), child.stdin, () => {});
      if (child.stdout) yield* child.stdout as AsyncIterable<Buffer>;
      await finished;
    } finally {
      child.kill();
    }
  } catch (error) {
    throw explain(error, `cannot decompress ${url}`, "Report this to the archive's owner.");
  }
}

/** Stops at the size that the Release file lists for the plain form, if it lists that, and else at the limit. */
async function* bounded(
  { limits }: Programs,
  index: AsyncIterable<Buffer>,
  listedSize: number | undefined,
  url: string,
): AsyncGenerator<Buffer, void> {
  let size = 0;
  for await (const chunk of index) {
    if ((size += chunk.length) > (listedSize ?? Infinity)) {
      throw new DgitError(`${url} unpacks to more than the ${listedSize} bytes that the signed Release file lists`, {
        hint: DAMAGED_MIRROR,
      });
    }
    enforceLimit(limits, 'index-size', size, `the unpacked size of ${url}`);
    yield chunk;
  }
}

/** Has `read` go through one component's index, unpacked. It is downloaded only when its checksum has changed. */
export async function readIndex<T>(
  context: IndexContext,
  remote: AptRemote,
  release: Paragraph,
  forms: readonly IndexFile[],
  read: (index: AsyncIterable<Buffer>) => Promise<T>,
): Promise<T> {
  const { programs } = context;
  const directory = releaseDirectory(remote.source);
  const place = createHash('sha1').update(`${directory}${forms[0]?.path}`).digest('hex');
  const key = { place, digest: forms[0]?.digest ?? '' };
  const fd = openCached(context, key);
  if (fd !== undefined) return read(createReadStream('', { fd, highWaterMark: CHUNK_SIZE }));

  const plain = forms.find(({ path }) => posix.extname(path) === '');
  const subject = `the listed size of ${withoutPassword(directory)}${plain?.path}`;
  enforceLimit(programs.limits, 'index-size', plain?.size ?? 0, subject);
  return withScratchDirectory(tmpdir(), async (scratch) => {
    const packed = join(scratch, 'index');
    const { path } = await downloadIndex(remote, release, forms, packed);
    const url = withoutPassword(directory + path);
    const index = bounded(programs, decompress(programs, packed, posix.extname(path), url), plain?.size, url);
    return read(whileCaching(context, key, index, MOST_CACHED_GROWTH * statSync(packed).size));
  });
}
