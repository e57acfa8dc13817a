// From a tarball as upstream publishes it to an orig.
import { closeSync, constants, copyFileSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { parseOrigName } from '../debian/names.ts';
import { asUpstreamVersion, type UpstreamVersion } from '../debian/version.ts';
import { DgitError } from '../system/error.ts';
import { requireRegularFile } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import { command } from '../system/shell.ts';
import { NO_ARCHIVER_SETTINGS } from './tar/archiver-settings.ts';

export interface ReleaseName {
  readonly source: string | undefined;
  readonly upstreamVersion: UpstreamVersion | undefined;
}

export function isUsableVersion(text: string): boolean {
  return /^\d[-+.~\dA-Za-z]*$/.test(text);
}

function debianise(version: string): UpstreamVersion {
  const withTilde = version.replace(/(?<=\d)[-_.]?(?=(?:alpha|beta|rc|pre|dev)(?![a-z]))/i, '~');
  return asUpstreamVersion(withTilde.replaceAll('_', '.'));
}

/** What a file name such as `Frob_Lib-v1.2-rc1.tgz` suggests, in Debian's spelling: `frob-lib` and `1.2~rc1`. */
export function parseReleaseName(fileName: string): ReleaseName {
  const orig = parseOrigName(fileName);
  if (orig) return orig;
  const stem = fileName.replace(/(?:[-_.](?:src|source|orig))?\.(?:tar(?:\.\w+)?|t[gbx]z2?|tzst|zip|jar|xpi)$/i, '');
  // A dotted number is the better sign, as in font-3270-2.0 or 7zip-21.07.
  const match = /^(?:(.*?)[-_])??v?(\d+\.\d.*)$/i.exec(stem) ?? /^(?:(.*)[-_])?v?(\d+[a-z]?)$/i.exec(stem);
  const [name, version] = match ? [match[1], match[2]] : [stem];
  return {
    source: name?.toLowerCase().replace(/[_ ]/g, '-'),
    upstreamVersion: version === undefined ? undefined : debianise(version),
  };
}

/** The part of a tag that is the version, such as `1_2_RC1` or `3.2b1`, in Debian's spelling. */
export function parseTagVersion(text: string): UpstreamVersion | undefined {
  const dotted = text.includes('.') ? text : text.replaceAll('-', '.');
  const version = debianise(dotted.replace(/(?<=\.\d+)(?=[ab]\d+$)/, '~')).replace(/~.*/, (rest) => rest.toLowerCase());
  return isUsableVersion(version) ? asUpstreamVersion(version) : undefined;
}

/** What a tag such as `v1.2`, `frob-1.2-rc1` or `release/FROB_1_2` suggests. `source` is all before the version. */
export function parseReleaseTag(tag: string): ReleaseName {
  const match =
    /^(?:(.*?)[-_/@])??[vr]?(\d+[-_.]\d[^/]*)$/i.exec(tag) ?? /^(?:(.*)[-_/@])?[vr]?(\d+[a-z]?)$/i.exec(tag);
  const [, name, version] = match ?? /^([a-z]+)(\d+[_.]\d[^/]*)$/i.exec(tag) ?? [];
  return {
    source: name?.toLowerCase().replaceAll('_', '-'),
    upstreamVersion: version === undefined ? undefined : parseTagVersion(version),
  };
}

/** The first bytes of a file, in hex, and the suffix that goes with them. */
const SIGNATURES = {
  '1f8b': 'gz',
  '425a68': 'bz2',
  fd377a585a00: 'xz',
  '5d0000': 'lzma',
  '28b52ffd': 'zst',
  '504b0304': 'zip',
};

/** By its content, since names lie. */
export function compressionOf(path: string): string | undefined {
  requireRegularFile(path, "Give the path of upstream's tarball.");
  const [descriptor, start] = [openSync(path, 'r'), Buffer.alloc(262)];
  try {
    readSync(descriptor, start);
  } finally {
    closeSync(descriptor);
  }
  if (start.toString('latin1', 257) === 'ustar') return undefined;
  return Object.entries(SIGNATURES).find(([bytes]) => start.toString('hex').startsWith(bytes))?.[1];
}

/** The orig's file name. dpkg-source takes neither zstd nor a plain tar, so those become xz. */
export function origNameFor(tarball: string, source: string, upstreamVersion: UpstreamVersion): string {
  const compression = compressionOf(tarball);
  if (compression === 'zip') {
    throw new DgitError(`${tarball} is a zip file, and an orig must be a tarball`, {
      hint: `Repack it: ${command`mk-origtargz --package ${source} --version ${upstreamVersion} --repack FILE`}`,
    });
  }
  return `${source}_${upstreamVersion}.orig.tar.${compression === undefined || compression === 'zst' ? 'xz' : compression}`;
}

/** Writes the orig called `name` into an empty directory, byte for byte wherever that is possible. */
export async function makeOrig(programs: Programs, tarball: string, name: string, directory: string): Promise<void> {
  const compression = compressionOf(tarball);
  if (compression && compression !== 'zst')
    return copyFileSync(tarball, join(directory, name), constants.COPYFILE_FICLONE);
  const plain = join(directory, name.replace(/\.xz$/, ''));
  if (compression) await programs.run('zstd', ['--decompress', '--force', '--quiet', '-o', plain, '--', tarball]);
  else copyFileSync(tarball, plain, constants.COPYFILE_FICLONE);
  await programs.run('xz', ['--threads=1', '--', plain], { env: NO_ARCHIVER_SETTINGS });
}
