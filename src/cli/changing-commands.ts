// A command that changes a repository takes the work tree's lock, and minds an interrupted operation.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Programs } from '../system/programs.ts';
import type { CommandLine } from './command-line.ts';
import type { CommandSpec } from './command-spec.ts';

const BUILD_HOSTS: Readonly<Record<string, string>> = {
  'remote-push-source-build-host': 'push-source',
  'remote-push-build-host': 'push-built',
};
const PUSHES = ['push', 'push-source', 'push-built'];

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

/** Runs a command, under the work tree's lock if it is one that changes things. */
export async function inItsTurn<T>(
  { name: typedName, afterRecovery }: CommandSpec,
  { operands, own, options }: Pick<CommandLine, 'operands' | 'own' | 'options'>,
  argv: readonly string[],
  programs: Programs,
  run: (programs: Programs) => Promise<T>,
): Promise<T | undefined> {
  const name = BUILD_HOSTS[typedName] ?? typedName;
  if (!afterRecovery) return run(programs);
  const { commandKey, runChangingCommand } = await import('../git/operation/turn.ts');
  const command = {
    name,
    // Any push completes a push.
    key: PUSHES.includes(name) ? 'push' : commandKey(name, operands, own),
    words: name === typedName ? argv : [name],
    goesOn: afterRecovery === 'goes-on',
    dryRun: options.run === 'dry',
    reverses: name === 'undo' ? ('undo' as const) : own.abort === true ? ('abort' as const) : undefined,
    hasMoreToAbort: ({ gitDirectory }: { gitDirectory: string }) =>
      existsSync(join(gitDirectory, 'dgit-ts', 'editing.json')),
  };
  if (name === typedName) return runChangingCommand(programs, command, run);
  return runChangingCommand(onBuildHost(programs, operands[1]), command, (inner) =>
    run(inner.with({ cwd: programs.cwd })),
  );
}
