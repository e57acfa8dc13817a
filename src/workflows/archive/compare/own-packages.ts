// The source packages of one of the archive's own suites.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { poolDirectory } from '../../../archive/url.ts';
import { type Changelog, findTopEntry, parseChangelog } from '../../../debian/changelog.ts';
import { listedFiles } from '../../../debian/file-list.ts';
import { fileStem } from '../../../debian/names.ts';
import type { Version } from '../../../debian/version.ts';
import { readSuiteContents } from '../../../local-archive/contents.ts';
import { listKeptStates } from '../../../local-archive/kept.ts';
import { type LocalArchive, pathIn } from '../../../local-archive/layout.ts';
import { readPackagingFile } from '../../../local-archive/packaging-files.ts';
import { readRevision } from '../../../packaging/revision.ts';
import { listDirectory } from '../../../system/files.ts';
import type { Programs } from '../../../system/programs.ts';
import { type CloneSource, withScratchClone } from './scratch-clone.ts';
import type { ListedSource } from './state.ts';

export interface OwnPackage extends ListedSource {
  readonly name: string;
  /** Where its files are. */
  readonly directory: string;
}

export async function readOwnPackages(
  programs: Programs,
  archive: LocalArchive,
  suite: string,
): Promise<Map<string, OwnPackage>> {
  const packages = new Map<string, OwnPackage>();
  for (const [name, { source }] of await readSuiteContents(programs, archive, suite)) {
    if (!source) continue;
    const { version, stanza, path } = source;
    packages.set(name, { name, version, files: listedFiles(stanza, path), directory: dirname(path) });
  }
  return packages;
}

/** The Debian tarball or diff spares us the orig. A changelog that is not simply a file there takes a clone. */
export async function readOwnChangelog(from: CloneSource, own: OwnPackage): Promise<Changelog> {
  const paths = own.files.map(({ name }) => join(own.directory, name));
  const changelog = parseChangelog((await readPackagingFile(from.host.programs, paths, 'changelog')) ?? '');
  if (findTopEntry(changelog)) return changelog;
  return withScratchClone(from, own.name, async (clone) => (await readRevision(clone)).changelog);
}

/** The .dsc of another version, if one of the suites has it or has kept it. */
export function findOwnDsc(archive: LocalArchive, name: string, version: Version): string | undefined {
  const pool = pathIn(archive, 'mirror', 'pool');
  const kept = archive.suites.flatMap((suite) => listKeptStates(archive, suite, name));
  return [
    ...listDirectory(pool).map((component) => join(pool, component, poolDirectory(name))),
    ...kept.map(({ directory }) => directory),
  ]
    .map((directory) => join(directory, `${fileStem(name, version)}.dsc`))
    .find((path) => existsSync(path));
}
