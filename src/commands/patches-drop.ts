import { readCommit } from '../git/commit.ts';
import type { ObjectId } from '../git/object.ts';
import { userSignature } from '../git/user-identity.ts';
import { dropPatches } from '../quilt/editing/operations.ts';
import { removePatches, rewriteSeries } from '../quilt/editing/rewrite.ts';
import { resolvePatchName } from '../quilt/editing/stack.ts';
import { followSeries } from '../quilt/follow-series.ts';
import { PatchError } from '../quilt/patch.ts';
import { readSeries } from '../quilt/series.ts';
import { treeOf } from '../quilt/quilt-package.ts';
import { DgitError } from '../system/error.ts';
import type { Invocation } from './invocation.ts';
import { commitRewritten, conclude, openStack, startEditing, type Editing } from './steps/editing.ts';

export async function run(invocation: Invocation): Promise<void> {
  const editing = await startEditing(invocation);
  const resolve = (listed: readonly string[]): string[] => [
    ...new Set(invocation.operands.map((typed) => resolvePatchName(listed, typed))),
  ];
  let stack;
  try {
    stack = await openStack(invocation, editing);
  } catch (error) {
    if (!(error instanceof DgitError && error.cause instanceof PatchError)) throw error;
    const names = resolve(await readSeries(treeOf(editing.subject)));
    if (!names.includes(error.cause.patch)) throw error;
    return conclude(invocation, editing, await dropBroken(invocation, editing, names));
  }
  const names = resolve(stack.steps.map(({ name }) => name));
  const rewritten = await rewriteSeries(stack, await dropPatches(stack, names));
  const tip = await commitRewritten(invocation, editing.workspace, stack.start.id, rewritten, summary(names));
  await conclude(invocation, editing, tip);
}

function summary(names: readonly string[]): string {
  return names.length === 1 ? `Drop ${names[0]}` : `Drop ${names.length} patches`;
}

/** A patch that does not apply has no change to take back, but for what the tree has of an earlier form of it. */
async function dropBroken(
  invocation: Invocation,
  { workspace, subject, layout }: Editing,
  names: string[],
): Promise<ObjectId> {
  const { repository } = workspace;
  const tree = treeOf(subject);
  await removePatches(tree, names);
  const outcomes = names.map((name) => ({ name, fate: 'dropped' as const }));
  const tip = await commitRewritten(invocation, workspace, subject.head.id, { tree, outcomes }, summary(names));
  if (layout !== 'applied') return tip;
  try {
    const head = await readCommit(repository.objects, tip);
    return (await followSeries({ ...subject, head }, () => userSignature(repository))).tip;
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    invocation.reporter.warn(
      `${error.message}\nThe upstream files are unchanged. When that is mended: dgit patches apply`,
    );
    return tip;
  }
}
