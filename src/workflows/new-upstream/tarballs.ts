// Turns upstream's tarballs into origs, in a staging directory.
import { symlinkSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { parseOrigName } from '../../debian/names.ts';
import type { UpstreamVersion } from '../../debian/version.ts';
import { signaturesOf } from '../../dsc/orig-signatures.ts';
import { compressionOf, makeOrig, origNameFor } from '../../dsc/upstream-release.ts';
import type { Repository } from '../../git/repository.ts';
import { listDirectory, readFileIfExists } from '../../system/files.ts';

export interface Tarball {
  readonly path: string;
  /** Undefined for the main one. */
  readonly component: string | undefined;
}

/** The main orig's version, among the files in `directory`. */
export function stagedVersion(directory: string, source: string): UpstreamVersion | undefined {
  const origs = listDirectory(directory).flatMap((name) => parseOrigName(name) ?? []);
  const versions = origs
    .filter((orig) => orig.source === source && orig.component === undefined && !orig.isSignature)
    .map(({ upstreamVersion }) => upstreamVersion);
  // A repacked orig may lie beside the one that it was made from.
  return versions.sort((a, b) => b.length - a.length)[0];
}

export interface Naming {
  readonly source: string;
  readonly version: UpstreamVersion;
  /** Added to the version if files are left out. */
  readonly repackSuffix?: string;
  /** For format 1.0. */
  readonly needsGzip?: boolean;
}

/**
 * Puts a tarball, and any signature, into `directory` under its orig's name. mk-origtargz repacks a zip file, and one
 * that debian/copyright excludes files from, unless it is named as an orig already.
 */
export async function stageTarball(
  { programs, location }: Repository,
  directory: string,
  { path, component }: Tarball,
  { source, version, repackSuffix, needsGzip = false }: Naming,
): Promise<void> {
  const compression = compressionOf(path);
  const copyright = readFileIfExists(join(location.top, 'debian/copyright'))?.toString() ?? '';
  const part = component === undefined ? '' : `-${component}`;
  const excludes = !parseOrigName(basename(path)) && new RegExp(`^Files-Excluded${part}:`, 'im').test(copyright);
  const isUsable = (needsGzip ? ['gz'] : ['gz', 'bz2', 'xz', 'lzma']).includes(compression ?? '');
  if (!excludes && (isUsable || (compression !== 'zip' && !needsGzip))) {
    const name = origNameFor(path, source, version).replace(/(?=\.tar\.\w+$)/, part);
    await makeOrig(programs, path, name, directory);
    for (const signature of isUsable ? signaturesOf(path) : [])
      symlinkSync(signature, join(directory, name + extname(signature)));
    return;
  }
  const options = {
    '--package': source,
    '--version': version,
    '--directory': directory,
    '--component': component,
    '--repack-suffix': excludes ? repackSuffix : undefined,
    '--copyright-file': excludes ? 'debian/copyright' : undefined,
    '--compression': needsGzip ? 'gzip' : isUsable ? undefined : 'xz',
  };
  const args = Object.entries(options).flatMap(([name, value]) => (value === undefined ? [] : [name, value]));
  await programs.run('mk-origtargz', [...args, '--copy', ...(isUsable ? [] : ['--repack']), path], {
    hint: `Check that ${path} is a whole tar or zip archive.`,
  });
}
