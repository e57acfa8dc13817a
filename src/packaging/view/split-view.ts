// The dgit view of a maintainer's branch: HEAD, and on top of it the commits that make it equal the source package.
import { ownCommitMark } from '../../debian/dgit-marks.ts';
import { readCommit, type Signature, type StoredCommit } from '../../git/commit.ts';
import { mergeTrees } from '../../git/merge.ts';
import { type CommitId, shortId, type TreeId } from '../../git/object.ts';
import { currentBranch } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { diffTrees, type TreeChange } from '../../git/tree-diff.ts';
import { shippedFiles } from '../../quilt/binaries.ts';
import { addPatches } from '../../quilt/fixup/add-patches.ts';
import { contentObstacle, findObstacles, refuseObstacles, typeObstacle } from '../../quilt/fixup/representable.ts';
import { wantsSingleDebianPatch } from '../../quilt/fixup/single-debian-patch.ts';
import type { Baseline } from '../../quilt/fixup/snapshots.ts';
import { describeGitignore, GITIGNORE_PATCH } from '../../quilt/fixup/squashed-patches.ts';
import type { QuiltMode } from '../../quilt/mode.ts';
import { isGitignore, readText, upstreamTreeOf, withDebian } from '../../quilt/package-tree.ts';
import { commitSeries } from '../../quilt/patch-commits.ts';
import { dropCommand } from '../../quilt/patched-tree.ts';
import {
  baselineOf,
  commitTree,
  commitWithoutPc,
  type QuiltPackage,
  requireReproduced,
  treeOf,
} from '../../quilt/quilt-package.ts';
import { PATCH_DIRECTORY, readSeries } from '../../quilt/series.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateLines, abbreviateList } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import type { MechanicalChange } from '../layout/differences.ts';
import { isOnPatchQueue, LEAVE_PATCH_QUEUE } from '../layout/gbp-signs.ts';
import { findStrayCommits } from '../layout/stray-commits.ts';
import { type BareUpstream, combineWithUpstream } from './baredebian.ts';
import { commitPackageFiles } from './match-package.ts';

export interface ViewRequest {
  /** A mode for which `isSplittingMode` holds. */
  readonly mode: QuiltMode;
  /** From the changelog, so that the view depends on neither the user nor the clock. */
  readonly signature: Signature;
  /** For the baredebian modes. */
  readonly bareUpstream: BareUpstream | undefined;
  readonly mechanical: readonly MechanicalChange[];
}

/** Writes the commits, and moves no ref. */
export async function buildView(maintainer: QuiltPackage, request: ViewRequest): Promise<CommitId> {
  const { mode, signature } = request;
  const { objects } = maintainer.patcher.repository;
  if (await wantsSingleDebianPatch(treeOf(maintainer))) {
    throw new DgitError(`--quilt=${mode} does not go with single-debian-patch in debian/source/options`, {
      hint: 'Take that line out and commit, or use --quilt=linear.',
    });
  }
  const joined = request.bareUpstream
    ? await combineWithUpstream(maintainer, request.bareUpstream, signature)
    : await commitWithoutPc(treeOf(maintainer), maintainer.head.id, async () => signature);
  const start = await commitPackageFiles(objects, await readCommit(objects, joined), request.mechanical, signature);
  const quiltPackage = { ...maintainer, head: await readCommit(objects, start) };

  const layout = mode === 'dpm' ? 'applied' : 'unapplied';
  const baseline = await baselineOf(quiltPackage, await shippedFiles(treeOf(quiltPackage)), layout);
  const upstreamTree = await upstreamTreeOf(objects, quiltPackage.head.tree);
  const gitignores = await requireLayout(quiltPackage, request, baseline, upstreamTree, maintainer.head.id);
  if (mode === 'dpm') return commitGitignores(quiltPackage, start, baseline.applied, upstreamTree, signature);

  let tip = start;
  if (baseline.applied !== baseline.orig) {
    tip = await restorePatchedGitignores(quiltPackage, baseline, gitignores, signature);
    tip = await commitSeries(quiltPackage.patcher, tip, signature.committer);
  }
  const { tree: wanted } = await mergeTrees(quiltPackage.patcher.repository, upstreamTree, {
    before: baseline.orig,
    after: baseline.applied,
  });
  const view = await commitGitignores(quiltPackage, tip, baseline.applied, wanted, signature);
  await requireReproduced(quiltPackage, await upstreamTreeOf(objects, (await readCommit(objects, view)).tree), wanted);
  return view;
}

/** Checks that HEAD is what the mode says. Returns the differences that the mode allows, which are in .gitignore files. */
async function requireLayout(
  quiltPackage: QuiltPackage,
  { mode, bareUpstream: bare }: ViewRequest,
  { orig, applied }: Baseline,
  upstreamTree: TreeId,
  head: CommitId,
): Promise<TreeChange[]> {
  const { objects } = quiltPackage.patcher.repository;
  const expected = mode === 'dpm' ? applied : orig;
  const changes = await diffTrees(objects, expected, upstreamTree);
  const fromOrig = mode === 'dpm' ? await diffTrees(objects, orig, upstreamTree) : changes;
  const patched = new Set((await diffTrees(objects, orig, applied)).map(({ path }) => path));
  const isUnapplied = (path: string): boolean => patched.has(path) && !fromOrig.some((change) => change.path === path);
  const wrong = changes.filter(({ path }) => mode === 'unapplied' || !isGitignore(path) || isUnapplied(path));
  if (!bare) {
    refuseObstacles(findObstacles(fromOrig, typeObstacle), {
      reporter: quiltPackage.patcher.reporter,
      force: quiltPackage.force,
    });
  }
  if (wrong.length === 0) return changes;

  const { repository } = quiltPackage.patcher;
  const { own, upstream } = await findStrayCommits(repository, bare?.commit ?? head, wrong);
  const hints = [`To see how: git diff ${expected} ${upstreamTree}`];
  if (bare) hints.push('Name the right commit with --upstream-commitish, or use --quilt=baredebian+tarball.');
  else if (mode === 'dpm' && fromOrig.every(({ path }) => isGitignore(path)))
    hints.push('This tree is patches-unapplied: use --quilt=gbp.');
  else if (mode === 'dpm') hints.push(`Changes of your own belong in ${PATCH_DIRECTORY}: git dpm update-patches`);
  else if (await isOnPatchQueue(repository)) hints.push(LEAVE_PATCH_QUEUE);
  else if (upstreamTree === applied)
    hints.push('This tree is patches-applied: use --quilt=linear or --dpm.', ...(await revertAdvice(repository, own)));
  else if (fromOrig.every(({ path }) => isGitignore(path)))
    hints.push('This tree is patches-unapplied: use --quilt=gbp.');
  else hints.push(...strayAdvice(own, upstream));
  const [ours, theirs] = [bare ? 'the upstream commit' : 'HEAD', mode === 'dpm' ? ' with the series applied' : ''];
  const commits = [...upstream, ...own].map(({ id, message }) => `${shortId(id)} ${message.split('\n', 1)[0]}`);
  throw new DgitError(
    `--quilt=${mode} needs ${ours} to equal the orig${theirs}, but they differ in ${abbreviateList(wrong.map(({ path }) => path))}` +
      (commits.length > 0 ? `\nThat comes from:${abbreviateLines(commits, 10)}` : ''),
    { hint: hints.join('\n') },
  );
}

async function revertAdvice(repository: Repository, own: readonly StoredCommit[]): Promise<string[]> {
  if ((await currentBranch(repository))?.startsWith('refs/heads/dgit/')) return [];
  const ids = own.map(({ id }) => shortId(id)).toReversed();
  return ids.length > 0 ? [`If it was applied by mistake: ${command`git revert --no-edit ${ids}`}`] : [];
}

function strayAdvice(own: readonly StoredCommit[], upstream: readonly StoredCommit[]): string[] {
  const doubtsOrig = upstream.length > 0 || own.length === 0;
  const ids = own.map(({ id }) => shortId(id));
  return [
    ...(ids.length > 0 ? [`To turn the branch's own commits into patches: ${command`dgit patches add ${ids}`}`] : []),
    ...(upstream.length > 0
      ? ['If a new upstream release was merged, as by gbp import-orig, start its entry: dgit changelog']
      : []),
    ...(doubtsOrig
      ? ["The orig may not be the one that git has. Check it against upstream's tag and the changelog's version."]
      : []),
    ...(ids.length > 0
      ? ['If this branch is meant to have its patches applied: git config dgit.default.quilt-mode linear']
      : []),
  ];
}

/** A patch to a .gitignore expects upstream's version. The maintainer's own changes come back in the last patch. */
async function restorePatchedGitignores(
  quiltPackage: QuiltPackage,
  { orig, applied }: Baseline,
  gitignores: readonly TreeChange[],
  signature: Signature,
): Promise<CommitId> {
  const tree = treeOf(quiltPackage);
  const patched = new Set((await diffTrees(tree.objects, orig, applied)).map(({ path }) => path));
  const both = gitignores.filter(({ path }) => patched.has(path));
  if (both.length === 0) return quiltPackage.head.id;
  for (const { path, before } of both) await (before ? tree.set(path, before) : tree.remove(path));
  const message = `Restore upstream's .gitignore for patching\n\n${ownCommitMark('restore-gitignore')}`;
  return commitTree(tree, [quiltPackage.head.id], signature, message);
}

async function commitGitignores(
  quiltPackage: QuiltPackage,
  tip: CommitId,
  applied: TreeId,
  wanted: TreeId,
  signature: Signature,
): Promise<CommitId> {
  if (applied === wanted) return tip;
  const { patcher, force } = quiltPackage;
  const tree = await withDebian(wanted, treeOf(quiltPackage));
  refuseObstacles(findObstacles(await diffTrees(tree.objects, applied, wanted), contentObstacle), {
    reporter: patcher.reporter,
    force,
  });
  const path = `${PATCH_DIRECTORY}/${GITIGNORE_PATCH}`;
  if (await readText(tree, path)) {
    throw new DgitError(`${path} exists, but that name is for the patch that carries HEAD's .gitignore changes`, {
      hint: `Drop it, and it will be made afresh: ${dropCommand(GITIGNORE_PATCH)}`,
    });
  }
  if (!(await readSeries(tree)).includes(GITIGNORE_PATCH)) await tree.remove(path);
  const { patchedTree } = await addPatches(
    patcher,
    tree,
    applied,
    [{ ...describeGitignore(), upstreamTree: wanted }],
    'fixed',
  );
  await requireReproduced(quiltPackage, patchedTree, wanted);
  const message = `Commit patch to update .gitignore\n\n${ownCommitMark('update-gitignore-quilt-fixup')}`;
  return commitTree(tree, [tip], signature, message);
}
