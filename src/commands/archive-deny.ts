import { changeTeam, describeTeamChange, planDeny, type TeamPlan } from '../workflows/archive/team.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

interface Own {
  readonly keyOnly: boolean;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const [directory = '', who = ''] = invocation.operands;
  const host = hostOf(invocation);
  const plan = (): Promise<TeamPlan> => planDeny(host, { directory, who, keyOnly: invocation.own.keyOnly });
  if (invocation.options.run !== 'real') return describeTeamChange(host, await plan());
  await changeTeam(host, directory, plan);
}
