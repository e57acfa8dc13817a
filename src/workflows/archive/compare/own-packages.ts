// The source packages of one of the archive's own suites.
import { dirname, join } from 'node:path';
import { type Changelog, findTopEntry, parseChangelog } from '../../../debian/changelog.ts';
import { listedFiles } from '../../../debian/file-list.ts';
import { readSuiteContents } from '../../../local-archive/contents.ts';
import type { LocalArchive } from '../../../local-archive/layout.ts';
import { readRevision } from '../../../packaging/revision.ts';
import { decodeBytes } from '../../../system/bytes.ts';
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

/** Undefined if there is no Debian tarball, or the changelog is not simply a file in it. */
async function changelogInTarball(programs: Programs, own: OwnPackage): Promise<Changelog | undefined> {
  const tarball = own.files.find(({ name }) => /\.debian\.tar\.\w+$/.test(name));
  if (!tarball) return undefined;
  const args = ['--extract', '--to-stdout', '--file', join(own.directory, tarball.name), 'debian/changelog'];
  const { status, stdout } = await programs.run('tar', args, { allow: 'any', env: { TAR_OPTIONS: undefined } });
  const changelog = parseChangelog(decodeBytes(stdout));
  return status === 0 && findTopEntry(changelog) ? changelog : undefined;
}

/** The Debian tarball spares us the orig. Other formats take a clone. */
export async function readOwnChangelog(from: CloneSource, own: OwnPackage): Promise<Changelog> {
  return (
    (await changelogInTarball(from.host.programs, own)) ??
    withScratchClone(from, own.name, async (clone) => (await readRevision(clone)).changelog)
  );
}
