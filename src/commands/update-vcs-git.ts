import { applyVcsGit, describeVcsGit, planVcsGit } from '../workflows/fetch/vcs-git.ts';
import type { Invocation } from './invocation.ts';
import { hostOf, isDryRun } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const words = [...invocation.operands];
  const suites = words[0]?.startsWith('-') ? undefined : words.shift();
  const fetchOptions = words[0] === '-' ? undefined : words.slice(words[0] === '--' ? 1 : 0);
  const plan = await planVcsGit(hostOf(invocation), { source: invocation.options.package, suites, fetchOptions });
  return (isDryRun(invocation) ? describeVcsGit : applyVcsGit)(plan);
}
