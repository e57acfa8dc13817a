import type { Invocation } from './invocation.ts';
import { mergeResults, requirePrograms, runChrootBuilder } from './steps/binary-build.ts';
import { checkAndClean, fixUpAndBuildSource, openBuild } from './steps/build.ts';

export async function run(invocation: Invocation): Promise<void> {
  const build = await openBuild(invocation);
  const { programs } = build.workspace.repository;
  requirePrograms(programs, 'sbuild', true);
  await checkAndClean(build, { inWorkTree: false, merges: true });
  const { dsc } = await fixUpAndBuildSource(build);
  const args = ['-d', build.suite, ...invocation.operands];
  await runChrootBuilder(build, { programs, name: 'sbuild', args }, '--build-dir', dsc);
  await mergeResults(build, {
    isError: true,
    hint: 'Perhaps you need to pass -A, for Architecture: all packages; or --build-dir names another directory.',
  });
}
