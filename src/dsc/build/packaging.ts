import { join } from 'node:path';
import { type ChangelogEntry, parseChangelog, topEntry } from '../../debian/changelog.ts';
import { fileStem } from '../../debian/names.ts';
import { splitVersion, type Version } from '../../debian/version.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import { parseSourceOptions } from './source-options.ts';

/** What a tree's debian/ says about the source package to be made of it. */
export interface Packaging {
  readonly source: string;
  readonly version: Version;
  /** `hello_2.10-3`. */
  readonly stem: string;
  readonly format: string;
  /** From debian/source/options. */
  readonly options: readonly string[];
  /** The date of every member of the tarball, in seconds. */
  readonly time: number;
}

const LATEST_TAR_TIME = 8 ** 11 - 1;

function entryTime({ date }: ChangelogEntry): number {
  const seconds = Date.parse(date ?? '') / 1000;
  // An unfinished entry has no date, and the clock must not show in the package.
  return seconds > 0 ? Math.min(seconds, LATEST_TAR_TIME) : 0;
}

export async function readPackaging(read: (path: string) => Promise<Buffer | undefined>): Promise<Packaging> {
  const [changelog, control, format, options] = await Promise.all(
    ['changelog', 'control', 'source/format', 'source/options'].map(async (name) => {
      const content = await read(join('debian', name));
      return content && decodeBytes(content);
    }),
  );
  if (changelog === undefined || control === undefined) {
    const missing = changelog === undefined ? 'debian/changelog' : 'debian/control';
    throw new DgitError(`the tree to be built has no ${missing}`, {
      hint: `Commit it: ${command`git add ${missing} && git commit`}`,
    });
  }
  const entry = topEntry(parseChangelog(changelog));
  return {
    source: entry.source,
    version: entry.version,
    stem: fileStem(entry.source, entry.version),
    // Untrimmed, so that dpkg-source is the judge of a stray blank or CR.
    format: format?.split('\n')[0]?.replace(/[ \t]+/g, ' ') ?? '1.0',
    options: parseSourceOptions(options ?? ''),
    time: entryTime(entry),
  };
}

export function missingOrigError({ source, version }: Packaging, directory: string): DgitError {
  return new DgitError(`${directory} has no ${source}_${splitVersion(version).upstream}.orig.tar.{xz,gz,bz2,lzma}`, {
    hint: 'Get it with "dgit fetch", "origtargz" or "git deborig", or name its directory with --build-products-dir.',
  });
}
