// The dgit view that the tag2upload service would make. It runs Debian's dgit, so whatever only dgit-ts can do is
// refused here, with the command that does it.
import { changelogIdentity } from '../../debian/identity.ts';
import { allSourceOptions } from '../../dsc/build/ignored-files.ts';
import { type Orig, origTree } from '../../dsc/origs.ts';
import { readCommit, readCommitTree, type Signature } from '../../git/commit.ts';
import { type CommitId, shortId, type TreeId } from '../../git/object.ts';
import type { ObjectStore } from '../../git/object-store.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import type { Tree } from '../../git/tree.ts';
import { binariesToShip, shippedFiles } from '../../quilt/binaries.ts';
import { addPatches, type PatchRequest } from '../../quilt/fixup/add-patches.ts';
import { debrebaseMakePatches } from '../../quilt/fixup/debrebase.ts';
import { describeCommit } from '../../quilt/fixup/describe-commit.ts';
import { checkPending, fixUp } from '../../quilt/fixup/fixup.ts';
import type { Step } from '../../quilt/fixup/linearise.ts';
import { findPending } from '../../quilt/fixup/pending.ts';
import { contentObstacle, typeObstacle } from '../../quilt/fixup/representable.ts';
import { wantsSingleDebianPatch } from '../../quilt/fixup/single-debian-patch.ts';
import { isSplittingMode, QUILT_FORMAT, type QuiltMode } from '../../quilt/mode.ts';
import { isGitignore, namesBesideDebian, readText, upstreamTreeOf, withDebian } from '../../quilt/package-tree.ts';
import {
  baselineOf,
  commitTree,
  FIXUP_MESSAGE,
  type QuiltPackage,
  requireReproduced,
  treeOf,
} from '../../quilt/quilt-package.ts';
import { readSeries, refuseVendorSeries, SERIES_PATH } from '../../quilt/series.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateLines, abbreviateList } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import type { PackageRevision } from '../revision.ts';
import type { UpstreamTag } from '../upstream-tag.ts';
import { checkFormatOne } from '../view/format-one.ts';
import { describeMechanicalChanges, findMechanicalChanges } from '../view/match-package.ts';
import { buildView } from '../view/split-view.ts';
import type { Workspace } from '../workspace.ts';
import { applySeriesWithGit } from './git-apply.ts';
import { findServiceSteps } from './linear-path.ts';

const PUSH_SOURCE = 'This can be uploaded without the service: dgit push-source';
const FIX_UP_HERE = 'Make the patches here, so that the service need not: dgit quilt-fixup';

function removal(paths: readonly string[]): string {
  return command`git rm -r ${paths} && git commit`;
}

async function refuseStrayFiles({ tree, format }: PackageRevision): Promise<void> {
  const stray = [
    ...((await readText(tree, 'debian/files')).trim() ? ['debian/files'] : []),
    ...(format === QUILT_FORMAT && (await tree.entry('.pc')) ? ['.pc'] : []),
  ];
  if (stray.length > 0) {
    throw new DgitError(`the service cannot build from a commit that has ${stray.join(' and ')}`, {
      hint: `A build leaves that behind. Remove it: ${removal(stray)}`,
    });
  }
  if ((await allSourceOptions(tree)).includes('--tar-ignore') && [...(await tree.files()).keys()].some(isGitignore)) {
    throw new DgitError('the service refuses a bare tar-ignore in debian/source/options where git has a .gitignore', {
      hint: 'Remove that line, or give it a pattern, as in: tar-ignore = .git',
    });
  }
}

async function requireBareBranch(quiltPackage: QuiltPackage, upstream: UpstreamTag): Promise<void> {
  const tree = treeOf(quiltPackage);
  const { objects } = tree;
  const tagged = await upstreamTreeOf(objects, await (await readCommitTree(objects, upstream.commit)).write());
  const paths = (await diffTrees(objects, quiltPackage.orig, tagged, isGitignore)).map(({ path }) => path);
  if (paths.length > 0) {
    throw new DgitError(`the orig differs from the tag ${upstream.name} in ${abbreviateList(paths)}`, {
      hint: 'Name the right tag with --upstream=TAG, or upload from the orig: dgit push-source --quilt=baredebian+tarball',
    });
  }
  // The service leaves them in its work tree, where they stop gbp from applying the series.
  const upstreamNames = await (await readCommitTree(objects, upstream.commit)).list();
  const others = (await namesBesideDebian(tree)).filter((name) => !upstreamNames.has(name));
  if (others.length > 0 && (await readSeries(tree)).length > 0) {
    throw new DgitError(`the service fails on a bare branch that has ${abbreviateList(others)} beside debian/`, {
      hint: `Remove that: ${removal(others)}\n${PUSH_SOURCE}`,
    });
  }
}

async function splitView(
  quiltPackage: QuiltPackage,
  mode: QuiltMode,
  upstream: UpstreamTag,
  signature: Signature,
): Promise<CommitId> {
  const bareUpstream = mode === 'baredebian' ? ({ ...upstream, origin: 'tag' } as const) : undefined;
  const mechanical = await findMechanicalChanges(quiltPackage, mode, bareUpstream);
  if (mechanical.length > 0) {
    throw new DgitError(
      `the service needs git to equal the orig and the package exactly, but it differs in ${describeMechanicalChanges(mechanical)}`,
      { hint: PUSH_SOURCE },
    );
  }
  if (bareUpstream) await requireBareBranch(quiltPackage, upstream);
  const view = await buildView(quiltPackage, { mode, signature, bareUpstream, mechanical });
  if (mode !== 'dpm') {
    const tree = treeOf(quiltPackage);
    const { orig, applied } = await baselineOf(quiltPackage, await shippedFiles(tree), 'unapplied');
    if (applied !== orig) await applySeriesWithGit(quiltPackage.patcher.repository, await withDebian(orig, tree));
  }
  return view;
}

/** Why the patch that Debian's dgit makes for these changes would not apply. */
async function flawOfPatch(objects: ObjectStore, before: TreeId, after: TreeId): Promise<string | undefined> {
  const changes = await diffTrees(objects, before, after);
  const [binary] = (await binariesToShip(objects, changes)).keys();
  if (binary !== undefined) return `${binary} is binary`;
  const isRemoving = changes.some((change) => !change.after);
  for (const change of changes) {
    const mayBeRenamed = isRemoving && !change.before && change.path.includes(' ');
    const reason =
      typeObstacle(change) ?? contentObstacle(change) ?? (mayBeRenamed ? 'a new name with a space' : undefined);
    if (reason) return `${change.path}: ${reason}`;
  }
  return undefined;
}

/** Refuses a patch that the service would add to the series, or a series that it could not add to. */
async function requireAddable(tree: Tree, before: TreeId, { commit, upstreamTree }: Step): Promise<void> {
  if (/[^\n]$/.test(await readText(tree, SERIES_PATH)))
    throw new DgitError(`the service cannot add to ${SERIES_PATH}, which has no final newline`, { hint: FIX_UP_HERE });
  const quotesDiff = /\n--- \S.*\n\+\+\+ /.test(commit.message);
  const flaw = quotesDiff ? 'its message quotes a diff' : await flawOfPatch(tree.objects, before, upstreamTree);
  if (flaw)
    throw new DgitError(`the service cannot make a patch of ${shortId(commit.id)}: ${flaw}`, { hint: FIX_UP_HERE });
}

function refuseUnlisted(binaries: readonly string[]): void {
  if (binaries.length === 0) return;
  throw new DgitError(`debian/source/include-binaries does not list ${abbreviateList(binaries)}`, {
    hint: 'The service does not add to that list. To do so here: dgit quilt-fixup',
  });
}

async function appliedView(original: QuiltPackage, mode: QuiltMode, signature: Signature): Promise<CommitId> {
  const { patcher } = original;
  const { objects } = patcher.repository;
  const sign = async (): Promise<Signature> => signature;
  const fixUpIn = async (chosen: QuiltMode): Promise<CommitId> => {
    const { tip, newBinaries } = await fixUp(original, { mode: chosen, sign, abbreviation: 'fixed' });
    refuseUnlisted(newBinaries);
    if (chosen === 'smash' && tip !== original.head.id) {
      const { baseline, upstreamTree } = await findPending(original);
      await requireAddable(treeOf(original), baseline.applied, { commit: original.head, upstreamTree });
    }
    return tip;
  };
  if ((mode !== 'linear' && mode !== 'try-linear') || (await wantsSingleDebianPatch(treeOf(original))))
    return fixUpIn(mode);

  const exported = mode === 'linear' ? await debrebaseMakePatches(patcher, original.head, sign) : undefined;
  const quiltPackage = exported ? { ...original, head: await readCommit(objects, exported) } : original;
  const { head, entry } = quiltPackage;
  const tree = treeOf(quiltPackage);
  const pending = await findPending(quiltPackage);
  await checkPending(quiltPackage, pending);
  refuseUnlisted([...pending.binaries.keys()]);
  const { applied } =
    pending.formerBinaries.length > 0
      ? await baselineOf(quiltPackage, await shippedFiles(tree), 'applied')
      : pending.baseline;
  const { steps, deadEnds } = await findServiceSteps(objects, head, applied);
  if (!steps) {
    // Where our own fixup fails too, it explains more.
    const smashed = await fixUpIn(mode === 'linear' ? mode : 'smash');
    if (mode !== 'linear') return smashed;
    throw new DgitError(`the service cannot make linear patches of this history:${abbreviateLines(deadEnds, 5)}`, {
      hint: FIX_UP_HERE,
    });
  }
  if (steps.length === 0) return head.id;

  const requests: PatchRequest[] = [];
  for (const step of steps) {
    await requireAddable(tree, requests.at(-1)?.upstreamTree ?? applied, step);
    requests.push({ ...(await describeCommit(patcher, step.commit, entry.version)), upstreamTree: step.upstreamTree });
  }
  const { patchedTree } = await addPatches(patcher, tree, applied, requests, 'fixed');
  await requireReproduced(quiltPackage, patchedTree, pending.upstreamTree);
  return commitTree(tree, [head.id], signature, FIXUP_MESSAGE);
}

/** What a package that is not native is made of. The workspace's `origDirectory` holds the origs. */
export interface ServiceInputs {
  readonly upstream: UpstreamTag;
  readonly origs: readonly Orig[];
}

/** Writes objects, and moves no ref. */
export async function toServiceView(
  workspace: Workspace,
  revision: PackageRevision,
  mode: QuiltMode,
  inputs: ServiceInputs | undefined,
): Promise<CommitId> {
  const { importer, repository } = workspace;
  const { commit: head, entry, tree, format } = revision;
  await refuseStrayFiles(revision);
  if (!inputs) return head.id;
  if (format !== QUILT_FORMAT) {
    await checkFormatOne(workspace, revision, false);
    return head.id;
  }
  await refuseVendorSeries(tree, importer.vendors);
  const quiltPackage = { patcher: importer, head, entry, orig: await origTree(importer, inputs.origs), force: false };
  const identity = changelogIdentity(entry);
  const signature = { author: identity, committer: identity };
  try {
    return await (isSplittingMode(mode)
      ? splitView(quiltPackage, mode, inputs.upstream, signature)
      : appliedView(quiltPackage, mode, signature));
  } catch (error) {
    await repository.objects.flushAll();
    throw error;
  } finally {
    await repository.objects.flush();
  }
}
