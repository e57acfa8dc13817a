import { dirname } from 'node:path';
import { withPatchesApplied } from '../build/applied-patches.ts';
import { buildpackageChangesOptions, parseBuildType } from '../build/build-type.ts';
import { DPKG_SOURCE_IGNORES } from '../dsc/build/dpkg-tools.ts';
import type { Invocation } from './invocation.ts';
import { mergeResults, requirePrograms, runBuilder } from './steps/binary-build.ts';
import {
  type Build,
  buildSourceOnly,
  checkAndClean,
  fixUpAndBuildSource,
  fixUpOnly,
  openBuild,
  reportSuccess,
} from './steps/build.ts';
import { hasUnappliedPatches } from '../workflows/build/clean.ts';

/** A package's own debian/rules decides where its binaries go, and the source must be with them. */
function intoParentDirectory(build: Build): Build {
  const directory = dirname(build.workspace.repository.location.top);
  if (build.directory !== directory) {
    build.invocation.reporter.warn(
      `build-products-dir is set, but dpkg-buildpackage cannot use it; files will go to .. (${directory})`,
    );
  }
  return { ...build, directory };
}

export async function run(invocation: Invocation): Promise<void> {
  const { source, binaryOption, rest } = parseBuildType(invocation.operands);
  const build = intoParentDirectory(await openBuild(invocation));
  if (!binaryOption) return buildSourceOnly(build);

  const { repository } = build.workspace;
  requirePrograms(repository.programs, 'dpkg-buildpackage', source);
  await checkAndClean(build, { inWorkTree: true, merges: source });
  await (source ? fixUpAndBuildSource(build) : fixUpOnly(build));

  const since = await build.sinceVersion();
  const { changesOptions } = invocation.options;
  await runBuilder(build, {
    programs: repository.programs,
    name: 'dpkg-buildpackage',
    args: [
      ...DPKG_SOURCE_IGNORES,
      '-us',
      '-uc',
      ...buildpackageChangesOptions(changesOptions),
      ...rest,
      '-nc',
      binaryOption,
      ...(since ? [`-v${since}`] : []),
    ],
    around: hasUnappliedPatches(build.choice) ? (work) => withPatchesApplied(repository, work) : undefined,
  });
  if (!source) return reportSuccess(build, 'build successful');
  await mergeResults(build, { isError: false, hint: 'Check the options given to dpkg-buildpackage.' });
}
