import type { UndoRecorder } from '../git/undo-recorder.ts';
import type { Programs } from '../system/programs.ts';
import { quietReporter, type Reporter } from '../system/reporter.ts';
import type { Options } from './options.ts';

/** One run of a command: what was typed, and the ways to answer. */
export interface Invocation<Own = unknown> {
  /** Such as `clone` or `archive init`. */
  readonly command: string;
  readonly operands: readonly string[];
  readonly options: Readonly<Options>;
  /** The options that only this command has. The command table is checked against the command's `Own`. */
  readonly own: Own;
  /** The options before and after the command's name, as typed. */
  readonly words: { readonly before: readonly string[]; readonly after: readonly string[] };
  /** Runs in the current directory, with the command line's program options but no distro's. */
  readonly programs: Programs;
  readonly reporter: Reporter;
  /** Writes the command's result to standard output, exactly as given. */
  readonly print: (data: string | Buffer) => void;
  /** Gathers this run's ref moves into one step for `dgit undo`. Without it they cannot be undone. */
  readonly recorder?: UndoRecorder;
}

export interface CommandModule<Own = unknown> {
  /** Resolves to an exit status only where success has more than one. */
  readonly run: (invocation: Invocation<Own>) => Promise<number | void>;
}

/** For a command whose standard output is its result: remarks show only with `-D`. Warnings stay. */
export function withoutChatter<Own>(invocation: Invocation<Own>): Invocation<Own> {
  return { ...invocation, reporter: quietReporter(invocation.reporter) };
}
