import { programCommands } from '../config/program-commands.ts';
import { applyJoin, describeJoin, howToUseJoinedArchive, joinedTitle, planJoin } from '../workflows/archive/join.ts';
import type { Invocation } from './invocation.ts';
import { BATCH_SSH_OPTIONS } from './options.ts';
import { hostOf } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { options, reporter } = invocation;
  const [address = ''] = invocation.operands;
  const host = hostOf(invocation);
  // --batch is about this run, so its options for ssh are not kept.
  const extraSshOptions = options.batch ? BATCH_SSH_OPTIONS : [];
  const edits = options.programEdits.filter(
    ({ program, value }) => program === 'ssh' && !extraSshOptions.includes(value),
  );
  const ssh = edits.length > 0 ? programCommands(edits, []).get('ssh') : undefined;
  const plan = await planJoin(host, { address, ssh, extraSshOptions });
  if (options.run !== 'real') return describeJoin(host, plan);
  await applyJoin(host, plan);
  invocation.print(howToUseJoinedArchive(plan));
  reporter.info(`dgit ok: joined ${joinedTitle(plan)}`);
}
