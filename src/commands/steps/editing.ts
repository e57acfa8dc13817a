// What the commands that change the series share: finding the branch's layout and patches, and committing the result.
import { checkWorkTree } from '../../build/preconditions.ts';
import { ownCommitMark } from '../../debian/dgit-marks.ts';
import { splitVersion } from '../../debian/version.ts';
import { advanceHead, switchFiles } from '../../git/checkout/work-tree.ts';
import { readCommit } from '../../git/commit.ts';
import { shortId, type ObjectId } from '../../git/object.ts';
import { currentBranch, HEAD, updateRefs, type RefName } from '../../git/refs.ts';
import { userSignature } from '../../git/user-identity.ts';
import { GBP_CONF } from '../../packaging/gbp-conf.ts';
import { detectLayout } from '../../packaging/layout/detect.ts';
import { filesFitMode } from '../../packaging/layout/files.ts';
import { continuesDgitView } from '../../packaging/layout/history.ts';
import type { Layout } from '../../packaging/layout/layout.ts';
import type { LocatedOrigs } from '../../packaging/origs/obtain.ts';
import { openQuiltPackage } from '../../packaging/origs/quilt-package.ts';
import { readRevision, type PackageRevision } from '../../packaging/revision.ts';
import { toDgitView } from '../../packaging/view/dgit-view.ts';
import { type Workspace, openPackageWorkspace } from '../../packaging/workspace.ts';
import { overlay, shippedFiles } from '../../quilt/binaries.ts';
import { refuseGitOperation } from '../../quilt/editing/excursion.ts';
import type { Place } from '../../quilt/editing/operations.ts';
import type { PatchOutcome, Rewritten } from '../../quilt/editing/outcome.ts';
import { findStep, readStack, type Stack } from '../../quilt/editing/stack.ts';
import { refuseUnfinishedEditing, type KnownLayout } from '../../quilt/editing/state.ts';
import { unlessFaulty } from '../../quilt/effect.ts';
import { isDebrebaseBranch } from '../../quilt/fixup/debrebase.ts';
import { fixUp } from '../../quilt/fixup/fixup.ts';
import { findPending } from '../../quilt/fixup/pending.ts';
import { wantsSingleDebianPatch } from '../../quilt/fixup/single-debian-patch.ts';
import { isSplittingMode, QUILT_FORMAT, type QuiltMode } from '../../quilt/mode.ts';
import { commitTree, treeOf, type QuiltPackage } from '../../quilt/quilt-package.ts';
import { DgitError, explain, usageError } from '../../system/error.ts';
import type { Invocation } from '../invocation.ts';
import { layoutRequest, hostOf, fixupRequest } from '../requests.ts';

export interface Editing {
  readonly workspace: Workspace;
  readonly choice: Layout;
  /** HEAD, before any fixup. */
  readonly subject: QuiltPackage;
  readonly located: LocatedOrigs;
  readonly layout: KnownLayout;
  readonly revision: PackageRevision;
}

export async function startEditing(
  invocation: Invocation,
  { allowChanges = false, allowDiff = false } = {},
): Promise<Editing> {
  const { reporter } = invocation;
  const workspace = await openPackageWorkspace(hostOf(invocation));
  refuseUnfinishedEditing(workspace.repository.location);
  refuseGitOperation(workspace.repository);
  const revision = await readRevision(workspace);
  const choice = await detectLayout(workspace, revision, layoutRequest(invocation));
  const isDiff = allowDiff && choice.format === '1.0' && splitVersion(revision.entry.version).revision !== undefined;
  if (allowDiff && !isDiff && ['1.0', '3.0 (native)'].includes(choice.format)) {
    throw new DgitError(
      `${revision.entry.source} ${revision.entry.version} is a native package, which has no upstream`,
      {
        hint: 'Commit the changes themselves, and give them a version: dch --newversion VERSION',
      },
    );
  }
  if (choice.format !== QUILT_FORMAT && !isDiff) {
    throw new DgitError(
      `dgit ${invocation.command} needs format ${QUILT_FORMAT}, but this package is ${choice.format}`,
      {
        hint: `Commit your changes to the upstream files themselves, or set debian/source/format to ${QUILT_FORMAT}.`,
      },
    );
  }
  await checkWorkTree(workspace.repository, reporter, allowChanges);
  const { quiltPackage: subject, located } = await openQuiltPackage(workspace, revision, fixupRequest(invocation));
  const layout = choice.name === 'unapplied' || choice.name === 'bare' ? choice.name : 'applied';
  if (choice.evidence.kind === 'gbp-conf-without-patches') reporter.info(`using --quilt=gbp, from ${GBP_CONF}`);
  if (!isDiff && layout === 'applied') await refuseManagedBranch(invocation, workspace, revision, choice.mode);
  return { workspace, revision, choice, subject, located, layout };
}

/** git-dpm and git-debrebase cannot go on from our commits. That need not stop someone who has only cloned the package. */
async function refuseManagedBranch(
  { options, reporter }: Invocation,
  { repository }: Workspace,
  revision: PackageRevision,
  mode: QuiltMode,
): Promise<void> {
  const isDpm = mode === 'dpm' || (await revision.tree.entry('debian/.git-dpm'));
  if (!isDpm && !(await isDebrebaseBranch(repository.objects, revision.commit))) return;
  // A package made with git-dpm ships that file, so every import has it.
  if (isDpm && mode !== 'dpm' && (await continuesDgitView(repository, revision))) return;
  const program = isDpm ? 'git-dpm' : 'git-debrebase';
  const message = `${program} keeps its own record of this branch's patches, and cannot go on from a change that dgit makes`;
  const isClone = (await currentBranch(repository))?.startsWith('refs/heads/dgit/');
  if (isClone || options.quiltMode !== undefined) return reporter.warn(message);
  throw new DgitError(message, { hint: `Use ${program} for this. Or, to do without it, add --quilt=${mode}.` });
}

/** The series, after the commits that are not yet patches have become so. Moves no ref. */
export async function openStack(invocation: Invocation, editing: Editing): Promise<Stack> {
  const { workspace, subject, choice, layout } = editing;
  const { repository } = workspace;
  let start = subject.head;
  if (choice.format !== QUILT_FORMAT) return readStack(subject.patcher, start, layout, subject.orig);
  if (isSplittingMode(choice.mode) || layout !== 'applied') {
    // This explains what is wrong with the tree.
    if (layout !== 'bare' && choice.split && !(await filesFitMode(subject, choice.mode)))
      await toDgitView(workspace, editing.revision, choice, fixupRequest(invocation));
  } else if (await needsFixup(subject)) {
    const mode = choice.mode === 'nocheck' ? 'linear' : choice.mode;
    const fixing = fixUp(subject, { mode, sign: () => userSignature(repository), abbreviation: 'repository' });
    // A refusal's hint may name trees for git diff.
    const { tip, newPatches } = await fixing.finally(() => repository.objects.flush());
    for (const name of newPatches) invocation.reporter.info(`your commits make the new patch ${name}`);
    start = await readCommit(repository.objects, tip);
  }
  const shipped = await shippedFiles(treeOf({ ...subject, head: start }));
  return readStack(subject.patcher, start, layout, await overlay(repository.objects, subject.orig, shipped));
}

/** Fixup refuses some series, such as one that makes a symlink, and editing is the way to mend those. */
async function needsFixup(subject: QuiltPackage): Promise<boolean> {
  const pending = await unlessFaulty(findPending(subject));
  if (!pending || (await treeOf(subject).entry('.pc'))) return true;
  return pending.changes.length + pending.binaries.size + pending.formerBinaries.length > 0;
}

/** For the commands that shape the series, whose work the next fixup would squash. */
export async function refuseSinglePatch({ subject, choice }: Editing): Promise<void> {
  if (choice.mode !== 'single' && !(await wantsSingleDebianPatch(treeOf(subject)))) return;
  throw new DgitError('this package keeps all of its changes in one patch, which is written afresh for each build', {
    hint: 'Change the upstream files with ordinary commits, as with "git apply --index FILE && git commit".',
  });
}

export async function requireBranch({ repository }: Workspace, command: string): Promise<RefName> {
  const branch = await currentBranch(repository);
  if (branch) return branch;
  throw new DgitError(`dgit ${command} needs a branch to return to, but HEAD is detached`, {
    hint: 'Make one: git switch -c NAME',
  });
}

function describeOutcomes(outcomes: readonly PatchOutcome[]): string[] {
  return outcomes.filter(({ fate }) => fate !== 'kept').map(({ fate, name }) => `${fate.padEnd(9)} ${name}`);
}

/** Commits on `parent`, unless it has that tree already. */
export async function commitRewritten(
  { command, reporter }: Invocation,
  { repository }: Workspace,
  parent: ObjectId,
  { tree, outcomes }: Rewritten,
  summary: string,
): Promise<ObjectId> {
  if ((await tree.write()) === (await readCommit(tree.objects, parent)).tree) return parent;
  const lines = describeOutcomes(outcomes);
  for (const line of lines) reporter.info(line);
  const message = [summary, lines.join('\n'), ownCommitMark(command.replace(' ', '-'))].filter(Boolean).join('\n\n');
  return commitTree(tree, [parent], await userSignature(repository), message);
}

/** Fast-forwards HEAD by `move`, and says so. A dry run only says it. */
export async function conclude(
  { command, options, reporter }: Invocation,
  { workspace, subject: { head } }: Editing,
  tip: ObjectId,
  move = (): Promise<void> => advanceHead(workspace.repository, head.id, tip, `dgit ${command}`),
): Promise<void> {
  if (tip === head.id) return reporter.info('nothing to do: the patches are like that already');
  if (options.run === 'dry') return reporter.info(`would commit that as ${shortId(tip)}`);
  await move();
  reporter.info(`dgit ok: committed as ${shortId(tip)}`);
}

/** For a `tip` that has taken in what is staged, the tree `staged`. `dgit undo` gives that back. */
export function concludeWithStaged(
  invocation: Invocation,
  editing: Editing,
  tip: ObjectId,
  staged: ObjectId,
): Promise<void> {
  const { repository } = editing.workspace;
  return conclude(invocation, editing, tip, async () => {
    repository.recorder?.noteStagedTree(staged);
    await switchFiles(repository, staged, tip).catch((error: unknown) => {
      throw explain(error, 'cannot update the work tree', 'Put the unstaged changes aside: git stash --keep-index');
    });
    try {
      await updateRefs(
        repository,
        [{ ref: HEAD, from: editing.subject.head.id, to: tip }],
        `dgit ${invocation.command}`,
      );
    } catch (error) {
      await switchFiles(repository, tip, staged);
      throw error;
    }
  });
}

/** What `--before` or `--after` says. */
export function placeOf(invocation: Invocation, stack: Stack): Place | undefined {
  const sides = ['before', 'after'] as const;
  const places = sides.flatMap((side) =>
    (invocation.ownOptions.get(`--${side}`) ?? []).map((typed) => ({ side, other: findStep(stack, typed) })),
  );
  if (places.length > 1) throw usageError(invocation, 'give only one --before or --after');
  return places[0];
}
