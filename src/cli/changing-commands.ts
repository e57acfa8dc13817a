// The commands that change a repository, and so take the work tree's lock and mind an interrupted operation.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Programs } from '../system/programs.ts';
import type { CommandLine } from './command-line.ts';

/** Their operation is the last thing that they do. */
const ENDING_WITH_OPERATION = [
  ...['add', 'drop', 'move', 'amend', 'describe', 'edit', 'finish', 'apply'].map((verb) => `patches ${verb}`),
  'new-upstream',
  'import-dsc',
  'pull',
  'checkout',
  'undo',
];

const BUILD_HOSTS: Readonly<Record<string, string>> = {
  'remote-push-source-build-host': 'push-source',
  'remote-push-build-host': 'push-built',
};
const PUSHES = ['push', 'push-source', 'push-built'];

/** These have more to do afterwards, or can simply be repeated. rpush itself changes only the build host's tree. */
const GOING_ON = [
  'quilt-fixup',
  'fetch',
  'import-dscs',
  'update-vcs-git',
  'clean',
  'build-source',
  'build',
  'sbuild',
  'pbuilder',
  'cowbuilder',
  'gbp-build',
  ...PUSHES,
];

/** A build host's standard output carries the protocol, and its work tree is named by an operand. */
function onBuildHost(programs: Programs, directory = '.'): Programs {
  const { reporter } = programs;
  const warn = (message: string): void => reporter.warn(message);
  return programs.with({
    cwd: resolve(programs.cwd, directory),
    reporter: {
      info: warn,
      warn,
      debug: (message) => reporter.debug(message),
      progress: (...args) => reporter.progress(...args),
    },
  });
}

/** Runs a command, in its turn if it is one that changes things. */
export async function inItsTurn<T>(
  typedName: string,
  { operands, ownOptions, options }: Pick<CommandLine, 'operands' | 'ownOptions' | 'options'>,
  argv: readonly string[],
  programs: Programs,
  run: (programs: Programs) => Promise<T>,
): Promise<T | undefined> {
  const name = BUILD_HOSTS[typedName] ?? typedName;
  const goesOn = GOING_ON.includes(name);
  if (!goesOn && !ENDING_WITH_OPERATION.includes(name)) return run(programs);
  const { runChangingCommand } = await import('../git/operation/turn.ts');
  const command = {
    name,
    // Options for all commands, such as -D or -k, do not make it another command. Any push completes a push.
    key: PUSHES.includes(name)
      ? 'push'
      : JSON.stringify([name, operands, [...ownOptions].sort(([a], [b]) => (a < b ? -1 : 1))]),
    words: name === typedName ? argv : [name],
    goesOn,
    dryRun: options.run === 'dry',
    reverses: name === 'undo' ? ('undo' as const) : ownOptions.has('--abort') ? ('abort' as const) : undefined,
    hasMoreToAbort: ({ gitDirectory }: { gitDirectory: string }) =>
      existsSync(join(gitDirectory, 'dgit-ts', 'editing.json')),
  };
  if (name === typedName) return runChangingCommand(programs, command, run);
  return runChangingCommand(onBuildHost(programs, operands[1]), command, (inner) =>
    run(inner.with({ cwd: programs.cwd })),
  );
}
