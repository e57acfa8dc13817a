import { resolve } from 'node:path';
import { planImportDsc } from '../workflows/import/dsc.ts';
import { applyImport, describeImport, openImportWorkspace } from '../workflows/import/importing.ts';
import type { Invocation } from './invocation.ts';
import { fetchRequest, hostOf, isDryRun } from './requests.ts';

interface Own {
  readonly requireValidSignature: boolean;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { operands, own, programs } = invocation;
  const [file = '', branch = ''] = operands;
  const request = { ...fetchRequest(invocation), branch, requireValidSignature: own.requireValidSignature };
  const workspace = await openImportWorkspace(hostOf(invocation));
  const plan = await planImportDsc(workspace, resolve(programs.cwd, file), request);
  return (isDryRun(invocation) ? describeImport : applyImport)(workspace, plan);
}
