import { type Changelog, type ChangelogEntry, topEntry } from '../debian/changelog.ts';
import { compareVersions, type Version, withoutRevision } from '../debian/version.ts';
import { writeCommit } from '../git/commit.ts';
import type { ObjectId } from '../git/object.ts';
import type { ObjectStore } from '../git/object-store.ts';
import { Tree } from '../git/tree.ts';
import { Mode } from '../git/tree-object.ts';
import type { UnpackedTarball } from './tarball.ts';

/** The entry that first uploaded this upstream version. Dating an orig by it gives all revisions one orig commit. */
export function firstUploadEntry(changelog: Changelog, version: Version): ChangelogEntry {
  const upstream = withoutRevision(version);
  let first = topEntry(changelog);
  for (const entry of changelog.entries) {
    if (compareVersions(entry.version, upstream) < 0) break;
    first = entry;
  }
  return first;
}

/** Unlike dpkg-source, dgit strips a directory that is alone in the git tree, whatever else was on disk. */
export async function tarballCommitTree(objects: ObjectStore, { tree }: UnpackedTarball): Promise<ObjectId> {
  const [only, ...others] = (await new Tree(objects, tree).list()).values();
  return only?.mode === Mode.directory && others.length === 0 ? only.id : tree;
}

/** The parentless commit for one tarball. `kind` is `orig`, or `tarball PACKAGE VERSION`. */
export async function commitTarball(
  objects: ObjectStore,
  name: string,
  unpacked: UnpackedTarball,
  kind: string,
  identity: string,
): Promise<ObjectId> {
  return writeCommit(objects, {
    tree: await tarballCommitTree(objects, unpacked),
    parents: [],
    author: identity,
    committer: identity,
    message: `Import ${name}\n\n[dgit import ${kind} ${name}]\n`,
  });
}
