// The states of a package that a suite has replaced, which a rollback can bring back.
//
//   kept/SUITE/SOURCE/NUMBER/   hard links to one state's files, and their list. A later state has a higher number.
//   kept/SUITE/SOURCE/withdrawn a line for each version that was removed or rolled back
//
// The scripts write these, as an upload by plain dput must be kept too.
import { constants, copyFileSync, existsSync, linkSync, mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { poolDirectory } from '../archive/url.ts';
import { fileStem, isPackageName } from '../debian/names.ts';
import { splitWords } from '../debian/text.ts';
import { isVersion, parseVersion, type Version } from '../debian/version.ts';
import { errorCode } from '../system/error.ts';
import { listDirectory, readFileIfExists, writeFileAtomically } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import { filesOf, type HeldPackage, type Holding, holdingOf, packagesOf, readPackageFile } from './contents.ts';
import { type LocalArchive, pathIn } from './layout.ts';
import { CONTENTS_FILE, ROLLED_BACK_FILE, WITHDRAWN_FILE } from './shell/holdings.ts';

export type KeptPackage = Omit<HeldPackage, 'stanza' | 'type' | 'sourceName'> & {
  readonly type: string;
  readonly section: string;
  readonly priority: string;
};

export interface KeptState {
  readonly directory: string;
  readonly packages: readonly KeptPackage[];
  /** A plain rollback passes over what an earlier one went back from. */
  readonly wasRolledBack: boolean;
}

/** Where reprepro puts the package's own file, below the mirror. */
export function poolPathOf({ type, name, version, architecture, component, sourceName }: HeldPackage): string {
  const file = `${fileStem(name, version)}${type === 'dsc' ? '' : `_${architecture}`}.${type}`;
  return join('pool', component, poolDirectory(sourceName), file);
}

/** Equal for two that are the same entry of a suite's indexes. */
export function entryKey(held: HeldPackage | KeptPackage): string {
  return [held.type, held.component, held.architecture, held.name, held.version].join(' ');
}

/** What people call a state: its source's version, with the `+bN` of a binary-only rebuild. Empty for no packages. */
export function versionOfState(packages: readonly (HeldPackage | KeptPackage)[]): string {
  const { sourceVersion = '' } = packages.find(({ type }) => type === 'dsc') ?? packages[0] ?? {};
  const rebuilt = packages.filter((each) => each.sourceVersion === sourceVersion && each.version !== sourceVersion);
  const number = Math.max(0, ...rebuilt.map(({ version }) => Number(/\+b(\d+)$/.exec(version)?.[1] ?? 0)));
  return number > 0 ? `${sourceVersion}+b${number}` : sourceVersion;
}

/** A file of the archive's own never changes, so it can be linked. Any other is copied. */
function placeFile(archive: LocalArchive, from: string, to: string): void {
  try {
    if ((['mirror', 'kept'] as const).some((part) => from.startsWith(`${pathIn(archive, part)}/`)))
      return linkSync(from, to);
  } catch (error) {
    if (!['EXDEV', 'EPERM', 'EMLINK', 'ENOTSUP'].includes(errorCode(error) ?? '')) throw error;
  }
  copyFileSync(from, to, constants.COPYFILE_FICLONE);
}

/** Writes a directory in the form of a kept one. `isOptional` files are left out if they have gone. */
export function writeState(archive: LocalArchive, directory: string, holding: Holding, isOptional = false): void {
  mkdirSync(directory, { recursive: true });
  const lines = packagesOf(holding).map((held) => {
    const [own = '', ...listed] = filesOf(held);
    const names = [[own, basename(poolPathOf(held))], ...listed.map((path) => [path, basename(path)])];
    for (const [path = '', name = ''] of names)
      if (!isOptional || existsSync(path)) placeFile(archive, path, join(directory, name));
    const priority = splitWords(held.stanza.get('Priority') ?? '')[0] ?? 'optional';
    const section = splitWords(held.stanza.get('Section') ?? '').join(' ') || 'misc';
    return `${[holding.name, entryKey(held), held.sourceVersion, poolPathOf(held), priority, section].join(' ')}\n`;
  });
  writeFileAtomically(join(directory, CONTENTS_FILE), lines.join(''));
}

function parseLine(directory: string, line: string): KeptPackage {
  const [, type = '', component = '', architecture = '', name = '', ...rest] = splitWords(line);
  const [version = '', sourceVersion = '', file = '', priority = '', ...section] = rest;
  const origin = join(directory, CONTENTS_FILE);
  return {
    type,
    component,
    architecture,
    name,
    version: parseVersion(version, origin),
    sourceVersion: parseVersion(sourceVersion, origin),
    path: join(directory, basename(file)),
    priority,
    section: section.join(' '),
  };
}

export function readState(directory: string): KeptState {
  const lines = readFileIfExists(join(directory, CONTENTS_FILE))?.toString().split('\n') ?? [];
  const packages = lines.filter(Boolean).map((line) => parseLine(directory, line));
  return { directory, packages, wasRolledBack: existsSync(join(directory, ROLLED_BACK_FILE)) };
}

/** The latest first. */
export function listKeptStates(archive: LocalArchive, suite: string, source: string): KeptState[] {
  if (!isPackageName(source)) return [];
  const parent = pathIn(archive, 'kept', join(suite, source));
  const numbers = listDirectory(parent).filter((name) => /^\d+$/.test(name));
  return numbers
    .sort((a, b) => Number(b) - Number(a))
    .map((number) => readState(join(parent, number)))
    .filter(({ packages }) => packages.length > 0);
}

/** The source packages of which the suite has kept something. */
export function listKeptSources(archive: LocalArchive, suite: string): string[] {
  return listDirectory(pathIn(archive, 'kept', suite));
}

export async function readKeptHolding(programs: Programs, source: string, { packages }: KeptState): Promise<Holding> {
  const held: HeldPackage[] = [];
  for (const kept of packages) held.push(await readPackageFile(programs, kept.path, kept));
  return holdingOf(source, held);
}

/** The versions that were removed from the suite, or rolled back. */
export function withdrawnVersions(archive: LocalArchive, suite: string, source: string): Version[] {
  const content = readFileIfExists(pathIn(archive, 'kept', join(suite, source, WITHDRAWN_FILE)));
  return splitWords(content?.toString() ?? '').filter(isVersion);
}
