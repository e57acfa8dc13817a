import { tarballImportMark } from '../debian/dgit-marks.ts';
import { writeCommit } from '../git/commit.ts';
import type { ObjectStore } from '../git/object-store.ts';
import type { CommitId, TreeId } from '../git/object.ts';
import { Mode, subtreeId } from '../git/tree-object.ts';
import { Tree } from '../git/tree.ts';
import { importCommitter, type ImportStyle } from './import-style.ts';
import type { UnpackedTarball } from './tar/extraction.ts';

/** Unlike dpkg-source, dgit strips a directory that is alone in the git tree, whatever else was on disk. */
export async function tarballCommitTree(objects: ObjectStore, { tree }: UnpackedTarball): Promise<TreeId> {
  const [only, ...others] = (await new Tree(objects, tree).list()).values();
  return only?.mode === Mode.directory && others.length === 0 ? subtreeId(only) : tree;
}

/** The parentless commit for one tarball. `kind` is `orig`, or `tarball PACKAGE VERSION`. */
export async function commitTarball(
  objects: ObjectStore,
  name: string,
  unpacked: UnpackedTarball,
  kind: string,
  identity: string,
  style: ImportStyle,
): Promise<CommitId> {
  return writeCommit(objects, {
    tree: await tarballCommitTree(objects, unpacked),
    parents: [],
    author: identity,
    committer: importCommitter(style, identity),
    message: `Import ${name}\n\n${tarballImportMark(kind, name)}\n`,
  });
}
