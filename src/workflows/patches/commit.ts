// The plan that the one-step patch commands share: new commits on top of HEAD, to which the branch is fast-forwarded.
import { ownCommitMark } from '../../debian/dgit-marks.ts';
import { readCommit, userSignature } from '../../git/commit.ts';
import { shortId, type CommitId, type TreeId } from '../../git/object.ts';
import { runOperation } from '../../git/operation/operation.ts';
import { HEAD } from '../../git/refs.ts';
import { readGbpConf } from '../../packaging/gbp-conf.ts';
import { stagedTree } from '../../packaging/rebase/checkout.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { readStack, type Rewritten, type Stack } from '../../quilt/editing/stack.ts';
import { commitTree } from '../../quilt/quilt-package.ts';
import { removeTree } from '../../system/scratch.ts';
import type { ChangelogItem } from './changelog-item.ts';

export interface SeriesCommit {
  readonly tip: CommitId;
  /** A line for each patch that changes. */
  readonly changes: readonly string[];
}

export interface PatchesPlan extends SeriesCommit {
  readonly head: CommitId;
  /** Why there is nothing to do, where `tip` is `head`. */
  readonly idleReason?: string;
  /** The index, if `tip` takes in what is staged. `dgit undo` gives that back. */
  readonly staged?: TreeId;
  /** A file in the work tree, perhaps untracked, that `tip` takes in. `dgit undo` gives it back staged. */
  readonly adoptedPath?: string;
  /** A file with what the user typed, which is kept until it is committed. */
  readonly draft?: string;
}

/** Commits on `parent`, unless it has that tree already. `restored` are upstream files that were put back. */
export async function commitSeriesChange(
  { repository, host }: Workspace,
  parent: CommitId,
  { tree, outcomes }: Rewritten,
  { subject, bugs = [] }: ChangelogItem,
  restored: readonly string[] = [],
): Promise<SeriesCommit> {
  if ((await tree.write()) === (await readCommit(tree.objects, parent)).tree) return { tip: parent, changes: [] };
  const changes = [...outcomes, ...restored.map((name) => ({ name, status: 'restored' }))].flatMap(
    ({ status, name }) => (status === 'kept' ? [] : `${status.padEnd(9)} ${name}`),
  );
  const mark = ownCommitMark(host.command.replace(' ', '-'));
  // The body is for readers of the log, and not for the changelog.
  const tags = (await readGbpConf(repository, tree)).boolean('dch', 'full') ? [...bugs, 'Gbp-Dch: Short'] : bugs;
  const message = [subject, changes.join('\n'), tags.join('\n'), mark].filter(Boolean).join('\n\n');
  return { tip: await commitTree(tree, [parent], await userSignature(repository), message), changes };
}

/** The stack as a commit of `commitSeriesChange` has it, for a further change. */
export async function stackAt({ patcher, layout, base }: Stack, tip: CommitId): Promise<Stack> {
  return readStack(patcher, await readCommit(patcher.repository.objects, tip), layout, base);
}

/** Two commits in a row, as one step. A patch that both refresh is reported once. */
export function joinCommits(first: SeriesCommit, second: SeriesCommit): SeriesCommit {
  return { tip: second.tip, changes: [...new Set([...first.changes, ...second.changes])] };
}

function report({ reporter }: Workspace, plan: PatchesPlan, closing: string): void {
  const { head, tip, changes, idleReason = 'the patches are like that already' } = plan;
  for (const line of tip === head ? [`nothing to do: ${idleReason}`] : [...changes, closing]) reporter.info(line);
}

export async function describePatchesPlan(workspace: Workspace, plan: PatchesPlan): Promise<void> {
  report(workspace, plan, `would commit that as ${shortId(plan.tip)}`);
}

export async function applyPatchesPlan(workspace: Workspace, plan: PatchesPlan): Promise<void> {
  const { repository, host } = workspace;
  const { head, tip, adoptedPath, draft } = plan;
  const closing = `dgit ok: committed as ${shortId(tip)}`;
  if (tip !== head) {
    // An operation never replaces an untracked file. If we are stopped after this, the same command takes it staged.
    if (adoptedPath) await repository.git(['add', '--force', '--', `:(literal)${adoptedPath}`]);
    const staged = adoptedPath ? await stagedTree(repository) : plan.staged;
    if (staged) repository.recorder?.noteStagedTree(staged);
    await runOperation(repository, {
      reason: `dgit ${host.command}`,
      files: { from: staged ?? head, to: tip },
      refs: [{ ref: HEAD, from: head, to: tip }],
      closing,
    });
  }
  if (draft) removeTree(draft);
  report(workspace, plan, closing);
}
