import { createHash } from 'node:crypto';
import { rmSync, statSync, utimesSync } from 'node:fs';
import { join, posix } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parseFirstParagraph, type Paragraph } from '../../debian/deb822.ts';
import { splitWords } from '../../debian/text.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError, explain } from '../../system/error.ts';
import { listDirectory, readFileIfExists, writeFileAtomically } from '../../system/files.ts';
import { DAMAGED_MIRROR } from '../download.ts';
import type { QueryContext } from '../query.ts';
import { withoutPassword } from '../url.ts';
import { ifCacheWorks, type CacheContext } from './cache.ts';
import type { AptRemote } from './release.ts';
import { releaseDirectory } from './sources-list.ts';

export type IndexContext = CacheContext & Pick<QueryContext, 'programs'>;

/** A Sources file as the Release file lists it. */
export interface IndexFile {
  /** From the Release file's directory. */
  readonly path: string;
  readonly digest: string;
  readonly hashField: 'SHA256' | 'SHA512';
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

/** The number is the format's version. */
const CACHE = 'sources-1';
const UNUSED_FOR_MS = 30 * 24 * 3600 * 1000;

/** For each wanted component that has sources, the forms that its index comes in, the best first. */
export function listIndexes({ source }: AptRemote, release: Paragraph): IndexFile[][] {
  const hashField = release.get('SHA256') === undefined ? 'SHA512' : 'SHA256';
  const lines = (release.get(hashField) ?? '').split('\n').filter((line) => line.includes('Sources'));
  const digests = new Map(
    lines.map(splitWords).map(([digest = '', , path = '']) => [posix.normalize(path), digest.toLowerCase()]),
  );
  const stems = source.suite.endsWith('/')
    ? ['Sources']
    : source.components.includes('*')
      ? [...digests.keys()].flatMap((path) => /^.*\/source\/Sources(?=(?:\.\w+)?$)/.exec(path) ?? [])
      : source.components.map((component) => `${component}/source/Sources`);
  const forms = (stem: string): IndexFile[] =>
    [...COMPRESSIONS.keys()].flatMap((suffix) => {
      const digest = digests.get(stem + suffix);
      return digest && /^[0-9a-f]+$/.test(digest) ? [{ path: stem + suffix, digest, hashField }] : [];
    });
  return [...new Set(stems)].map(forms).filter((files) => files.length > 0);
}

async function downloadIndex(
  { programs }: IndexContext,
  remote: AptRemote,
  release: Paragraph,
  forms: readonly IndexFile[],
): Promise<Buffer> {
  const directory = releaseDirectory(remote.source);
  for (const { path, digest, hashField } of forms) {
    // A mirror that is being updated still has the old index under its hash.
    const byHash = release.get('Acquire-By-Hash') === 'yes';
    const hashed = posix.join(posix.dirname(path), 'by-hash', hashField, digest);
    const content =
      (byHash ? await remote.downloader.readIfOffered(directory + hashed) : undefined) ??
      (await remote.downloader.read(directory + path));
    if (!content) continue;
    if (createHash(hashField).update(content).digest('hex') !== digest) {
      throw new DgitError(
        `${withoutPassword(directory + path)} does not have the checksum in the signed Release file`,
        { hint: DAMAGED_MIRROR },
      );
    }
    const suffix = posix.extname(path);
    if (suffix === '') return content;
    try {
      if (suffix === '.gz') return gunzipSync(content);
      return (await programs.run(COMPRESSIONS.get(suffix) ?? '', ['-dc'], { input: content })).stdout;
    } catch (error) {
      throw explain(
        error,
        `cannot decompress ${withoutPassword(directory + path)}`,
        "Report this to the archive's owner.",
      );
    }
  }
  throw new DgitError(`${withoutPassword(directory)}${forms[0]?.path} is in the Release file but not on the mirror`, {
    hint: 'The mirror may carry no source packages, or is being updated. Try again later, or use another mirror.',
  });
}

function storeInCache(directory: string, place: string, name: string, index: Buffer): void {
  for (const old of listDirectory(directory)) {
    const unused = Date.now() - statSync(join(directory, old)).mtimeMs > UNUSED_FOR_MS;
    if (unused || old.startsWith(place)) rmSync(join(directory, old), { force: true });
  }
  writeFileAtomically(join(directory, name), index);
}

/** One component's index, unpacked. It is downloaded only when its checksum has changed. */
export async function readIndex(
  context: IndexContext,
  remote: AptRemote,
  release: Paragraph,
  forms: readonly IndexFile[],
): Promise<Buffer> {
  const directory = join(context.cacheDirectory, CACHE);
  const place = createHash('sha1')
    .update(`${releaseDirectory(remote.source)}${forms[0]?.path}`)
    .digest('hex');
  const name = `${place}-${forms[0]?.digest}`;
  const cached = ifCacheWorks(context.reporter, () => readFileIfExists(join(directory, name)));
  if (cached) {
    ifCacheWorks(context.reporter, () => utimesSync(join(directory, name), new Date(), new Date()));
    return cached;
  }
  const index = await downloadIndex(context, remote, release, forms);
  ifCacheWorks(context.reporter, () => storeInCache(directory, place, name, index));
  return index;
}

/** A package's stanzas, found without parsing the tens of thousands of others. */
export function findStanzas(index: Buffer, source: string, origin: string): Paragraph[] {
  const line = `Package: ${source}\n`;
  const stanzas: Paragraph[] = [];
  for (let at = index.indexOf(line); at >= 0; at = index.indexOf(line, at + 1)) {
    if (at > 0 && index[at - 1] !== 0x0a) continue;
    const [before, after] = [index.lastIndexOf('\n\n', at), index.indexOf('\n\n', at)];
    const text = index.subarray(Math.max(before, 0), after < 0 ? index.length : after + 1);
    stanzas.push(parseFirstParagraph(decodeBytes(text), origin));
  }
  return stanzas;
}
