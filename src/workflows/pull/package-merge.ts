// Carries out a merge of packages: stops at its conflicts, goes on from them, and commits the result.
import { pulledUploadMark, pullMergeTitle } from '../../debian/dgit-marks.ts';
import { findOrigs } from '../../dsc/origs.ts';
import { readCommit, userSignature } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import { type CommitId, shortId, type TreeId } from '../../git/object.ts';
import { checkFiles } from '../../git/operation/check-files.ts';
import { runOperation } from '../../git/operation/operation.ts';
import { HEAD, type RefUpdate } from '../../git/refs.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Tree } from '../../git/tree.ts';
import { readGbpConf } from '../../packaging/gbp-conf.ts';
import { mergePackages, type PackageMerge } from '../../packaging/merge/merge.ts';
import { packagingOf, readSide } from '../../packaging/merge/side.ts';
import {
  finishRebase,
  readResolution,
  refuseUncommitted,
  showConflict,
  stopAtConflict,
  withResolvedPatch,
} from '../../packaging/rebase/conflict.ts';
import { KINDS, type PullState, readState } from '../../packaging/rebase/state.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { overlay, shippedFiles } from '../../quilt/binaries.ts';
import { withDebian } from '../../quilt/package-tree.ts';
import { commitTree } from '../../quilt/quilt-package.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import { storePristine, usesPristineTar } from '../new-upstream/pristine.ts';
import { upstreamTagMessage, withAnnotatedTags } from '../new-upstream/tag.ts';
import { requireBranch } from '../patches/open-series.ts';
import { describeChange } from './report.ts';

/** A detached HEAD can be pulled into, so long as there is no conflict to leave it for. */
export type Pulling = Omit<PullState, 'branch'> & Partial<Pick<PullState, 'branch'>>;

export interface PackageMergePlan {
  readonly state: Pulling;
  readonly merge: PackageMerge;
  /** What the index holds. */
  readonly checkedOut: CommitId | TreeId;
}

/** What `conflict.patch` is while the files, and not a patch, are being resolved. No patch has a space in its name. */
const THE_FILES = 'the merge of the files';

export async function planContinuedMerge(workspace: Workspace, stopped: PullState): Promise<PackageMergePlan> {
  const { repository, importer } = workspace;
  const [base, ours, theirs] = [
    await readSide(importer, stopped.sides.base),
    await readSide(importer, stopped.sides.ours),
    await readSide(importer, stopped.sides.theirs),
  ];
  const mergeWith = (state: PullState): Promise<PackageMerge> =>
    mergePackages(
      importer,
      { base, ours, theirs },
      { files: state.isSettled ? state.packaging : undefined, patches: new Map(state.resolutions) },
    );
  const { checkedOut, conflict } = await readResolution(repository, stopped);
  let state: PullState = { ...stopped, conflict: undefined };
  if (conflict?.patch === THE_FILES) {
    state = { ...state, isSettled: true, packaging: await settledFiles(workspace, await mergeWith(state), conflict) };
  } else if (conflict) {
    state = { ...(await withResolvedPatch(repository, state, conflict)), isSettled: true };
  }
  return { state, merge: await mergeWith(state), checkedOut };
}

/** The series is still ours at this point, and is about to be merged, so a change to it or its files would be lost. */
async function settledFiles(
  { repository }: Workspace,
  merge: PackageMerge,
  { onto, staged }: { readonly onto: CommitId; readonly staged: TreeId },
): Promise<TreeId> {
  const { objects } = repository;
  if (merge.unpatched === undefined) return staged;
  const files = await packagingOf(new Tree(objects, staged), merge.seriesPaths);
  const merged = await Promise.all(
    [merge.files.sides.ours, merge.files.sides.theirs, files].map((id) => new Tree(objects, id).files()),
  );
  const changes = await diffTrees(objects, (await readCommit(objects, onto)).tree, staged);
  const lost = changes.flatMap(({ path }) => (merged.some((each) => each.has(path)) ? [] : path));
  if (lost.length === 0) return files;
  throw new DgitError(
    `the patches and the upstream files are merged next, so the change to ${abbreviateList(lost)} cannot be kept`,
    {
      hint: `Make it after the pull. To take it back: ${command`git restore -SW --source=${shortId(onto)} -- ${lost.map((path) => `:/${path}`)}`}`,
    },
  );
}

function report({ reporter }: Workspace, { merge }: PackageMergePlan): void {
  for (const change of merge.changes) reporter.info(describeChange(change));
}

export function describePackageMerge(workspace: Workspace, plan: PackageMergePlan): void {
  const { merge, state } = plan;
  report(workspace, plan);
  const stops = merge.files.conflicts.length > 0 || merge.conflict !== undefined;
  workspace.reporter.info(
    `dry run: nothing was changed; ${stops ? 'would stop at the first conflict' : `would merge ${state.upload.version}`}`,
  );
}

/** Shows our branch with their changes to the files being merged in, as `git merge` would. */
async function stopAtFiles(
  workspace: Workspace,
  { merge, checkedOut }: PackageMergePlan,
  state: PullState,
): Promise<never> {
  const { repository } = workspace;
  const { objects } = repository;
  const { sides, conflicts } = merge.files;
  const signature = await userSignature(repository);
  const own = merge.unpatched === undefined ? sides.ours : (await readCommit(objects, state.start)).tree;
  const ours = await overlay(objects, own, await new Tree(objects, sides.ours).files());
  const { source, version } = state.upload;
  const onto = await commitTree(
    new Tree(objects, ours),
    [state.start],
    signature,
    `Ours, before ${source} ${version} is merged\n`,
  );
  const base = await commitTree(new Tree(objects, sides.base), [], signature, 'The base\n');
  const pick = await commitTree(new Tree(objects, sides.theirs), [base], signature, `${source} ${version}\n`);
  const expected = await overlay(objects, ours, await new Tree(objects, merge.files.tree).files());
  await showConflict(repository, state, { name: THE_FILES, checkedOut, onto, pick, expected });
  const { continueCommand, abortCommand } = KINDS.pull;
  throw new DgitError(`your changes conflict with those of ${version} in ${abbreviateList(conflicts)}`, {
    hint: `Resolve that, stage it with "git add", and then: ${continueCommand}\nTo give up: ${abortCommand}`,
  });
}

async function treeForBranch(
  { repository: { objects } }: Workspace,
  { state, merge }: PackageMergePlan,
): Promise<Tree> {
  const merged = new Tree(objects, merge.tree);
  if (state.layout === 'bare') return withDebian((await readCommit(objects, state.start)).tree, merged);
  if (state.layout === 'applied' || !state.branchFiles || merge.unpatched === undefined) return merged;
  return withDebian(
    await overlay(objects, state.branchFiles, await shippedFiles(new Tree(objects, merge.files.tree))),
    merged,
  );
}

async function commitMerge(workspace: Workspace, plan: PackageMergePlan): Promise<CommitId> {
  const { repository } = workspace;
  const { start, upstream: theirs, upload, name } = plan.state;
  const tree = await treeForBranch(workspace, plan);
  const isTheirs = (await tree.write()) === (await readCommit(repository.objects, theirs)).tree;
  if (isTheirs && (await isAncestor(repository, start, theirs))) return theirs;
  const lines = [
    `Take in ${upload.source} ${upload.version}, from the base ${plan.state.baseVersion}.`,
    plan.merge.changes.map(describeChange).join('\n'),
  ];
  const message = [pullMergeTitle(name), ...lines, pulledUploadMark({ ...upload, kind: 'merge' })]
    .filter(Boolean)
    .join('\n\n');
  return commitTree(tree, [...new Set([start, theirs])], await userSignature(repository), message);
}

/** The tags, the upstream branch and pristine-tar, which move together with the packaging branch. */
async function otherRefs(
  workspace: Workspace,
  { state, checkedOut }: PackageMergePlan,
  result: CommitId,
): Promise<RefUpdate[]> {
  const { repository } = workspace;
  const { upload, upstreamRefs, origsCommit, layout } = state;
  if (upstreamRefs.length === 0 && !origsCommit) return [];
  const conf = await readGbpConf(repository, new Tree(repository.objects, state.sides.ours.tree));
  const isStored = origsCommit && (await usesPristineTar(repository, conf, layout));
  // Storing is slow, and is not begun for a merge whose files cannot be checked out.
  if (isStored) await checkFiles(repository, { from: checkedOut, to: result });
  const refs = await withAnnotatedTags(repository, conf, upstreamRefs, (commit) =>
    commit === state.upstream ? `Debian release ${upload.version}` : upstreamTagMessage(upload.version),
  );
  const origs = isStored ? findOrigs(state.origDirectory, upload.source, upload.version) : [];
  return isStored ? [...refs, ...(await storePristine(workspace, conf, origs, origsCommit))] : refs;
}

/** At a conflict it throws, and leaves the work for `planContinuedMerge`. */
export async function applyPackageMerge(workspace: Workspace, plan: PackageMergePlan): Promise<void> {
  const { repository, reporter } = workspace;
  const { merge, checkedOut } = plan;
  const isUnderWay = readState(repository.location) !== undefined;
  const stopping = async (): Promise<PullState> => {
    if (!isUnderWay) await refuseUncommitted(repository);
    const branch = plan.state.branch ?? (await requireBranch(workspace));
    return { ...plan.state, branch, packaging: merge.files.tree, newBase: merge.unpatched ?? plan.state.newBase };
  };
  report(workspace, plan);
  if (merge.files.conflicts.length > 0) return stopAtFiles(workspace, plan, await stopping());
  if (merge.conflict) {
    const { name } = merge.conflict.step;
    const ours = merge.changes.find((change) => change.side === 'ours' && change.step === name);
    // Here the step is what they have changed in a patch that we have removed.
    const isTheirEdit = ours?.kind === 'removed' && merge.conflict.step.amends === undefined;
    const droppable = isTheirEdit ? 'their edit of it' : ours && 'your change';
    return stopAtConflict(workspace, { state: await stopping(), checkedOut, patches: [] }, merge.conflict, droppable);
  }

  const result = await commitMerge(workspace, plan);
  const refs = await otherRefs(workspace, plan, result);
  const { head, branch, upload } = plan.state;
  const closing = `dgit ok: ${upload.version} is merged into HEAD, as ${shortId(result)}`;
  if (isUnderWay && branch)
    await finishRebase(repository, { state: { ...plan.state, branch }, checkedOut }, result, { refs, closing });
  else {
    const moves = [{ ref: HEAD, from: head, to: result }, ...refs];
    await runOperation(repository, {
      reason: KINDS.pull.command,
      files: { from: head, to: result },
      refs: moves,
      closing,
    });
  }
  reporter.info(closing);
}
