// What the commands that change the series share: finding the branch's layout and patches, and committing the result.
import { checkWorkTree } from '../../build/preconditions.ts';
import { splitVersion } from '../../debian/version.ts';
import { advanceHead, switchFiles } from '../../git/checkout/work-tree.ts';
import { readCommit } from '../../git/commit.ts';
import { shortId, type ObjectId } from '../../git/object.ts';
import { currentBranch, HEAD, updateRefs, type RefName } from '../../git/refs.ts';
import { userSignature } from '../../git/user-identity.ts';
import { overlay, shippedFiles } from '../../quilt/binaries.ts';
import { refuseGitOperation } from '../../quilt/editing/excursion.ts';
import type { Place } from '../../quilt/editing/operations.ts';
import type { PatchOutcome, Rewritten } from '../../quilt/editing/outcome.ts';
import { findStep, readStack, type Stack } from '../../quilt/editing/stack.ts';
import { refuseUnfinishedEditing, type Layout } from '../../quilt/editing/state.ts';
import { unlessFaulty } from '../../quilt/effect.ts';
import { isDebrebaseBranch } from '../../quilt/fixup/debrebase.ts';
import { fixUp } from '../../quilt/fixup/fixup.ts';
import { findPending } from '../../quilt/fixup/pending.ts';
import { wantsSingleDebianPatch } from '../../quilt/fixup/single-debian-patch.ts';
import { isBareDebianMode, isSplittingMode, isUnappliedMode, QUILT_FORMAT, type QuiltMode } from '../../quilt/mode.ts';
import { continuesDgitView } from '../../quilt/remembered-mode.ts';
import { readSeries } from '../../quilt/series.ts';
import { annotation, commitTree, treeOf, type Subject } from '../../quilt/subject.ts';
import { hasLayoutOf } from '../../quilt/view/view.ts';
import { DgitError, explain } from '../../system/error.ts';
import { usageError, type Invocation } from '../invocation.ts';
import { startPackageSession, type Session } from '../session.ts';
import { readHead } from './head.ts';
import type { LocatedOrigs } from './origs.ts';
import { chooseQuiltMode, type QuiltChoice } from './quilt-mode.ts';
import { planQuiltFixup } from './quilt.ts';
import { openSubject } from './subject.ts';

export interface Editing {
  readonly session: Session;
  readonly choice: QuiltChoice;
  /** HEAD, before any fixup. */
  readonly subject: Subject;
  readonly located: LocatedOrigs;
  readonly layout: Layout;
}

export async function startEditing(
  invocation: Invocation,
  { allowChanges = false, allowDiff = false } = {},
): Promise<Editing> {
  const { reporter } = invocation;
  const session = await startPackageSession(invocation);
  refuseUnfinishedEditing(session.repository.location);
  refuseGitOperation(session.repository);
  const choice = await chooseQuiltMode(invocation, session);
  const packaged = await readHead(session);
  const isDiff = allowDiff && choice.format === '1.0' && splitVersion(packaged.entry.version).revision !== undefined;
  if (allowDiff && !isDiff && ['1.0', '3.0 (native)'].includes(choice.format)) {
    throw new DgitError(
      `${packaged.entry.source} ${packaged.entry.version} is a native package, which has no upstream`,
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
  await checkWorkTree(session.repository, reporter, allowChanges);
  const { subject, located } = await openSubject(invocation, session, packaged);
  if (isDiff) return { session, choice, subject, located, layout: 'applied' };
  const mode = (await isGbpTreeWithoutPatches(subject, choice)) ? 'gbp' : choice.mode;
  if (mode !== choice.mode) reporter.info('using --quilt=gbp, from debian/gbp.conf');
  if (!isUnappliedMode(mode)) await refuseManagedBranch(invocation, subject, mode);
  return { session, choice: { ...choice, mode }, subject, located, layout: layoutOf(mode) };
}

/** git-dpm and git-debrebase cannot go on from our commits. That need not stop someone who has only cloned the package. */
async function refuseManagedBranch(
  { options, reporter }: Invocation,
  subject: Subject,
  mode: QuiltMode,
): Promise<void> {
  const { repository } = subject.patcher;
  const isDpm = mode === 'dpm' || (await treeOf(subject).entry('debian/.git-dpm'));
  if (!isDpm && !(await isDebrebaseBranch(repository.objects, subject.head))) return;
  // A package made with git-dpm ships that file, so every import has it.
  if (isDpm && mode !== 'dpm' && (await continuesDgitView(repository, subject.head.id))) return;
  const program = isDpm ? 'git-dpm' : 'git-debrebase';
  const message = `${program} keeps its own record of this branch's patches, and cannot go on from a change that dgit makes`;
  const isClone = (await currentBranch(repository))?.startsWith('refs/heads/dgit/');
  if (isClone || options.quiltMode !== undefined) return reporter.warn(message);
  throw new DgitError(message, { hint: `Use ${program} for this. Or, to do without it, add --quilt=${mode}.` });
}

function layoutOf(mode: QuiltMode): Layout {
  return isBareDebianMode(mode) ? 'bare' : isUnappliedMode(mode) ? 'unapplied' : 'applied';
}

/** With no patches both layouts look alike, and the first patch decides. */
async function isGbpTreeWithoutPatches(subject: Subject, { evidence }: QuiltChoice): Promise<boolean> {
  const tree = treeOf(subject);
  if (evidence !== 'the default' || !(await tree.entry('debian/gbp.conf'))) return false;
  if ((await readSeries(tree)).length > 0 || !(await hasLayoutOf(subject, 'gbp'))) return false;
  return !(await continuesDgitView(subject.patcher.repository, subject.head.id));
}

/** The series, after the commits that are not yet patches have become so. Moves no ref. */
export async function openStack(invocation: Invocation, editing: Editing): Promise<Stack> {
  const { session, subject, choice, layout } = editing;
  const { repository } = session;
  let start = subject.head;
  if (choice.format !== QUILT_FORMAT) return readStack(subject.patcher, start, layout, subject.orig);
  if (isSplittingMode(choice.mode)) {
    // This explains what is wrong with the tree.
    if (layout !== 'bare' && !(await hasLayoutOf(subject, choice.mode)))
      await planQuiltFixup(invocation, session, { ...choice, split: true });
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
async function needsFixup(subject: Subject): Promise<boolean> {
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

export async function requireBranch({ repository }: Session, command: string): Promise<RefName> {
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
  { repository }: Session,
  parent: ObjectId,
  { tree, outcomes }: Rewritten,
  summary: string,
): Promise<ObjectId> {
  if ((await tree.write()) === (await readCommit(tree.objects, parent)).tree) return parent;
  const lines = describeOutcomes(outcomes);
  for (const line of lines) reporter.info(line);
  const message = [summary, lines.join('\n'), annotation(command.replace(' ', '-'))].filter(Boolean).join('\n\n');
  return commitTree(tree, [parent], await userSignature(repository), message);
}

/** Fast-forwards HEAD by `move`, and says so. A dry run only says it. */
export async function conclude(
  { command, options, reporter }: Invocation,
  { session, subject: { head } }: Editing,
  tip: ObjectId,
  move = (): Promise<void> => advanceHead(session.repository, head.id, tip, `dgit ${command}`),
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
  const { repository } = editing.session;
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
