import { changeTeam, describeTeamChange, howToJoin, planAllow, type TeamPlan } from '../workflows/archive/team.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

interface Own {
  readonly sshKey: readonly string[];
  readonly name: string | undefined;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { own, options } = invocation;
  const [directory = '', keyFile = ''] = invocation.operands;
  const host = hostOf(invocation);
  const plan = (): Promise<TeamPlan> =>
    planAllow(host, { directory, keyFile, sshKeyFiles: own.sshKey, name: own.name });
  if (options.run !== 'real') return describeTeamChange(host, await plan());
  const applied = await changeTeam(host, directory, plan);
  if (own.sshKey.length > 0) invocation.print(howToJoin(applied));
}
