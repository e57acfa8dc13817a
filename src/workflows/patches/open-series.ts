// Finds the layout and the patches of the checked-out branch, for work that changes its series.
import { checkWorkTree } from '../../build/preconditions.ts';
import { splitVersion } from '../../debian/version.ts';
import { readCommit, userSignature } from '../../git/commit.ts';
import { currentBranch, type RefName } from '../../git/refs.ts';
import { detectLayout, type LayoutRequest } from '../../packaging/layout/detect.ts';
import { filesFitMode } from '../../packaging/layout/files.ts';
import { refusePatchQueue } from '../../packaging/layout/gbp-signs.ts';
import { continuesDgitView } from '../../packaging/layout/history.ts';
import type { Layout } from '../../packaging/layout/layout.ts';
import { type OpenedPackage, openQuiltPackage } from '../../packaging/origs/quilt-package.ts';
import { refuseGitOperation } from '../../packaging/rebase/checkout.ts';
import { refuseUnfinishedEditing } from '../../packaging/rebase/state.ts';
import { type PackageRevision, readRevision } from '../../packaging/revision.ts';
import { toDgitView, type ViewRequest } from '../../packaging/view/dgit-view.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { overlay, shippedFiles } from '../../quilt/binaries.ts';
import { type KnownLayout, readStack, type Stack } from '../../quilt/editing/stack.ts';
import { isDebrebaseBranch } from '../../quilt/fixup/debrebase.ts';
import { fixUp } from '../../quilt/fixup/fixup.ts';
import { findPending } from '../../quilt/fixup/pending.ts';
import { wantsSingleDebianPatch } from '../../quilt/fixup/single-debian-patch.ts';
import { isSplittingMode, QUILT_FORMAT } from '../../quilt/mode.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { type QuiltPackage, treeOf } from '../../quilt/quilt-package.ts';
import { readSeries } from '../../quilt/series.ts';
import { DgitError } from '../../system/error.ts';

/** How the branch is to be read. */
export interface SeriesRequest {
  readonly layout: LayoutRequest;
  readonly view: ViewRequest;
}

/** HEAD, before any fixup. */
export interface OpenedBranch extends OpenedPackage {
  readonly workspace: Workspace;
  readonly revision: PackageRevision;
  readonly layout: Layout;
  /** `layout`, with one that is unknown or has no series taken as patches-applied. */
  readonly layoutName: KnownLayout;
  readonly view: ViewRequest;
}

export const NO_SERIES_HINT = `Commit your changes to the upstream files themselves, or set debian/source/format to ${QUILT_FORMAT}.`;

/** `allowChanges` lets uncommitted changes through, and `allowDiff` a 1.0 package that has a diff. */
export async function openBranch(
  workspace: Workspace,
  request: SeriesRequest,
  { allowChanges = false, allowDiff = false } = {},
): Promise<OpenedBranch> {
  const { repository, host } = workspace;
  refuseUnfinishedEditing(repository.location);
  refuseGitOperation(repository);
  await refusePatchQueue(workspace);
  const revision = await readRevision(workspace);
  const { source, version } = revision.entry;
  const layout = await detectLayout(workspace, revision, request.layout);
  const { format } = layout;
  const isDiff = allowDiff && format === '1.0' && splitVersion(version).revision !== undefined;
  if (allowDiff && !isDiff && ['1.0', '3.0 (native)'].includes(format)) {
    throw new DgitError(`${source} ${version} is a native package, which has no upstream`, {
      hint: 'Commit the changes themselves, and give them a version: dgit changelog --new-version=VERSION',
    });
  }
  if (format !== QUILT_FORMAT && !isDiff) {
    throw new DgitError(`dgit ${host.command} needs format ${QUILT_FORMAT}, but this package is ${format}`, {
      hint: NO_SERIES_HINT,
    });
  }
  await checkWorkTree(repository, allowChanges);
  return withOrigs(workspace, revision, layout, request);
}

/** The rest of `openBranch`, for a caller that has the layout, and has checked the work tree in its own way. */
export async function withOrigs(
  workspace: Workspace,
  revision: PackageRevision,
  layout: Layout,
  request: SeriesRequest,
): Promise<OpenedBranch> {
  const opened = await openQuiltPackage(workspace, revision, request.view);
  if (layout.fault) throw layout.fault;
  const layoutName = layout.name === 'unapplied' || layout.name === 'bare' ? layout.name : 'applied';
  if (layout.format === QUILT_FORMAT && layoutName === 'applied')
    await refuseManagedBranch(workspace, revision, layout);
  return { ...opened, workspace, revision, layout, layoutName, view: request.view };
}

/** git-dpm and git-debrebase cannot go on from our commits. That need not stop someone who has only cloned the package. */
async function refuseManagedBranch(
  { repository, reporter }: Workspace,
  revision: PackageRevision,
  { mode, modeEvidence }: Layout,
): Promise<void> {
  const isDpm = mode === 'dpm' || (await revision.tree.entry('debian/.git-dpm'));
  if (!isDpm && !(await isDebrebaseBranch(repository.objects, revision.commit))) return;
  // A package made with git-dpm ships that file, so every import has it.
  if (isDpm && mode !== 'dpm' && (await continuesDgitView(repository, revision))) return;
  const program = isDpm ? 'git-dpm' : 'git-debrebase';
  const message = `${program} keeps its own record of this branch's patches, and cannot go on from a change that dgit makes`;
  const isClone = (await currentBranch(repository))?.startsWith('refs/heads/dgit/');
  if (isClone || modeEvidence.kind === 'option') return reporter.warn(message);
  throw new DgitError(message, { hint: `Use ${program} for this. Or, to do without it, add --quilt=${mode}.` });
}

/**
 * The series, after the commits that are not yet patches have become so. Moves no ref. `allowStrays` is for work that
 * takes stray changes out of a patches-unapplied branch.
 */
export async function openSeries(branch: OpenedBranch, { allowStrays = false } = {}): Promise<Stack> {
  const { workspace, quiltPackage, layout, layoutName } = branch;
  const { repository, reporter } = workspace;
  const { patcher, orig } = quiltPackage;
  let start = quiltPackage.head;
  if (layout.format !== QUILT_FORMAT) return readStack(patcher, start, layoutName, orig);
  if (isSplittingMode(layout.mode) || layoutName !== 'applied') {
    // Here nothing else warns of lines that dpkg-source reads otherwise than they look.
    await readSeries(branch.revision.tree, patcher.limits, reporter);
    // Making the view fails with an account of what is wrong with the tree.
    const mayDiffer = layoutName === 'bare' || (layoutName === 'unapplied' && allowStrays);
    if (!mayDiffer && layout.split && !(await filesFitMode(quiltPackage, layout.mode)))
      await toDgitView(workspace, branch.revision, layout, branch.view);
  } else if (await needsFixup(quiltPackage)) {
    const mode = layout.mode === 'nocheck' ? 'linear' : layout.mode;
    const fixing = fixUp(quiltPackage, { mode, sign: () => userSignature(repository), abbreviation: 'repository' });
    const { tip, newPatches } = await fixing.catch(async (error: unknown) => {
      await repository.objects.flushAll();
      throw error;
    });
    for (const name of newPatches) reporter.info(`your commits make the new patch ${name}`);
    start = await readCommit(repository.objects, tip);
  }
  const shipped = await shippedFiles(treeOf({ patcher, head: start }));
  return readStack(patcher, start, layoutName, await overlay(repository.objects, orig, shipped));
}

/** Fixup refuses some series, such as one that makes a symlink, and editing is the way to mend those. */
async function needsFixup(quiltPackage: QuiltPackage): Promise<boolean> {
  const pending = await unlessFaulty(findPending(quiltPackage));
  if (!pending || (await treeOf(quiltPackage).entry('.pc'))) return true;
  return pending.changes.length + pending.binaries.size + pending.formerBinaries.length > 0;
}

/** For the commands that shape the series, whose work the next fixup would squash. */
export async function refuseSinglePatch({ revision, layout }: OpenedBranch): Promise<void> {
  if (layout.mode !== 'single' && !(await wantsSingleDebianPatch(revision.tree))) return;
  throw new DgitError('this package keeps all of its changes in one patch, which is written afresh for each build', {
    hint: 'Change the upstream files with ordinary commits, as with "git apply --index FILE && git commit".',
  });
}

export async function requireBranch({ repository, host }: Workspace): Promise<RefName> {
  const branch = await currentBranch(repository);
  if (branch) return branch;
  throw new DgitError(`dgit ${host.command} needs a branch to return to, but HEAD is detached`, {
    hint: 'Make one: git switch -c NAME',
  });
}
