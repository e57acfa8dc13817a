import { movePatch } from '../quilt/editing/operations.ts';
import { rewriteSeries } from '../quilt/editing/rewrite.ts';
import { findStep } from '../quilt/editing/stack.ts';
import { usageError } from '../system/error.ts';
import type { Invocation } from './invocation.ts';
import { commitRewritten, conclude, openStack, placeOf, startEditing } from './steps/editing.ts';

export async function run(invocation: Invocation): Promise<void> {
  const editing = await startEditing(invocation);
  const stack = await openStack(invocation, editing);
  const step = findStep(stack, invocation.operands[0] ?? '');
  const place = placeOf(invocation, stack);
  if (!place) throw usageError(invocation, 'say where it is to go, with --before or --after');
  const rewritten = await rewriteSeries(stack, await movePatch(stack, step, place));
  const summary = `Move ${step.name} ${place.side} ${place.other.name}`;
  await conclude(
    invocation,
    editing,
    await commitRewritten(invocation, editing.workspace, stack.start.id, rewritten, summary),
  );
}
