// What apt would see of a local archive. reprepro commits to its database first and exports the indexes afterwards,
// so a signal or a full disk can leave it holding a package that nobody can get.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { stripClearsign } from '../debian/clearsign.ts';
import { decodeBytes } from '../system/bytes.ts';
import { sha256Of } from '../system/digests.ts';
import { readFileIfExists } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import { type LocalArchive, pathIn } from './layout.ts';

/** A .dsc or a binary package. */
export interface IndexedFile {
  readonly name: string;
  readonly sha256: string;
}

export function isIndexed(name: string): boolean {
  return /\.(?:dsc|u?deb)$/.test(name);
}

async function decompress(programs: Programs, path: string, content: Buffer): Promise<Buffer> {
  if (path.endsWith('.gz')) return gunzipSync(content);
  const program = path.endsWith('.xz') ? 'xz' : path.endsWith('.bz2') ? 'bzip2' : undefined;
  return program ? (await programs.run(program, ['--decompress', '--stdout'], { input: content })).stdout : content;
}

/** The texts of a suite's Sources or Packages files, by their paths; undefined unless each is as Release says. */
export async function readIndexes(
  programs: Programs,
  directory: string,
  kind: 'Sources' | 'Packages',
): Promise<Map<string, string> | undefined> {
  const release = readFileIfExists(join(directory, 'InRelease')) ?? readFileIfExists(join(directory, 'Release'));
  const { body } = stripClearsign(decodeBytes(release ?? Buffer.of()), join(directory, 'InRelease'));
  const rows = new RegExp(`^ ([0-9a-f]{64}) +\\d+ (\\S*/${kind})(\\.gz|\\.xz|\\.bz2|)$`, 'gm');
  const texts = new Map<string, string>();
  for (const [, sha256, index = '', suffix = ''] of body.matchAll(rows)) {
    const path = join(directory, index + suffix);
    const content = readFileIfExists(path);
    // A Release file also lists the plain form of an index that is published only compressed.
    if (!content && suffix === '') continue;
    if (!content || sha256Of(content) !== sha256) return undefined;
    if (!texts.has(index)) texts.set(index, decodeBytes(await decompress(programs, path, content)));
  }
  return texts;
}

function stanzaWith(text: string, sha256: string): string | undefined {
  const at = text.indexOf(` ${sha256}`);
  if (at < 0) return undefined;
  const end = text.indexOf('\n\n', at);
  return text.slice(text.lastIndexOf('\n\n', at) + 1, end < 0 ? undefined : end);
}

/**
 * Where the suite's published indexes say that each of these very files is, relative to the mirror. Undefined unless
 * they list them all, and the pool has them.
 */
export async function publishedPaths(
  programs: Programs,
  archive: LocalArchive,
  suite: string,
  files: readonly IndexedFile[],
): Promise<string[] | undefined> {
  const directory = pathIn(archive, 'mirror', join('dists', suite));
  const indexes = new Map<string, string>();
  const paths: string[] = [];
  for (const { name, sha256 } of files) {
    const kind = name.endsWith('.dsc') ? 'Sources' : 'Packages';
    if (!indexes.has(kind))
      indexes.set(kind, [...((await readIndexes(programs, directory, kind))?.values() ?? [])].join('\n'));
    const stanza = stanzaWith(indexes.get(kind) ?? '', sha256) ?? '';
    const [, field, place] = /^(Directory|Filename): (\S+)/m.exec(stanza) ?? [];
    const dscName = new RegExp(`^ ${sha256} \\d+ (\\S+)`, 'm').exec(stanza)?.[1];
    const path = field === 'Directory' ? `${place}/${dscName}` : place;
    const sizeOf = (file: string): number | undefined =>
      statSync(pathIn(archive, 'mirror', file), { throwIfNoEntry: false })?.size;
    if (!path || sizeOf(path) === undefined) return undefined;
    const parts = [...stanza.matchAll(/^ [0-9a-f]{64} (\d+) (\S+)$/gm)];
    if (parts.some(([, size, part]) => sizeOf(`${place}/${part}`) !== Number(size))) return undefined;
    paths.push(path);
  }
  return paths;
}
