import { applyUndoCommand, describeUndoCommand, planUndoCommand } from '../workflows/undo.ts';
import type { Invocation } from './invocation.ts';
import { hostOf, isDryRun } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const host = hostOf(invocation);
  const plan = await planUndoCommand(host);
  return isDryRun(invocation) ? describeUndoCommand(host, plan) : applyUndoCommand(host, plan);
}
