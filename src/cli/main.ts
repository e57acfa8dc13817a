import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname, isAbsolute } from 'node:path';
import { programCommands } from '../config/program-commands.ts';
import { DgitError, type ErrorKind } from '../system/error.ts';
import { Programs } from '../system/programs.ts';
import { inItsTurn } from './changing-commands.ts';
import { parseCommandLine } from './command-line.ts';
import { commandHelp, dispatch, generalHelp } from './dispatch.ts';
import { Terminal } from './terminal.ts';

const EXIT_STATUS: Readonly<Record<ErrorKind, number>> = {
  incomplete: 3,
  absent: 4,
  ambiguous: 5,
  usage: 8,
  configuration: 12,
  failure: 255,
};

/** A checkout may have deleted the shell's directory, such as debian/patches, and perhaps made another of that name. */
function currentDirectory(terminal: Terminal): string {
  try {
    return process.cwd();
  } catch (error) {
    const named = process.env.PWD ?? '';
    if (!isAbsolute(named)) {
      throw new DgitError('the current directory has been deleted', {
        hint: 'Change to one that exists.',
        cause: error,
      });
    }
    let nearest = named;
    while (!existsSync(nearest)) nearest = dirname(nearest);
    if (nearest !== named) terminal.warn(`the current directory has been deleted; working in ${nearest}`);
    process.chdir(nearest);
    return process.cwd();
  }
}

async function runCommandLine(ownPath: string, argv: readonly string[], terminal: Terminal): Promise<number> {
  const { command, warnings, ...line } = parseCommandLine(argv);
  const { options } = line;
  terminal.debugging = options.debugLevel > 0;
  for (const warning of warnings) terminal.warn(warning);
  if (options.version && !options.help) return runCommandLine(ownPath, ['version'], terminal);
  if (options.help || !command) {
    terminal.print(command ? commandHelp(command, terminal.width) : generalHelp(terminal.width));
    return 0;
  }

  const commands = programCommands(options.programEdits, options.gitSettings);
  const [cwd, env] = [currentDirectory(terminal), { ...process.env }];
  const programs = new Programs({ cwd, env, reporter: terminal, commands, ownPath });
  // Only a command that changes the repository has anything to undo. The others start sooner without it.
  const recorder = command.afterRecovery && new (await import('../git/undo-recorder.ts')).UndoRecorder(command.name);
  const invocation = { ...line, command: command.name, reporter: terminal, print: terminal.print, recorder };
  const run = async (inner: Programs): Promise<number | void> =>
    (await command.load()).run({ ...invocation, programs: inner });
  return (await dispatch(command, line.operands, () => inItsTurn(command, line, argv, programs, run))) ?? 0;
}

/** Leaving through exit() runs the handlers that remove scratch files. */
function leaveOn(signal: NodeJS.Signals): void {
  process.once(signal, () => {
    // A shell carries on with its loop or script after Ctrl-C, unless the program dies of the signal.
    if (signal === 'SIGINT') process.once('exit', () => process.kill(process.pid, signal));
    process.exit(128 + constants.signals[signal]);
  });
}

export function main(): void {
  const terminal = new Terminal();
  const fail = (error: unknown): void => {
    terminal.error(error);
    process.exitCode = EXIT_STATUS[error instanceof DgitError ? error.kind : 'failure'];
  };
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) leaveOn(signal);
  // A failed write may be reported before or after the command's own status.
  process.once('exit', (status) => {
    if (terminal.lostOutput && status < 128) fail(terminal.lostOutput);
  });
  process.once('uncaughtException', (error) => {
    fail(error);
    process.exit();
  });
  // Success is only what the command reports, never an event loop that merely ran dry.
  process.exitCode = EXIT_STATUS.failure;
  const [, ownPath = '', ...argv] = process.argv;
  runCommandLine(ownPath, argv, terminal).then((status) => (process.exitCode = status), fail);
}
