import { constants } from 'node:os';
import { programCommands } from '../config/program-commands.ts';
import { UndoRecorder } from '../git/undo-recorder.ts';
import { DgitError, type ErrorKind } from '../system/error.ts';
import { Programs } from '../system/programs.ts';
import { parseCommandLine } from './command-line.ts';
import { commandHelp, dispatch, generalHelp } from './dispatch.ts';
import { Terminal } from './terminal.ts';

const EXIT_STATUS: Readonly<Record<ErrorKind, number>> = { absent: 4, usage: 8, configuration: 12, failure: 255 };

async function runCommandLine(argv: readonly string[], terminal: Terminal): Promise<number> {
  const { command, warnings, ...line } = parseCommandLine(argv);
  const { options } = line;
  terminal.debugging = options.debugLevel > 0;
  for (const warning of warnings) terminal.warn(warning);
  if (options.version && !options.help) return runCommandLine(['version'], terminal);
  if (options.help || !command) {
    terminal.print(command ? commandHelp(command, terminal.width) : generalHelp(terminal.width));
    return 0;
  }

  const commands = programCommands(options.programEdits, options.gitSettings);
  const programs = new Programs({ cwd: process.cwd(), env: { ...process.env }, reporter: terminal, commands });
  const recorder = new UndoRecorder(command.name);
  const invocation = { ...line, command: command.name, programs, reporter: terminal, print: terminal.print, recorder };
  return (await dispatch(command, line.operands, async () => (await command.load()).run(invocation))) ?? 0;
}

export function main(): void {
  const terminal = new Terminal();
  const fail = (error: unknown): void => {
    terminal.error(error);
    process.exitCode = EXIT_STATUS[error instanceof DgitError ? error.kind : 'failure'];
  };
  // Leaving through exit() runs the handlers that remove scratch files.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
    process.once(signal, () => process.exit(128 + constants.signals[signal]));
  process.once('uncaughtException', (error) => {
    fail(error);
    process.exit();
  });
  // Success is only what the command reports, never an event loop that merely ran dry.
  process.exitCode = EXIT_STATUS.failure;
  runCommandLine(process.argv.slice(2), terminal).then((status) => (process.exitCode = status), fail);
}
