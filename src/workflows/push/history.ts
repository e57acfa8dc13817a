// Which commit is pushed, and what becomes of the user's branch. Only objects are written.
import type { FetchPlan } from '../../archive/fetch.ts';
import { readCommit } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import type { CommitId } from '../../git/object.ts';
import { tagRef, type RefUpdate } from '../../git/refs.ts';
import { type Containment, findProof } from '../../packaging/proof/proof.ts';
import type { Layout } from '../../packaging/layout/layout.ts';
import { isSplittingMode, QUILT_FORMAT } from '../../quilt/mode.ts';
import { DgitError } from '../../system/error.ts';
import { commitPendingPatches, findUnstitched, stitch } from '../../upload/branch-commits.ts';
import type { BranchMove } from '../../upload/journal.ts';
import { makeFastForward, type FastForward } from '../../upload/pseudomerge.ts';
import { isOnSuiteBranch } from '../../upload/publish.ts';
import { parseTag, type PushTags, type Tag } from '../../upload/tags.ts';
import { planFixup, type FixupPlan } from '../fixup.ts';
import { pullCommand, versionToTrust } from './archive-checks.ts';
import { asksForFreshRepository, buildsSource, tagNames, type Push, rewritesHistory } from './context.ts';

export interface ViewPlan extends FixupPlan {
  readonly addsPaths: readonly string[];
}

/** The commit that must equal the source package. A package that is already built gets no new patches. */
export async function planView(push: Push, layout: Layout): Promise<ViewPlan> {
  const { request, workspace, head } = push;
  if (buildsSource(push) || layout.split) {
    return { ...(await planFixup(workspace, push.revision, layout, request.fixup)), addsPaths: [] };
  }
  const { tip, paths } =
    layout.format === QUILT_FORMAT ? await commitPendingPatches(workspace.repository, head) : { tip: head, paths: [] };
  const origDirectory = workspace.buildProductsDirectory;
  return {
    layout,
    head,
    branchTip: tip,
    view: tip,
    newPatches: [],
    newBinaries: [],
    origDirectory,
    addsPaths: paths,
  };
}

export interface HistoryPlan extends FastForward {
  readonly move: BranchMove;
  /** Set if the server has this very push, and only the upload is missing. */
  readonly publishedTags?: PushTags;
}

/** With `--force-reusing-version`: the server's tags, if they stand for what HEAD would be pushed as. */
async function publishedTags(push: Push, view: CommitId, fetched: FetchPlan): Promise<PushTags | undefined> {
  const { serverRefs, canonicalSuite } = fetched;
  const { repository } = push.workspace;
  const read = async (name: string): Promise<Tag | undefined> => {
    const id = serverRefs.get(tagRef(name));
    const object = id && (await repository.objects.find(id));
    return object?.type === 'tag' ? parseTag(object.content) : undefined;
  };
  const archive = await read(tagNames(push).archive);
  if (!archive || asksForFreshRepository(push, archive.content)) return undefined;
  if (!(await isOnSuiteBranch(repository, serverRefs, canonicalSuite, archive.target))) return undefined;
  const [theirs, ours] = await Promise.all([archive.target, view].map((id) => readCommit(repository.objects, id)));
  if (theirs?.tree !== ours?.tree || !(await isAncestor(repository, push.head, archive.target))) return undefined;
  return { archive, dep14: await read(tagNames(push).dep14) };
}

async function stitchIfRebased(
  { workspace: { repository }, branch }: Push,
  { layout, view }: ViewPlan,
  { tip: archive }: FetchPlan,
): Promise<{ tip: CommitId; updates: RefUpdate[] }> {
  const unstitched = await findUnstitched(repository, branch);
  const unchanged = { tip: view, updates: [] };
  if (!unstitched) return unchanged;
  if (layout.format === QUILT_FORMAT && isSplittingMode(layout.mode)) {
    throw new DgitError(`${branch} is an unstitched git-debrebase branch, which does not fit --quilt=${layout.mode}`, {
      hint: 'Use --quilt=linear, or finish the rebase with "git debrebase conclude".',
    });
  }
  if (layout.split || (archive && !(await isAncestor(repository, archive.commit, unstitched.previous))))
    return unchanged;
  return stitch(repository, unstitched, view);
}

async function proveContained(
  { workspace, revision }: Push,
  upload: CommitId,
  { serverRefs }: FetchPlan,
  isSplit: boolean,
): Promise<Containment> {
  const found = await findProof(workspace, { head: revision, upload, serverRefs, isSplit });
  if (found.proof && found.proof.kind !== 'pushed')
    workspace.reporter.info(`HEAD contains the archive's upload, as ${found.proof.origin} shows`);
  return found;
}

export async function planHistory(push: Push, plan: ViewPlan, fetched: FetchPlan): Promise<HistoryPlan> {
  const { request, workspace, head, branch } = push;
  const { split, mode } = plan.layout;
  const moveTo = (commit: CommitId, companions: readonly RefUpdate[]): BranchMove => ({
    branch,
    from: head,
    to: split ? head : commit,
    addsPaths: plan.addsPaths,
    companions,
  });
  const published = await publishedTags(push, plan.view, fetched);
  if (published) {
    const commit = published.archive.target;
    return { commit, forced: false, move: moveTo(commit, []), publishedTags: published };
  }

  const { tip, updates } = await stitchIfRebased(push, plan, fetched);
  const forward = await makeFastForward(workspace.repository, {
    release: push.release,
    changelog: push.revision.changelog,
    view: tip,
    archive: fetched.tip,
    versionToTrust: await versionToTrust(push, fetched),
    findProof: (upload) => proveContained(push, upload, fetched, split),
    pullCommand: pullCommand(push, fetched.canonicalSuite),
    split: split ? { quiltMode: mode } : undefined,
    overwrite: request.overwrite,
    rewritesHistory: rewritesHistory(request),
  });
  // git sends a tag in place of the server's only by force, even where the branch is a fast forward.
  const replacesTags = rewritesHistory(request) && fetched.serverRefs.has(tagRef(tagNames(push).archive));
  return { ...forward, forced: forward.forced || replacesTags, move: moveTo(forward.commit, updates) };
}
