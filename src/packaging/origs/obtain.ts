// The origs of the version being worked on, which are looked for elsewhere if they are not at hand.
import { symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { type ChangelogEntry, topEntry, type Changelog } from '../../debian/changelog.ts';
import { parseOrigName } from '../../debian/names.ts';
import { splitVersion } from '../../debian/version.ts';
import { hasStraySignature, linkSignatures, signaturesOf } from '../../dsc/orig-signatures.ts';
import { findOrigs, TwinOrigsError, type Orig } from '../../dsc/origs.ts';
import { DgitError } from '../../system/error.ts';
import { listDirectory } from '../../system/files.ts';
import { scratchUntilExit } from '../../system/scratch.ts';
import type { PackageRevision } from '../revision.ts';
import { origDirectories, type Workspace } from '../workspace.ts';

export interface LocatedOrigs {
  /** A scratch directory if the downloads are temporary, or if some files had to be left out. */
  readonly directory: string;
  /** The main one first. */
  readonly origs: readonly Orig[];
}

function origsIn(directory: string, { source, version }: ChangelogEntry): LocatedOrigs | undefined {
  const origs = findOrigs(directory, source, version);
  return origs.some(({ component }) => component === undefined) ? { directory, origs } : undefined;
}

/** The origs in the build-products directory, or else beside the work tree. */
export function origsAtHand(workspace: Workspace, entry: ChangelogEntry): LocatedOrigs | undefined {
  for (const directory of origDirectories(workspace)) {
    const located = origsIn(directory, entry);
    if (located) return located;
  }
  return undefined;
}

/** A build sees only the signatures that are beside the origs, but uscan leaves them beside the work tree. */
function withStraySignatures(workspace: Workspace, entry: ChangelogEntry, located: LocatedOrigs): LocatedOrigs {
  const parent = dirname(workspace.repository.location.top);
  const signed = located.origs.filter(({ path }) => hasStraySignature(path, parent));
  if (signed.length === 0) return located;
  const directory =
    workspace.host.downloads === 'temporary' ? scratchWith(workspace, located.origs) : located.directory;
  for (const { name } of signed) linkSignatures(join(parent, name), directory);
  return origsIn(directory, entry) ?? located;
}

/** The origs at hand, or else those from gbp's tarball-dir, pristine-tar or the archive, or else ones made from git. */
export async function requireOrigs(workspace: Workspace, revision: PackageRevision): Promise<LocatedOrigs> {
  const { entry, changelog } = revision;
  const isOffline = workspace.host.downloads === 'never';
  try {
    const atHand = origsAtHand(workspace, entry);
    if (atHand) return isOffline ? atHand : withStraySignatures(workspace, entry, atHand);
  } catch (error) {
    if (!(error instanceof TwinOrigsError) || isOffline) throw error;
    return settleTwins(workspace, changelog, error);
  }
  const { obtained, failures } = await obtainOrigs(workspace, revision);
  if (obtained) return obtained;
  const file = join(workspace.buildProductsDirectory, origPattern(entry));
  throw new DgitError([`the orig tarball is missing: ${file}`, ...failures].join('\n  '), {
    hint: 'Put it there: "uscan --download-current-version" downloads it, and "git deborig" makes it from a tag.',
  });
}

/** Gets the main orig, or components to go with those at hand. */
export async function obtainOrigs(
  workspace: Workspace,
  revision: PackageRevision,
  { atHand, components = [] }: { readonly atHand?: LocatedOrigs; readonly components?: readonly string[] } = {},
): Promise<{ obtained?: LocatedOrigs; failures: string[] }> {
  if (workspace.host.downloads === 'never') return { failures: [] };
  const directory =
    workspace.host.downloads === 'temporary'
      ? scratchWith(workspace, atHand?.origs ?? [])
      : (atHand?.directory ?? workspace.buildProductsDirectory);
  const { fetchMissingOrigs } = await import('./missing.ts');
  const failures = await fetchMissingOrigs(workspace, revision, directory, components);
  return { obtained: failures.length === 0 ? origsIn(directory, revision.entry) : undefined, failures };
}

/**
 * Where an orig is there in two compressions, picks the archive's. The files to use are linked into a scratch
 * directory.
 */
async function settleTwins(workspace: Workspace, changelog: Changelog, twins: TwinOrigsError): Promise<LocatedOrigs> {
  const entry = topEntry(changelog);
  const pathOf = (name: string): string => join(twins.directory, name);
  try {
    const { publishedOrigs } = await import('../archive-access.ts');
    const { differenceFrom } = await import('../../archive/package-files.ts');
    const { files } = await publishedOrigs(workspace, changelog);
    const differences = await Promise.all(files.map((file) => differenceFrom(file, pathOf(file.name))));
    const listed = files.filter((_, index) => differences[index] === undefined);
    const chosen = listed.map(({ name }) => name).filter((name) => parseOrigName(name)?.isSignature === false);
    const stem = (name: string): string => name.replace(/\.[^.]*$/, '');
    const directory = scratchWith(workspace, []);
    for (const name of listDirectory(twins.directory)) {
      const isRival = chosen.some((other) => other !== name && stem(other) === stem(name));
      if (!isRival && parseOrigName(name)?.source === entry.source) symlinkSync(pathOf(name), join(directory, name));
    }
    const located = origsIn(directory, entry);
    if (!located) throw twins;
    workspace.reporter.info(`${twins.directory} has an orig under two names; using the archive's: ${chosen.join(' ')}`);
    return located;
  } catch (error) {
    throw error instanceof DgitError ? twins : error;
  }
}

/** What the main orig, or a component's, may be called, as a shell pattern. */
export function origPattern({ source, version }: ChangelogEntry, component?: string): string {
  return `${source}_${splitVersion(version).upstream}.orig${component ? `-${component}` : ''}.tar.{xz,gz,bz2,lzma}`;
}

function scratchWith({ repository }: Workspace, origs: readonly Orig[]): string {
  const directory = scratchUntilExit(repository.scratchParent);
  for (const file of origs.flatMap(({ path }) => [path, ...signaturesOf(path)]))
    symlinkSync(file, join(directory, basename(file)));
  return directory;
}
