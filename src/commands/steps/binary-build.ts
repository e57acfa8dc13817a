// Running a binary builder, and making one upload of its results and ours.
import { join } from 'node:path';
import { listBinaryChanges, mergeChanges } from '../../build/changes-files.ts';
import { keepingRulesMode } from '../../build/kept-rules-mode.ts';
import { withAbsoluteResultDirectory } from '../../build/result-directory.ts';
import { DgitError } from '../../system/error.ts';
import type { Programs } from '../../system/programs.ts';
import { shellQuote } from '../../system/shell.ts';
import { reportSuccess, type Build } from './build.ts';

/** Finds out before anything is cleaned or committed, and not after an hour's build. */
export function requirePrograms(programs: Programs, builder: string, merges: boolean): void {
  programs.requireInstalled(builder, ...(merges ? ['mergechanges'] : []));
}

export interface BuilderRun {
  readonly programs: Programs;
  readonly name: string;
  readonly args: readonly string[];
  /** Does what the work tree needs before and after. */
  readonly around?: (run: () => Promise<unknown>) => Promise<void>;
}

export async function runBuilder(
  { invocation, workspace }: Build,
  { programs, name, args, around }: BuilderRun,
): Promise<void> {
  if (invocation.options.run === 'dry') {
    return invocation.reporter.info(`would run: ${shellQuote([...programs.command(name), ...args])}`);
  }
  const run = (): Promise<number> => programs.relay(name, args, { hint: 'The reason is in its output, above.' });
  await keepingRulesMode<unknown>(workspace.repository.location.top, () => (around ? around(run) : run()));
}

/**
 * Runs sbuild or pbuilder on the .dsc. `resultOption` sends its results to the build-products directory, unless the
 * user has given that option too.
 */
export function runChrootBuilder(
  build: Build,
  { programs, name, args }: BuilderRun,
  resultOption: string,
  dsc: string,
): Promise<void> {
  const places = { top: build.workspace.repository.location.top, buildProducts: build.directory };
  const command = withAbsoluteResultDirectory([...programs.command(name), ...args], resultOption, places);
  const isGiven = command.some((word) => word.split('=')[0] === resultOption);
  return runBuilder(build, {
    programs: programs.with({ commands: new Map([[name, command]]) }),
    name,
    args: [...(isGiven ? [] : [resultOption, build.directory]), join(build.directory, dsc)],
  });
}

export interface NoBinaries {
  readonly isError: boolean;
  readonly hint: string;
}

/** Ends a build of source and binaries. `noBinaries` says what it means if the builder left no .changes. */
export async function mergeResults(build: Build, noBinaries: NoBinaries): Promise<void> {
  const { invocation, workspace, directory, stem } = build;
  let result = `${stem}_source.changes`;
  if (invocation.options.run !== 'dry') {
    const [binary, ...others] = listBinaryChanges(directory, stem);
    if (others.length > 0) {
      throw new DgitError(`wrong number of different changes files from the build: ${[binary, ...others].join(', ')}`, {
        hint: `Merge those that you want with ${result} by hand, using mergechanges.`,
      });
    }
    const fault = `only one changes file from build (${result}): the builder left none in ${directory}`;
    if (binary) result = await mergeChanges(workspace.repository.programs, directory, stem, binary);
    else if (noBinaries.isError) throw new DgitError(fault, { hint: noBinaries.hint });
    else invocation.reporter.warn(`${fault}. ${noBinaries.hint}`);
  }
  reportSuccess(build, `build successful, results in ${result}`);
}
