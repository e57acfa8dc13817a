import type { ChangelogEntry } from '../debian/changelog.ts';
import { ownCommitMark } from '../debian/dgit-marks.ts';
import { splitVersion } from '../debian/version.ts';
import { type Signature, type StoredCommit, writeCommit } from '../git/commit.ts';
import type { CommitId, TreeId } from '../git/object.ts';
import { diffTrees } from '../git/tree-diff.ts';
import type { TreeEntry } from '../git/tree-object.ts';
import { Tree } from '../git/tree.ts';
import { DgitError } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';
import { overlay } from './binaries.ts';
import type { Baseline } from './fixup/snapshots.ts';
import type { Patcher } from './patch.ts';
import { requirePatchedTree } from './series-fault.ts';

/** A commit of a 3.0 (quilt) package, with its origs. */
export interface QuiltPackage {
  readonly patcher: Patcher;
  readonly head: StoredCommit;
  /** The top of its changelog. */
  readonly entry: ChangelogEntry;
  /** The origs' upstream tree. */
  readonly orig: TreeId;
  /** `--force-unrepresentable`. */
  readonly force: boolean;
}

export function treeOf({ patcher, head }: Pick<QuiltPackage, 'patcher' | 'head'>): Tree {
  return new Tree(patcher.repository.objects, head.tree);
}

/** What the commit's source package unpacks to as it stands, given the binaries that it ships. */
export async function baselineOf(
  quiltPackage: QuiltPackage,
  shipped: ReadonlyMap<string, TreeEntry>,
  layout: 'applied' | 'unapplied',
  packaging = treeOf(quiltPackage),
): Promise<Baseline> {
  const { patcher, entry } = quiltPackage;
  const orig = await overlay(patcher.repository.objects, quiltPackage.orig, shipped);
  const applied = await requirePatchedTree(quiltPackage, orig, packaging, layout);
  return { upstreamVersion: splitVersion(entry.version).upstream, shipped, orig, applied };
}

/** The final check on new patches: applying them must give the wanted tree. */
export async function requireReproduced(
  { patcher, force }: QuiltPackage,
  patchedTree: TreeId,
  wanted: TreeId,
): Promise<void> {
  const lost = (await diffTrees(patcher.repository.objects, patchedTree, wanted)).map(({ path }) => path);
  if (lost.length === 0) return;
  const message = `cannot represent change: the patches would not reproduce ${abbreviateList(lost, 50)}`;
  if (force) return patcher.reporter.warn(message);
  throw new DgitError(message, { hint: 'Undo these changes, or make them at build time in debian/rules, and commit.' });
}

export const FIXUP_MESSAGE = `Commit Debian 3.0 (quilt) metadata\n\n${ownCommitMark('quilt-fixup')}`;

export async function commitTree(
  tree: Tree,
  parents: readonly CommitId[],
  signature: Signature,
  message: string,
): Promise<CommitId> {
  return writeCommit(tree.objects, { tree: await tree.write(), parents, ...signature, message });
}

/** dpkg-source leaves quilt's .pc out of the package, so it cannot stay in a commit that stands for one. */
export async function commitWithoutPc(tree: Tree, tip: CommitId, sign: () => Promise<Signature>): Promise<CommitId> {
  if (!(await tree.entry('.pc'))) return tip;
  await tree.remove('.pc');
  const message = `Commit removal of .pc (quilt series tracking data)\n\n${ownCommitMark('upgrade quilt-remove-pc')}`;
  return commitTree(tree, [tip], await sign(), message);
}
