import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { unapplyingPatchesAfter } from '../build/applied-patches.ts';
import { buildpackageChangesOptions, parseBuildType } from '../build/build-type.ts';
import { splitVersion } from '../debian/version.ts';
import { DPKG_SOURCE_IGNORES } from '../dsc/build/dpkg-tools.ts';
import { findOrigs } from '../dsc/origs.ts';
import { watchRefs } from '../git/undo-recorder.ts';
import { decodeBytes } from '../system/bytes.ts';
import type { Programs } from '../system/programs.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import { shellQuote } from '../system/shell.ts';
import type { Invocation } from './invocation.ts';
import { mergeResults, requirePrograms, runBuilder } from './steps/binary-build.ts';
import { type Build, checkAndClean, fixUpAndBuildSource, fixUpOnly, openBuild, reportSuccess } from './steps/build.ts';
import { hasUnappliedPatches } from '../workflows/build/clean.ts';

const NAME = 'gbp-build';
/** What `--git-tag` and `--git-pristine-tar-commit` change. */
const GBP_REFS = ['refs/tags', 'refs/heads/pristine-tar'];

/** `git-buildpackage` is the program's older name, and is preferred where it exists and nothing else was asked for. */
function gbpPrograms({ invocation, workspace: { repository, distro } }: Build): Programs {
  const { programs } = repository;
  const isReplaced =
    distro.get(`cmd-${NAME}`) !== undefined ||
    invocation.options.programEdits.some(({ program, action }) => program === NAME && action === 'replace');
  if (isReplaced || !programs.isInstalled('git-buildpackage')) return programs;
  return programs.with({ commands: new Map([[NAME, ['git-buildpackage', ...programs.command(NAME).slice(2)]]]) });
}

function lacksOrig({ entry: { source, version }, choice, directory, workspace }: Build): boolean {
  if (choice.format === '3.0 (native)' || splitVersion(version).revision === undefined) return false;
  return [directory, dirname(workspace.repository.location.top)].every(
    (place) => findOrigs(place, source, version).length === 0,
  );
}

/** Only a build takes all of the user's options for the orig, so one is started and stopped by its first hook. */
async function generateOrigs(build: Build, programs: Programs, args: readonly string[]): Promise<void> {
  const { invocation, workspace } = build;
  invocation.reporter.info('there is no orig; asking gbp to make it');
  await withScratchDirectory(workspace.repository.scratchParent, async (scratch) => {
    const marker = join(scratch, 'orig-made');
    const hook = `--git-prebuild=touch ${shellQuote([marker])}; exit 1`;
    const { stdout, stderr } = await programs.run(NAME, [...args, '--git-cleaner=true', hook], { allow: 'any' });
    // The orig may yet come from the archive, and if not, the error will name it.
    if (!existsSync(marker))
      invocation.reporter.warn(`gbp could not make the orig:\n${decodeBytes(stdout)}${stderr}`.trim());
  });
}

export async function run(invocation: Invocation): Promise<void> {
  const { source, binaryOption, rest } = parseBuildType(invocation.operands);
  const build = await openBuild(invocation, 'gbp');
  const { repository } = build.workspace;
  const programs = gbpPrograms(build);
  const merges = source && binaryOption !== undefined;
  if (binaryOption) requirePrograms(programs, NAME, merges);
  await checkAndClean(build, { inWorkTree: binaryOption !== undefined, merges });

  const builder = [
    ...repository.programs.command('dpkg-buildpackage'),
    ...DPKG_SOURCE_IGNORES,
    '-nc',
    binaryOption ?? '-S',
  ];
  const common = ['-us', '-uc', '--git-no-sign-tags', `--git-builder=${shellQuote(builder)}`];
  if (lacksOrig(build)) {
    if (invocation.options.run === 'dry')
      return invocation.reporter.info('would have gbp make the orig, without which a dry run can go no further');
    await generateOrigs(build, programs, [...common, ...rest]);
  }
  const built = source ? await fixUpAndBuildSource(build) : await fixUpOnly(build);
  if (built && !binaryOption) return reportSuccess(build, `source built, results in ${built.dsc} and ${built.changes}`);

  const since = await build.sinceVersion();
  const changes = [...buildpackageChangesOptions(invocation.options.changesOptions), ...(since ? [`-v${since}`] : [])];
  const runGbp = (): Promise<unknown> =>
    runBuilder(build, {
      programs,
      name: NAME,
      args: [...common, ...(source ? [] : ['--git-cleaner=true']), ...changes, ...rest],
      // gbp wants a tree with no changes, and dpkg-buildpackage applies the patches, but leaves them on if it fails.
      around: hasUnappliedPatches(build.choice) ? (work) => unapplyingPatchesAfter(repository, work) : undefined,
    });
  await (invocation.options.run === 'dry' ? runGbp() : watchRefs(repository, GBP_REFS, runGbp));
  if (!source) return reportSuccess(build, 'build successful');
  await mergeResults(build, {
    isError: false,
    hint: "Set --build-products-dir to gbp's export-dir, or to .. if it has none.",
  });
}
