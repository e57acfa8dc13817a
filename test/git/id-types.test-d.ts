// Run by the compiler, in "npm run check", which fails if a line that is marked as an error compiles.
import { fileStem, isOrigOf } from '../../src/debian/names.ts';
import { compareVersions, splitVersion, withoutRevision, type Version } from '../../src/debian/version.ts';
import { readCommit, writeCommit, type StoredCommit } from '../../src/git/commit.ts';
import type { ObjectStore } from '../../src/git/object-store.ts';
import { shortId } from '../../src/git/object.ts';
import { diffTrees } from '../../src/git/tree-diff.ts';

declare const objects: ObjectStore;
declare const commit: StoredCommit;
declare const version: Version;

await readCommit(objects, writeCommit(objects, { ...commit, parents: [commit.id] }));
await diffTrees(objects, commit.tree, objects.write('tree', ''));
shortId(commit.id);
shortId(commit.tree);

// @ts-expect-error: a tree is no commit
await readCommit(objects, commit.tree);
// @ts-expect-error: a tree cannot be a parent
writeCommit(objects, { ...commit, parents: [commit.tree] });
// @ts-expect-error: a commit is no tree
await diffTrees(objects, commit.id, commit.tree);
// @ts-expect-error: a blob is no tree
await diffTrees(objects, objects.write('blob', ''), commit.tree);
// @ts-expect-error: an object is read as the type that it has
await objects.read(commit.id, 'tree');

const { upstream } = splitVersion(version);
isOrigOf('ex_1.0.orig.tar.gz', 'ex', upstream);

// @ts-expect-error: an orig's name has no Debian revision
isOrigOf('ex_1.0.orig.tar.gz', 'ex', version);
// @ts-expect-error: an orig's name has no epoch
isOrigOf('ex_1.0.orig.tar.gz', 'ex', withoutRevision(version));
// @ts-expect-error: a .dsc is named after the full version
fileStem('ex', upstream);
// @ts-expect-error: the epoch would be missing from one side
compareVersions(version, upstream);
