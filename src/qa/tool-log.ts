import { appendFileSync, closeSync, fstatSync, openSync, readSync } from 'node:fs';
import type { Environment, Programs } from '../system/programs.ts';
import { onExit } from '../system/scratch.ts';
import { shellQuote } from '../system/shell.ts';
import { describeFailure, type ToolRun } from './logs/tool-run.ts';
import { killProcessTree } from './process-tree.ts';

export interface ToolOptions {
  readonly cwd?: string;
  readonly env?: Environment;
}

/** The tools give their verdicts last, and a runaway build can write more than a string holds. */
const MOST_PARSED = 64 << 20;

/** Runs a check's tools, with all that they print going straight to one file. */
export class ToolLog {
  readonly path: string;
  readonly #programs: Programs;
  readonly #signal: AbortSignal;

  constructor(programs: Programs, path: string, signal: AbortSignal) {
    this.path = path;
    this.#programs = programs;
    this.#signal = signal;
  }

  /** The same log, for tools that run in another directory or environment. */
  through(programs: Programs): ToolLog {
    return new ToolLog(programs, this.path, this.#signal);
  }

  /** Any exit status is an answer. Rejects with the signal's reason once that has ended the tool. */
  async run(name: string, args: readonly string[], options: ToolOptions = {}): Promise<ToolRun> {
    this.#signal.throwIfAborted();
    appendFileSync(this.path, `+ ${shellQuote([...this.#programs.command(name), ...args])}\n`);
    const descriptor = openSync(this.path, 'a+');
    const start = fstatSync(descriptor).size;
    const { child, finished } = this.#programs.start(name, args, ['ignore', descriptor, descriptor], {
      cwd: options.cwd,
      // The parsers read English.
      env: { LC_ALL: 'C.UTF-8', LANGUAGE: undefined, ...options.env },
      allow: 'any',
    });
    const kill = (): void => {
      if (child.pid !== undefined) killProcessTree(child.pid);
    };
    this.#signal.addEventListener('abort', kill);
    const cancel = onExit(kill);
    try {
      const { status } = await finished;
      const end = fstatSync(descriptor).size;
      const tail = Buffer.alloc(Math.min(end - start, MOST_PARSED));
      readSync(descriptor, tail, 0, tail.length, end - tail.length);
      return { status, output: tail.toString() };
    } catch (error) {
      this.#signal.throwIfAborted();
      throw error;
    } finally {
      cancel();
      this.#signal.removeEventListener('abort', kill);
      closeSync(descriptor);
    }
  }

  /** For a step that only prepares the check, and so must succeed. */
  async require(name: string, args: readonly string[], options: ToolOptions = {}): Promise<string> {
    const run = await this.run(name, args, options);
    if (run.status !== 0) throw new Error(describeFailure(name, run));
    return run.output;
  }
}
