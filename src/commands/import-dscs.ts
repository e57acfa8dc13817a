import { resolve } from 'node:path';
import { usageError } from '../system/error.ts';
import { planImportHistory } from '../workflows/import/history.ts';
import { applyImport, describeImport, openImportWorkspace } from '../workflows/import/importing.ts';
import type { Invocation } from './invocation.ts';
import { fetchRequest, hostOf, isDryRun } from './requests.ts';

interface Own {
  readonly requireValidSignature: boolean;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { operands, own, programs } = invocation;
  const branch = operands.at(-1) ?? '';
  if (branch.endsWith('.dsc')) throw usageError(invocation, `the last operand must be the branch, not ${branch}`);
  const paths = operands.slice(0, -1).map((operand) => resolve(programs.cwd, operand));
  const request = { ...fetchRequest(invocation), branch, requireValidSignature: own.requireValidSignature };
  const workspace = await openImportWorkspace(hostOf(invocation));
  const plan = await planImportHistory(workspace, paths, request);
  return (isDryRun(invocation) ? describeImport : applyImport)(workspace, plan);
}
