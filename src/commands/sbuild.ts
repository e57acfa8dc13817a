import type { Invocation } from './invocation.ts';
import { mergeResults, requirePrograms, runBuilder } from './steps/binary-build.ts';
import { checkAndClean, fixUpAndBuildSource, openBuild } from './steps/build.ts';

export async function run(invocation: Invocation): Promise<void> {
  const build = await openBuild(invocation);
  const { programs } = build.session.repository;
  requirePrograms(programs, 'sbuild', true);
  await checkAndClean(build, { inWorkTree: false, merges: true });
  const { dsc } = await fixUpAndBuildSource(build);
  const args = ['-d', build.suite, ...invocation.operands, dsc];
  await runBuilder(build, { programs, name: 'sbuild', args, cwd: build.directory });
  await mergeResults(build, {
    isError: true,
    hint: "Perhaps you need to pass -A, for Architecture: all packages; or sbuild's $build_dir is set to another directory.",
  });
}
