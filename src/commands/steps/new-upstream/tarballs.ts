// Turns upstream's tarballs into origs, in a staging directory.
import { closeSync, existsSync, openSync, readSync, statSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseOrigName } from '../../../debian/names.ts';
import type { Repository } from '../../../git/repository.ts';
import { DgitError } from '../../../system/error.ts';
import { listDirectory, readFileIfExists } from '../../../system/files.ts';

export const REPACK_SUFFIX = /[+~.](?:dfsg|ds|repack)[.\d]*$/;
const ARCHIVE_SUFFIX = /\.(?:tar(?:\.\w+)?|t[gx]z|tbz2?|zip|jar|xpi)$/i;
const MAGIC = { gz: '1f8b', bz2: '425a68', xz: 'fd377a585a00', lzma: '5d0000' };

export interface Tarball {
  readonly path: string;
  /** Undefined for the main one. */
  readonly component: string | undefined;
}

/** The version in a name like `hello-2.12.tar.gz` or `v2.12-rc1.zip`. A pre-release sorts before its release. */
export function versionInName(path: string, source: string): string | undefined {
  const name = basename(path);
  const orig = parseOrigName(name);
  if (orig) return orig.upstreamVersion;
  const stem = name.replace(ARCHIVE_SUFFIX, '').replace(/[-_.](?:src|source)$/, '');
  const rest = stem.toLowerCase().startsWith(source) ? stem.slice(source.length) : stem;
  const version = /(?:^|[-_])v?(\d[-+.~\dA-Za-z]*)$/.exec(rest)?.[1];
  return version?.replace(/(?<=\d)[-.]?(?=(?:alpha|beta|pre|rc)[.\d]*$)/i, '~');
}

function compressionOf(path: string): string | undefined {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile())
    throw new DgitError(`${path} is not a file`, { hint: "Name upstream's tarball, or name none to run uscan." });
  const [start, descriptor] = [Buffer.alloc(6), openSync(path, 'r')];
  readSync(descriptor, start);
  closeSync(descriptor);
  return Object.entries(MAGIC).find(([, magic]) => start.toString('hex').startsWith(magic))?.[0];
}

/** The main orig's version, among the files in `directory`. */
export function stagedVersion(directory: string, source: string): string | undefined {
  const origs = listDirectory(directory).flatMap((name) => parseOrigName(name) ?? []);
  const versions = origs
    .filter((orig) => orig.source === source && orig.component === undefined && !orig.isSignature)
    .map(({ upstreamVersion }) => upstreamVersion);
  // A repacked orig may lie beside the one that it was made from.
  return versions.sort((a, b) => b.length - a.length)[0];
}

export interface Naming {
  readonly source: string;
  readonly version: string;
  /** Added to the version if files are left out. */
  readonly repackSuffix?: string;
}

/**
 * Links a tarball, and any signature, into `directory` under its orig's name. mk-origtargz repacks one that
 * dpkg-source could not read, or that debian/copyright excludes files from, unless it is named as an orig already.
 */
export async function stageTarball(
  { programs, location }: Repository,
  directory: string,
  { path, component }: Tarball,
  { source, version, repackSuffix }: Naming,
): Promise<void> {
  const compression = compressionOf(path);
  const copyright = readFileIfExists(join(location.top, 'debian/copyright'))?.toString() ?? '';
  const part = component === undefined ? '' : `-${component}`;
  const excludes = !parseOrigName(basename(path)) && new RegExp(`^Files-Excluded${part}:`, 'im').test(copyright);
  if (compression !== undefined && !excludes) {
    const orig = join(directory, `${source}_${version}.orig${part}.tar.${compression}`);
    symlinkSync(path, orig);
    if (existsSync(`${path}.asc`)) symlinkSync(`${path}.asc`, `${orig}.asc`);
    return;
  }
  const options = {
    '--package': source,
    '--version': version,
    '--directory': directory,
    '--component': component,
    '--repack-suffix': excludes ? repackSuffix : undefined,
    '--copyright-file': excludes ? 'debian/copyright' : undefined,
    '--compression': compression === undefined ? 'xz' : undefined,
  };
  const args = Object.entries(options).flatMap(([name, value]) => (value === undefined ? [] : [name, value]));
  await programs.run('mk-origtargz', [...args, '--copy', ...(compression === undefined ? ['--repack'] : []), path], {
    hint: `Check that ${path} is a whole tar or zip archive.`,
  });
}
