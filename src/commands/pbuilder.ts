// pbuilder, and cowbuilder, which takes the same arguments.
import { parseBuildType } from '../build/build-type.ts';
import { programCommands } from '../config/program-commands.ts';
import { DgitError } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import type { Invocation } from './invocation.ts';
import type { Workspace } from '../packaging/workspace.ts';
import { mergeResults, requirePrograms, runChrootBuilder } from './steps/binary-build.ts';
import { checkAndClean, fixUpAndBuildSource, openBuild } from './steps/build.ts';

type Builder = 'pbuilder' | 'cowbuilder';

const DEFAULT_OPTION = '--no-source-only-changes';

/** Unlike other programs, these want their operation before any option. */
function withOperationFirst({ options }: Invocation, { repository, distro }: Workspace, name: Builder): Programs {
  const edits = options.programEdits.filter(({ program }) => program === name);
  const asOneWord = programCommands([...edits, { program: name, action: 'replace', value: name }], [], distro);
  const given = asOneWord.get(name)?.slice(1) ?? [];
  const whole = repository.programs.command(name);
  const isDropped = edits.some(({ action, value }) => action === 'remove' && value === DEFAULT_OPTION);
  const command = [
    ...whole.slice(0, whole.length - given.length),
    'build',
    ...(isDropped ? [] : [DEFAULT_OPTION]),
    ...given,
  ];
  return repository.programs.with({ commands: new Map([[name, command]]) });
}

export async function run(invocation: Invocation): Promise<void> {
  const name = invocation.command === 'cowbuilder' ? 'cowbuilder' : 'pbuilder';
  const { source, binaryOption, rest } = parseBuildType(invocation.operands);
  if (!source) {
    throw new DgitError(`${name} needs a .dsc, but ${binaryOption} forbids building a source package`, {
      hint: 'Use -F, -g or -G in place of -b, -A or -B.',
    });
  }
  if (!binaryOption) {
    throw new DgitError(`${name} would have nothing to do, as only source is asked for`, {
      hint: 'Use: dgit build-source',
    });
  }
  const build = await openBuild(invocation);
  requirePrograms(build.workspace.repository.programs, name, true);
  await checkAndClean(build, { inWorkTree: false, merges: true });
  const { dsc } = await fixUpAndBuildSource(build);
  const programs = withOperationFirst(invocation, build.workspace, name);
  const args = [
    '--debbuildopts',
    ['-us', '-uc', ...rest, '-nc', binaryOption].join(' '),
    '--distribution',
    build.suite,
  ];
  await runChrootBuilder(build, { programs, name, args }, '--buildresult', dsc);
  await mergeResults(build, {
    isError: false,
    hint: `To have the binaries merged in, give ${name} no --buildresult that names another directory.`,
  });
}
