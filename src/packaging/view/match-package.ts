// The step of a split view that gives it the source package's files, where the branch's differ for mechanical reasons.
import { ownCommitMark } from '../../debian/dgit-marks.ts';
import { leftOutOfDebianTarball } from '../../dsc/build/ignored-files.ts';
import { readCommitTree, type Signature, type StoredCommit } from '../../git/commit.ts';
import type { CommitId } from '../../git/object.ts';
import type { ObjectStore } from '../../git/object-store.ts';
import { Tree } from '../../git/tree.ts';
import { overlay, shippedFiles } from '../../quilt/binaries.ts';
import { isSplittingMode, type QuiltMode } from '../../quilt/mode.ts';
import { withDebian } from '../../quilt/package-tree.ts';
import { commitTree, type QuiltPackage, treeOf } from '../../quilt/quilt-package.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { differencesInMode, findDifferences, type MechanicalChange, withChangesUndone } from '../layout/differences.ts';
import type { BareUpstream } from './baredebian.ts';

async function inUpstreamFiles(
  quiltPackage: QuiltPackage,
  mode: QuiltMode,
  bare: BareUpstream | undefined,
): Promise<readonly MechanicalChange[]> {
  if (!isSplittingMode(mode) || bare?.origin === 'tarball') return [];
  if (!bare) return (await differencesInMode(quiltPackage, mode)).mechanical;
  const { repository } = quiltPackage.patcher;
  const upstream = await readCommitTree(repository.objects, bare.commit);
  const branch = await withDebian(await upstream.write(), treeOf(quiltPackage));
  const expected = await overlay(repository.objects, quiltPackage.orig, await shippedFiles(branch));
  return (await findDifferences(repository, { expected, branch, upstream: async () => upstream })).mechanical;
}

export async function findMechanicalChanges(
  quiltPackage: QuiltPackage,
  mode: QuiltMode,
  bare: BareUpstream | undefined,
): Promise<MechanicalChange[]> {
  const tree = treeOf(quiltPackage);
  const changes = [...(await inUpstreamFiles(quiltPackage, mode, bare))];
  for (const path of await leftOutOfDebianTarball(quiltPackage.patcher.repository.programs, tree))
    changes.push({ path, before: undefined, after: await tree.entry(path), cause: 'ignored by dpkg-source' });
  return changes;
}

/** Such as `version.sh (export-subst); ci/a, ci/b (export-ignore)`. */
export function describeMechanicalChanges(changes: readonly MechanicalChange[]): string {
  const pathsOf = (wanted: string): string[] => changes.flatMap(({ path, cause }) => (cause === wanted ? path : []));
  const causes = new Set(changes.map(({ cause }) => cause));
  return Array.from(causes, (cause) => `${abbreviateList(pathsOf(cause), 3)} (${cause})`).join('; ');
}

export async function commitPackageFiles(
  objects: ObjectStore,
  parent: StoredCommit,
  changes: readonly MechanicalChange[],
  signature: Signature,
): Promise<CommitId> {
  if (changes.length === 0) return parent.id;
  const message = `Match the source package's files\n\n${ownCommitMark('match-source-package')}`;
  return commitTree(await withChangesUndone(new Tree(objects, parent.tree), changes), [parent.id], signature, message);
}
