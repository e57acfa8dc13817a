import { existsSync, mkdirSync, realpathSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { parseOrigName } from '../debian/names.ts';
import { findMadeOrigs, forgetMadeOrig } from '../dsc/made-origs.ts';
import { linkSignatures } from '../dsc/orig-signatures.ts';
import { checksumMismatch } from '../dsc/verify.ts';
import type { Repository } from '../git/repository.ts';
import { DgitError } from '../system/error.ts';
import { sideBySide } from '../system/promises.ts';
import type { Reporter } from '../system/reporter.ts';
import { besideDsc } from './mirrors.ts';
import type { PublishedDsc } from './published-dsc.ts';
import type { PublishedFile } from './query.ts';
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
  /** Knows which origs were made from git. */
  readonly repository: Repository;
}

const MOST_AT_ONCE = 4;

/** How the file at `path` differs from the archive's; undefined if it is the same. */
export function differenceFrom(file: PublishedFile, path: string): Promise<string | undefined> {
  return checksumMismatch(path, { ...file, size: file.size ?? statSync(path, { throwIfNoEntry: false })?.size ?? 0 });
}

async function isIntact(path: string, file: PublishedFile): Promise<boolean> {
  return (await differenceFrom(file, path)) === undefined;
}

/** An old .dsc may have only MD5 sums, where the archive's index has stronger ones. */
export function filesOfDsc(published: PublishedDsc): PublishedFile[] {
  return published.dsc.files.map((file) => {
    const indexed = published.files?.find(({ name }) => name === file.name);
    const checksums = { ...indexed?.checksums, ...file.checksums };
    return { ...file, checksums, locations: besideDsc(published, file.name) };
  });
}

function link(existing: string, directory: string, name: string): void {
  mkdirSync(directory, { recursive: true });
  // Only a dangling link can be in the way.
  rmSync(join(directory, name), { force: true });
  symlinkSync(relative(realpathSync(directory), realpathSync(existing)), join(directory, name));
}

/** False if none of its locations has it. */
async function download({ reporter }: FileStore, file: PublishedFile, path: string): Promise<boolean> {
  const mismatch = async (partial: string): Promise<string | undefined> =>
    (await differenceFrom(file, partial))?.replaceAll(basename(partial), file.name);
  for (const [index, { url, downloader }] of file.locations.entries()) {
    reporter.info(index === 0 ? `downloading ${file.name}` : `not found there; trying ${withoutPassword(url)}`);
    if (await downloader.save(url, path, { size: file.size, mismatch })) return true;
  }
  return false;
}

/** Removes the made origs that are not among the archive's `files`, and gives their paths. A dry run leaves them there. */
async function displaceMadeOrigs(store: FileStore, files: readonly PublishedFile[]): Promise<Set<string>> {
  const { repository, reporter, directory, parent, scratch } = store;
  const [orig] = files.flatMap(({ name }) => parseOrigName(name) ?? []);
  const made = orig ? await findMadeOrigs(repository, [directory, parent], orig.source, orig.upstreamVersion) : [];
  const displaced = new Set<string>();
  for (const each of made) {
    const namesake = files.find(({ name }) => name === each.name);
    if (!namesake || !(await isIntact(each.path, namesake))) displaced.add(each.path);
    else if (scratch === undefined) forgetMadeOrig(repository, each);
  }
  for (const path of scratch === undefined ? displaced : []) {
    reporter.info(`${path} was made from git, and gives way to the archive's orig`);
    rmSync(path, { force: true });
  }
  return displaced;
}

type IfDifferent = 'fail' | 'set-aside';

async function obtain(
  store: FileStore,
  file: PublishedFile,
  ifDifferent: IfDifferent,
  displaced: ReadonlySet<string>,
): Promise<string | undefined> {
  let { name } = file;
  const usual = join(store.directory, name);
  if (existsSync(usual) && !displaced.has(usual)) {
    const fault = await differenceFrom(file, usual);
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
  return (await download(store, file, path)) ? path : undefined;
}

/**
 * Makes sure of some files, downloading side by side those that are not there, and gives their paths by name, and
 * those that no mirror has. A different file that has the name is never overwritten, unless it is an orig that we made.
 */
export async function obtainAvailableFiles(
  store: FileStore,
  files: readonly PublishedFile[],
  ifDifferent: IfDifferent,
): Promise<{ paths: Map<string, string>; missing: PublishedFile[] }> {
  const paths = new Map<string, string>();
  const displaced = await displaceMadeOrigs(store, files);
  const waiting = [...files];
  const work = async (): Promise<void> => {
    for (let file; (file = waiting.shift());) {
      const path = await obtain(store, file, ifDifferent, displaced);
      if (path !== undefined) paths.set(file.name, path);
    }
  };
  await sideBySide(Array.from({ length: MOST_AT_ONCE }, work));
  const missing = files.filter(({ name }) => !paths.has(name));
  // Last, so that a signature of the user's never takes the name of one that the archive has.
  if (store.scratch === undefined && missing.length === 0) {
    for (const [name, path] of paths) if (path === join(store.parent, name)) linkSignatures(path, store.directory);
  }
  return { paths, missing };
}

/** As `obtainAvailableFiles`, but all of them must be there. */
export async function obtainFiles(
  store: FileStore,
  files: readonly PublishedFile[],
  ifDifferent: IfDifferent,
): Promise<Map<string, string>> {
  const { paths, missing } = await obtainAvailableFiles(store, files, ifDifferent);
  if (!missing[0]) return paths;
  const urls = missing[0].locations.map(({ url }) => withoutPassword(url)).join(' or ');
  throw new DgitError(`archive skew: the archive lists ${missing[0].name}, but there is no ${urls}`, {
    hint: 'The mirror may be in the middle of an update. Try again later, or use another mirror.',
  });
}

/** The origs and upstream's signatures of them. */
export function upstreamFiles(published: PublishedDsc): PublishedFile[] {
  return filesOfDsc(published).filter(({ name }) => parseOrigName(name));
}
