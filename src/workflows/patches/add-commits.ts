// Plans `patches add COMMIT...`. Each new patch gets a commit of its own, and so its own item in the changelog.
import { splitVersion } from '../../debian/version.ts';
import { MOVED_INTO_PATCH } from '../../debian/dgit-marks.ts';
import { readCommitTree, type StoredCommit } from '../../git/commit.ts';
import type { TreePair } from '../../git/merge.ts';
import { type CommitId, shortId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Tree } from '../../git/tree.ts';
import { differencesFromOrig, withChangesUndone } from '../../packaging/layout/differences.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { shippedFiles } from '../../quilt/binaries.ts';
import { getField } from '../../quilt/editing/header.ts';
import { freePatchName, type PatchForm } from '../../quilt/editing/new-patch.ts';
import { splitPatch } from '../../quilt/editing/patch-text.ts';
import { rewriteSeries } from '../../quilt/editing/rewrite.ts';
import { checkPatchName, findStep, type Stack } from '../../quilt/editing/stack.ts';
import { namesBesideDebian } from '../../quilt/package-tree.ts';
import type { SeriesStep } from '../../quilt/patched-tree.ts';
import { readSeries } from '../../quilt/series.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import { addedItem } from './changelog-item.ts';
import { commitSeriesChange, joinCommits, type PatchesPlan, type SeriesCommit, stackAt } from './commit.ts';
import { commitsWithin, describeBriefly, type NamedCommit, type Operand, readNamedCommits } from './named-commits.ts';
import { openBranch, type OpenedBranch, openSeries, refuseSinglePatch, type SeriesRequest } from './open-series.ts';
import { patchFormFor, warnOfRenumbering } from './patch-form.ts';
import { pickChange, type Picked, wasAdapted } from './pick.ts';
import { findPlace, indexAt, insertPatch, movePatch, type NamedPlace, refuseListedName } from './rearrange.ts';
import { type StrayChange, undoStrayCommits } from './undo-strays.ts';
import { isUpstreams, locateCommit, releaseCommits } from './upstream-commits.ts';

export interface AddCommitsRequest extends SeriesRequest {
  readonly operands: readonly Operand[];
  /** Only for a single commit. */
  readonly name?: string;
  /** By default the end of the series. */
  readonly place?: NamedPlace;
}

interface Context {
  readonly branch: OpenedBranch;
  readonly form: PatchForm;
  /** See `releaseCommits`. */
  readonly releases: readonly CommitId[];
  /** The named commits that are in the history of those. */
  readonly released: ReadonlySet<CommitId>;
}

/** A commit, and what the branch has of it. With neither `stray` nor `fixedUp`, it is cherry-picked. */
interface Candidate extends NamedCommit {
  readonly stray?: StrayChange;
  /** The patches that quilt fixup has just made of it. A binary file that is shipped whole needs none. */
  readonly fixedUp?: readonly string[];
}

/** Where one commit's patch goes, and the name that the user gave it. */
type Wishes = Pick<AddCommitsRequest, 'name' | 'place'>;

interface Added extends SeriesCommit {
  /** Undefined if the series had the change already. */
  readonly name?: string;
}

const LEAVE_OUT = 'Nothing was changed. Leave that commit out.';

/** A commit of the branch and its revert cancel out. */
function withoutReverted(named: readonly NamedCommit[]): NamedCommit[] {
  const kept: NamedCommit[] = [];
  for (const each of named.toReversed()) {
    const isRevert = ({ commit, isOnBranch }: NamedCommit): boolean =>
      isOnBranch && commit.message.includes(`This reverts commit ${each.commit.id}`);
    const revert = kept.findIndex(isRevert);
    if (revert < 0) kept.unshift(each);
    else kept.splice(revert, 1);
  }
  return kept;
}

/** The paths at which a commit has upstream files that the layout does not allow. */
async function strayPathsAt({ quiltPackage, layoutName }: OpenedBranch, head: StoredCommit): Promise<string[]> {
  if (layoutName !== 'bare')
    return (await differencesFromOrig({ ...quiltPackage, head })).stray.map(({ path }) => path);
  const tree = new Tree(quiltPackage.patcher.repository.objects, head.tree);
  const names = await namesBesideDebian(tree);
  return [...(await tree.files()).keys()].filter((path) => names.includes(path.split('/', 1)[0] ?? ''));
}

async function fixupPatchesOf(branch: OpenedBranch, stack: Stack, named: NamedCommit): Promise<string[] | undefined> {
  const { tree, commit: head } = branch.revision;
  if (stack.start.id === head.id) return undefined;
  const listed = await readSeries(tree);
  const made = stack.steps.filter(({ name }) => !listed.includes(name));
  const own = made.filter((step) => getField(splitPatch(step).header, 'X-Dgit-Generated')?.endsWith(named.commit.id));
  if (own.length > 0) return own.map(({ name }) => name);
  // Fixup may have squashed several commits into one patch, or shipped this one's files whole.
  const picked = await pickChange(stack, named.change, stack.steps.length);
  if (picked.kind !== 'present') return undefined;
  if (picked.holder) return made.includes(picked.holder) ? [picked.holder.name] : undefined;
  const [before, after] = [await shippedFiles(tree), await shippedFiles(new Tree(tree.objects, stack.start.tree))];
  const changes = await diffTrees(tree.objects, named.change.before, named.change.after);
  return changes.some(({ path }) => after.has(path) && !before.has(path)) ? [] : undefined;
}

/** A range on the branch yields only the commits that have a change to give. One that is named by itself always counts. */
async function chooseCandidates(context: Context, stack: Stack, named: readonly NamedCommit[]): Promise<Candidate[]> {
  const { branch, released } = context;
  const idle = named.find(({ isExplicit, change }) => isExplicit && change.before === change.after);
  if (idle) {
    throw new DgitError(`the commit ${describeBriefly(idle.commit)} changes no upstream file`, {
      hint: 'Leave it out: a patch in the series cannot change debian/.',
    });
  }
  const changing = withoutReverted(named).filter(({ change }) => change.before !== change.after);
  const own = changing.filter(({ commit, isOnBranch }) => isOnBranch && !released.has(commit.id));
  const isApplied = stack.layout === 'applied';
  const strays =
    isApplied || own.length === 0
      ? undefined
      : await undoStrayCommits(stack, own, new Set(await strayPathsAt(branch, stack.start)));
  const candidates: Candidate[] = [];
  for (const each of changing) {
    if (strays?.covered.has(each.commit.id)) continue;
    const stray = strays?.changes.get(each.commit.id);
    const fixedUp = isApplied && own.includes(each) ? await fixupPatchesOf(branch, stack, each) : undefined;
    if (stray || fixedUp || each.isExplicit || !each.isOnBranch) candidates.push({ ...each, stray, fixedUp });
  }
  return candidates;
}

/** Leaves out the files that upstream's release has in git but not in the orig, such as its CI settings. */
async function withoutUnshipped({ branch, releases }: Context, stack: Stack, named: NamedCommit): Promise<TreePair> {
  const { repository, reporter } = branch.workspace;
  const { objects } = repository;
  const { before, after } = named.change;
  const packaged = [stack.base, ...stack.steps.slice(-1).map((step) => step.after)].map((id) => new Tree(objects, id));
  const inGit = await Promise.all(releases.map((id) => readCommitTree(objects, id)));
  const anyHas = async (trees: readonly Tree[], path: string): Promise<boolean> =>
    (await Promise.all(trees.map((tree) => tree.entry(path)))).some(Boolean);
  const changes = await diffTrees(objects, before, after);
  const unshipped = [];
  for (const change of changes)
    if (!(await anyHas(packaged, change.path)) && (await anyHas(inGit, change.path))) unshipped.push(change);
  const [commit, paths] = [describeBriefly(named.commit), abbreviateList(unshipped.map(({ path }) => path))];
  if (unshipped.length === changes.length)
    throw new DgitError(`the commit ${commit} changes only ${paths}, which the orig lacks`, { hint: LEAVE_OUT });
  if (unshipped.length > 0) reporter.warn(`${commit}: leaving out the change to ${paths}, which the orig lacks`);
  return { before, after: await (await withChangesUndone(new Tree(objects, after), unshipped)).write() };
}

function refusal(
  { branch, released }: Context,
  { commit, stray }: Candidate,
  picked: Exclude<Picked, { kind: 'picked' }>,
): Error {
  const [what, { upstream }] = [describeBriefly(commit), splitVersion(branch.revision.entry.version)];
  if (picked.kind === 'present' && picked.holder)
    return new DgitError(`the series has the change of ${what} already, in ${picked.holder.name}`, { hint: LEAVE_OUT });
  if (picked.kind === 'present' || released.has(commit.id))
    return new DgitError(`the orig of ${upstream} has the change of ${what} already`, { hint: LEAVE_OUT });
  const rival = picked.rival?.name ?? `the orig of ${upstream}`;
  const operands = [...(commit.parents.length > 1 ? ['-m1'] : []), shortId(commit.id)];
  const steps = [
    ...(stray ? [command`git revert --no-edit ${operands}`] : []),
    'dgit patches edit',
    command`git cherry-pick ${operands}`,
  ];
  return new DgitError(`the commit ${what} conflicts with ${rival} in ${abbreviateList(picked.paths)}`, {
    hint:
      'Nothing was changed. If it needs an earlier commit, name that one first.\n' +
      `To resolve the conflict by hand: ${steps.join(' && ')}\n` +
      'Then commit the result, and run: dgit patches finish',
  });
}

/** The commit, with an Origin field at the end of its message. */
async function withOrigin(
  { branch }: Context,
  { commit, change }: NamedCommit,
  picked: TreePair,
): Promise<StoredCommit> {
  const { workspace, revision } = branch;
  const [isAdapted, location] = await Promise.all([
    wasAdapted(workspace.importer, change, picked),
    locateCommit(workspace, revision, commit.id),
  ]);
  const field = `Origin: ${isAdapted ? 'backport' : 'upstream'}, ${location}`;
  // A patch that upstream took from Debian may still say where it was first from, and a header has one Origin.
  const text = commit.message.replace(/(?<=\n)Origin:/gi, 'Original-Origin:').trimEnd();
  return { ...commit, message: `${text || 'Change from upstream'}\n\n${field}\n` };
}

async function addPicked(context: Context, stack: Stack, candidate: Candidate, wishes: Wishes): Promise<Added> {
  const { branch, form, releases } = context;
  const { workspace, revision } = branch;
  const { repository, reporter } = workspace;
  const { stray } = candidate;
  const { id } = candidate.commit;
  const index = indexAt(stack.steps, wishes.place && findPlace(stack, wishes.place));
  const picked = stray
    ? await pickChange(stack, stray.change, index)
    : await pickChange(stack, await withoutUnshipped(context, stack, candidate), index, id);
  const tree = await withChangesUndone(new Tree(repository.objects, stack.start.tree), stray?.restored ?? []);
  const restored = stray?.restored.map(({ path }) => path);
  if (stray && picked.kind === 'present' && picked.holder) {
    const subject = `Restore the upstream files, as ${picked.holder.name} makes that change`;
    return commitSeriesChange(workspace, stack.start.id, { tree, outcomes: [] }, { subject }, restored);
  }
  if (picked.kind !== 'picked') throw refusal(context, candidate, picked);

  const isFromUpstream = await isUpstreams(repository, id, revision.commit.id, releases);
  const commit = isFromUpstream ? await withOrigin(context, candidate, picked.change) : candidate.commit;
  if (candidate.changesDebian && !candidate.isOnBranch)
    reporter.warn(`${describeBriefly(commit)}: leaving out its changes in debian/`);
  const taken = new Set(stack.steps.map(({ name }) => name));
  const name = wishes.name ?? (await freePatchName(tree, await form.name(commit, index + 1), taken));
  const step: SeriesStep = { name, content: await form.content(commit, name, picked.change), ...picked.change };
  const rewritten = await rewriteSeries(stack, await insertPatch(stack, step, index), { own: await tree.write() });
  // The stray commit is an item already.
  const item = await addedItem(stack.patcher, step, stray && MOVED_INTO_PATCH);
  return { ...(await commitSeriesChange(workspace, stack.start.id, rewritten, item, restored)), name };
}

/** Gives a patch that fixup has made the name and the place that were asked for. */
async function adjustFixedUp(workspace: Workspace, stack: Stack, made: string, wishes: Wishes): Promise<Added> {
  const { name = made, place } = wishes;
  const step = findStep(stack, made);
  const moved = place ? await movePatch(stack, step, findPlace(stack, place)) : stack.steps;
  const rewritten = await rewriteSeries(
    stack,
    moved.map((patch) => (patch.name === made ? { ...patch, name } : patch)),
  );
  const subject = place
    ? `Put ${name} ${place.side} ${findPlace(stack, place).other.name}`
    : `Rename ${made} to ${name}`;
  return { ...(await commitSeriesChange(workspace, stack.start.id, rewritten, { subject })), name };
}

export async function planAddCommits(workspace: Workspace, request: AddCommitsRequest): Promise<PatchesPlan> {
  const { repository, reporter } = workspace;
  const name = request.name === undefined ? undefined : checkPatchName(request.name);
  const branch = await openBranch(workspace, request);
  await refuseSinglePatch(branch);
  const head = branch.revision.commit.id;
  const releases = await releaseCommits(repository, branch.revision);
  const named = await readNamedCommits(repository, request.operands, head, releases);
  let stack = await openSeries(branch, { allowStrays: named.some(({ isOnBranch }) => isOnBranch) });
  const released = await commitsWithin(
    repository,
    named.map(({ commit }) => commit.id),
    releases,
  );
  const context: Context = { branch, form: await patchFormFor(stack), releases, released };
  const candidates = await chooseCandidates(context, stack, named);
  if (candidates.length === 0) {
    throw new DgitError('none of these commits has a change to upstream files that is still to become a patch', {
      hint: 'A range A..B has the commits after A, up to B. To see the patches: dgit patches list',
    });
  }
  if (name !== undefined && candidates.length > 1)
    throw new DgitError(`--name is for one patch, but these are ${candidates.length} commits`, {
      kind: 'usage',
      hint: 'Add them one at a time.',
    });
  if (name !== undefined && !candidates[0]?.fixedUp?.includes(name)) refuseListedName(stack, name);

  let result: SeriesCommit = { tip: stack.start.id, changes: [] };
  let { place } = request;
  const take = async (added: Added): Promise<void> => {
    result = joinCommits(result, added);
    stack = await stackAt(stack, result.tip);
    if (place?.side === 'after' && added.name) place = { side: 'after', patch: added.name };
  };
  for (const candidate of candidates) {
    if (!candidate.fixedUp) await take(await addPicked(context, stack, candidate, { name, place }));
    else if (place || name !== undefined)
      for (const made of candidate.fixedUp) await take(await adjustFixedUp(workspace, stack, made, { name, place }));
  }

  await warnOfRenumbering(stack, stack.steps);
  const left = stack.layout === 'unapplied' ? await strayPathsAt(branch, stack.start) : [];
  if (left.length > 0)
    reporter.warn(
      `the branch still differs from the orig in ${abbreviateList(left)}; add or revert the commits that did that`,
    );
  return { ...result, head };
}
