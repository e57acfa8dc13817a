import { diffTrees } from '../git/tree-diff.ts';
import { stagedTree } from '../quilt/editing/excursion.ts';
import { amendPatch } from '../quilt/editing/operations.ts';
import { rewriteSeries } from '../quilt/editing/rewrite.ts';
import { findStep } from '../quilt/editing/stack.ts';
import { PATCH_DIRECTORY } from '../quilt/series.ts';
import { DgitError } from '../system/error.ts';
import { shellQuote } from '../system/shell.ts';
import type { Invocation } from './invocation.ts';
import { commitRewritten, concludeWithStaged, openStack, startEditing } from './steps/editing.ts';

export async function run(invocation: Invocation): Promise<void> {
  const editing = await startEditing(invocation, { allowChanges: true });
  const { workspace, subject, layout } = editing;
  if (layout === 'bare')
    throw new DgitError('this branch has no upstream files to stage changes in', { hint: 'Use: dgit patches edit' });
  const staged = await stagedTree(workspace.repository);
  const paths = (await diffTrees(workspace.repository.objects, subject.head.tree, staged)).map(({ path }) => path);
  const ownFile = paths.find((path) => path.startsWith(`${PATCH_DIRECTORY}/`) || path.startsWith('.pc/'));
  if (ownFile !== undefined) {
    throw new DgitError(`a change to ${ownFile} is staged, and a patch cannot take that in`, {
      hint: `Commit it first, or unstage it: git restore --staged ${shellQuote([ownFile])}`,
    });
  }
  if (paths.every((path) => path.startsWith('debian/')))
    throw new DgitError('no change to an upstream file is staged', { hint: 'Stage one first: git add FILE' });

  const stack = await openStack(invocation, editing);
  const step = findStep(stack, invocation.operands[0] ?? '');
  const { patches, packaging } = await amendPatch(stack, step, subject.head.tree, staged);
  const rewritten = await rewriteSeries(stack, patches, { packaging });
  const tip = await commitRewritten(invocation, workspace, stack.start.id, rewritten, `Amend ${step.name}`);
  await concludeWithStaged(invocation, editing, tip, staged);
}
