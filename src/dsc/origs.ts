import { statSync } from 'node:fs';
import { join } from 'node:path';
import { firstUploadEntry, topEntry, type Changelog } from '../debian/changelog.ts';
import { combinedOrigsMark } from '../debian/dgit-marks.ts';
import { changelogIdentity } from '../debian/identity.ts';
import { parseOrigName } from '../debian/names.ts';
import { splitVersion, withoutRevision, type Version } from '../debian/version.ts';
import { writeCommit } from '../git/commit.ts';
import type { CommitId, TreeId } from '../git/object.ts';
import { Mode } from '../git/tree-object.ts';
import { Tree } from '../git/tree.ts';
import { compareBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { listDirectory } from '../system/files.ts';
import { chooseImportStyle, importCommitter } from './import-style.ts';
import type { Importer } from './importer.ts';
import type { UnpackedTarball } from './tar/extraction.ts';
import { commitTarball, tarballCommitTree } from './tarball-commit.ts';
import { importTarball } from './tarball.ts';
import { upstreamTree } from './upstream-tree.ts';

export interface Orig {
  readonly name: string;
  readonly path: string;
  /** Undefined for the main tarball. */
  readonly component: string | undefined;
}

/** One orig is there in two compressions. */
export class TwinOrigsError extends DgitError {
  readonly directory: string;

  constructor(directory: string, name: string, twin: string) {
    super(`${directory} has both ${name} and ${twin}, and a source package can have only one`, {
      hint: 'Keep the one that the archive has, or is to have, and move the other away.',
    });
    this.directory = directory;
  }
}

/** The orig tarballs in `directory` for a package's version: the main one first, then the components. */
export function findOrigs(directory: string, source: string, version: Version): Orig[] {
  const upstreamVersion = splitVersion(version).upstream;
  const origs = listDirectory(directory).flatMap((name): Orig[] => {
    const orig = parseOrigName(name);
    if (orig?.source !== source || orig.upstreamVersion !== upstreamVersion || orig.isSignature) return [];
    const path = join(directory, name);
    // dpkg-source takes no uncompressed orig, and a dangling symlink is none either.
    return !name.endsWith('.tar') && statSync(path, { throwIfNoEntry: false })
      ? [{ name, path, component: orig.component }]
      : [];
  });
  for (const orig of origs) {
    const twin = origs.find((other) => other !== orig && other.component === orig.component);
    if (twin) {
      throw new TwinOrigsError(directory, orig.name, twin.name);
    }
  }
  return origs.sort(
    (a, b) => Number(a.component !== undefined) - Number(b.component !== undefined) || compareBytes(a.name, b.name),
  );
}

async function importOrigs(
  importer: Importer,
  origs: readonly Orig[],
): Promise<(Orig & { unpacked: UnpackedTarball })[]> {
  const imported = [];
  for (const orig of origs) imported.push({ ...orig, unpacked: await importTarball(importer, orig.path) });
  return imported;
}

/** The origs as dpkg-source unpacks them for 3.0 (quilt), without upstream's own debian/ and .pc. */
export async function origTree(importer: Importer, origs: readonly Orig[]): Promise<TreeId> {
  return (await upstreamTree(importer.repository.objects, await importOrigs(importer, origs))).write();
}

/** The tree of the commit that `commitOrigs` makes. */
export async function origsCommitTree(importer: Importer, origs: readonly Orig[]): Promise<Tree> {
  const { objects } = importer.repository;
  let tree = new Tree(objects);
  for (const { component, unpacked } of await importOrigs(importer, origs)) {
    const id = await tarballCommitTree(objects, unpacked);
    if (component === undefined) tree = new Tree(objects, id);
    else await tree.set(component, { mode: Mode.directory, id });
  }
  return tree;
}

/** One commit for all the origs: the one that an import makes, or a merge of those for several. */
export async function commitOrigs(importer: Importer, origs: readonly Orig[], changelog: Changelog): Promise<CommitId> {
  const { objects } = importer.repository;
  const { source, version } = topEntry(changelog);
  const identity = changelogIdentity(firstUploadEntry(changelog, withoutRevision(version)) ?? topEntry(changelog));
  const style = await chooseImportStyle(importer.repository);
  const parents: CommitId[] = [];
  for (const { name, unpacked } of await importOrigs(importer, origs))
    parents.push(await commitTarball(objects, name, unpacked, 'orig', identity, style));
  if (parents[0] && parents.length === 1) return parents[0];
  const subject = `${source} ${withoutRevision(version)}`;
  const message = `Combine orig tarballs for ${subject}\n\n${combinedOrigsMark(subject)}\n`;
  const committer = importCommitter(style, identity);
  const tree = await origsCommitTree(importer, origs);
  return writeCommit(objects, { tree: await tree.write(), parents, author: identity, committer, message });
}
