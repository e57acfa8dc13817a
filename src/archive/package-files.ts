import { existsSync, mkdirSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import type { ListedFile } from '../debian/file-list.ts';
import { parseOrigName } from '../debian/names.ts';
import { checksumMismatch } from '../dsc/verify.ts';
import { DgitError } from '../system/error.ts';
import type { Reporter } from '../system/reporter.ts';
import { sideBySide } from '../system/side-by-side.ts';
import type { PublishedDsc } from './published-dsc.ts';
import { withoutPassword } from './url.ts';

/** Where a package's files are looked for and put. */
export interface FileStore {
  /** The build-products directory. */
  readonly directory: string;
  /** The directory above the work tree, where origs are by custom. */
  readonly parent: string;
  /** For a dry run: a scratch directory that takes the downloads, so that `directory` is only read. */
  readonly scratch?: string;
  readonly reporter: Reporter;
}

const MOST_AT_ONCE = 4;

async function isIntact(path: string, file: ListedFile): Promise<boolean> {
  return existsSync(path) && (await checksumMismatch(path, file)) === undefined;
}

/** An old .dsc may have only MD5 sums, where the archive's index has stronger ones. */
function withIndexChecksums({ files }: PublishedDsc, file: ListedFile): ListedFile {
  const indexed = files?.find(({ name }) => name === file.name);
  return { ...file, checksums: { ...indexed?.checksums, ...file.checksums } };
}

function link(existing: string, directory: string, name: string): void {
  mkdirSync(directory, { recursive: true });
  // Only a dangling link can be in the way.
  rmSync(join(directory, name), { force: true });
  symlinkSync(relative(realpathSync(directory), realpathSync(existing)), join(directory, name));
}

async function download(store: FileStore, published: PublishedDsc, file: ListedFile, path: string): Promise<void> {
  const url = published.dscUrl.replace(/[^/]*$/, file.name);
  store.reporter.info(`downloading ${file.name}`);
  const mismatch = async (partial: string): Promise<string | undefined> =>
    (await checksumMismatch(partial, file))?.replaceAll(basename(partial), file.name);
  if (await published.downloader.save(url, path, { size: file.size, mismatch })) return;
  throw new DgitError(`archive skew: the mirror has the .dsc of ${published.version} but not ${withoutPassword(url)}`, {
    hint: 'The mirror may be in the middle of an update. Try again later, or use another mirror.',
  });
}

async function obtain(
  store: FileStore,
  published: PublishedDsc,
  file: ListedFile,
  ifDifferent: 'fail' | 'set-aside',
): Promise<string> {
  let { name } = file;
  const usual = join(store.directory, name);
  if (existsSync(usual)) {
    const fault = await checksumMismatch(usual, file);
    if (fault === undefined) return usual;
    const message = `${usual} is not the archive's file of that name: ${fault}`;
    if (ifDifferent === 'fail') throw new DgitError(message, { hint: 'Move it away, and run the command again.' });
    name += ',fetch';
    store.reporter.warn(`${message}\nIt is left alone, and the archive's is ${name}.`);
    if (await isIntact(join(store.directory, name), file)) return join(store.directory, name);
  } else if (parseOrigName(name) && (await isIntact(join(store.parent, name), file))) {
    if (store.scratch === undefined) link(join(store.parent, name), store.directory, name);
    return join(store.parent, name);
  }
  const path = join(store.scratch ?? store.directory, name);
  await download(store, published, file, path);
  return path;
}

/**
 * Makes sure of some of a .dsc's files, downloading side by side those that are not there, and gives their paths by
 * name. A different file that has the name is never overwritten.
 */
export async function obtainFiles(
  store: FileStore,
  published: PublishedDsc,
  files: readonly ListedFile[],
  ifDifferent: 'fail' | 'set-aside',
): Promise<Map<string, string>> {
  const paths = new Map<string, string>();
  const waiting = files.map((file) => withIndexChecksums(published, file));
  const work = async (): Promise<void> => {
    for (let file; (file = waiting.shift());) paths.set(file.name, await obtain(store, published, file, ifDifferent));
  };
  await sideBySide(Array.from({ length: MOST_AT_ONCE }, work));
  return paths;
}

/** The origs and upstream's signatures of them. */
export function upstreamFiles({ dsc }: PublishedDsc): ListedFile[] {
  return dsc.files.filter(({ name }) => parseOrigName(name));
}
