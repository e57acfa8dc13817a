import { formatMembers, listMembers } from '../workflows/archive/team.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

interface Own {
  readonly json: boolean;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const [directory = ''] = invocation.operands;
  const members = await listMembers(hostOf(invocation), directory);
  if (invocation.own.json) return invocation.print(`${JSON.stringify({ version: 1, members }, null, 2)}\n`);
  invocation.print(formatMembers(members));
  if (members.length === 0) invocation.reporter.info('the archive has no members; "dgit archive allow" admits one');
}
