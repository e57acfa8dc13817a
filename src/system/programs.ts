import { spawn, spawnSync, type ChildProcess, type StdioOptions } from 'node:child_process';
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { decodeBytes, encodeBytes } from './bytes.ts';
import { installCommand } from './debian-packages.ts';
import { DgitError, errorCode } from './error.ts';
import { DEFAULT_LIMITS, type Limits, overLimit } from './limits.ts';
import type { Turn } from './lock.ts';
import type { Reporter } from './reporter.ts';
import { shellQuote } from './shell.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

export interface ProgramSettings {
  readonly cwd: string;
  readonly env: Environment;
  readonly reporter: Reporter;
  /** What a name stands for, where that is not just the name: `dput` may be `['/opt/dput', '-u']`. */
  readonly commands?: ReadonlyMap<string, readonly string[]>;
  /** What comes before a name's command, to run it under another program. */
  readonly wrappers?: ReadonlyMap<string, readonly string[]>;
  /** On what programs bring from a server. The defaults, until the settings have been read. */
  readonly limits?: Limits;
  /** How this program was started. As a library, we run inside someone else's and have none. */
  readonly ownPath?: string;
  /** Where programs run once `cwd` has been deleted, as a checkout may do to the user's directory. */
  readonly fallbackCwd?: string;
  /** The hold on a work tree of the command that these programs are run for. */
  readonly turn?: Turn;
  /** A descriptor, such as a lock's, that programs get as their next after the standard three. */
  readonly inherited?: number;
  /** The input, output and error streams of relayed programs. Ours by default. */
  readonly terminal?: readonly [
    'inherit' | 'ignore' | number,
    'inherit' | 'ignore' | number,
    'inherit' | 'ignore' | number,
  ];
}

export interface RunOptions {
  readonly cwd?: string;
  /** Added to the environment; `undefined` removes a variable. */
  readonly env?: Environment;
  readonly input?: Buffer | string;
  /** Exit statuses, besides 0, that are answers and not failures. */
  readonly allow?: readonly number[] | 'any';
  /** The next step for the user if the program fails. */
  readonly hint?: string;
  /** Names the server whose reply the program prints. Output that is captured is then bound by `reply-size`. */
  readonly replyFrom?: string;
}

export interface Outcome {
  readonly status: number;
  /** Empty unless it was captured. */
  readonly stderr: string;
}

export interface CapturedOutcome extends Outcome {
  readonly stdout: Buffer;
}

export interface RunningProgram {
  readonly child: ChildProcess;
  /** Rejects if the program cannot start, is killed, or exits with a status that is not allowed. */
  readonly finished: Promise<Outcome>;
}

interface Launch {
  readonly name: string;
  readonly argv: readonly string[];
  readonly path: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Environment;
}

interface Ending {
  readonly status: number | null;
  readonly signal: string | null;
  readonly stderr: string;
}

const STDERR_KEPT = 1 << 20;

/** Runs other programs, by name and with argument arrays. */
export class Programs {
  readonly #settings: ProgramSettings;

  constructor(settings: ProgramSettings) {
    this.#settings = settings;
  }

  get env(): Environment {
    return this.#settings.env;
  }

  get cwd(): string {
    return this.#settings.cwd;
  }

  get reporter(): Reporter {
    return this.#settings.reporter;
  }

  get limits(): Limits {
    return this.#settings.limits ?? DEFAULT_LIMITS;
  }

  get turn(): Turn | undefined {
    return this.#settings.turn;
  }

  get ownPath(): string | undefined {
    return this.#settings.ownPath;
  }

  /** The standard input for a program that may ask the user something. */
  get terminalInput(): 'inherit' | 'ignore' | number {
    return this.#settings.terminal?.[0] ?? 'inherit';
  }

  with(changes: Partial<ProgramSettings>): Programs {
    return new Programs({ ...this.#settings, ...changes });
  }

  /** Has `name` run by `wrapper`, which gets its command as further arguments. Messages show only the command. */
  through(name: string, wrapper: readonly string[]): Programs {
    return this.with({ wrappers: new Map([...(this.#settings.wrappers ?? []), [name, wrapper]]) });
  }

  /** The program and leading arguments that `name` stands for. */
  command(name: string): readonly string[] {
    return this.#settings.commands?.get(name) ?? [name];
  }

  isInstalled(name: string): boolean {
    const [program = name] = this.command(name);
    const directories = program.includes('/') ? [''] : (this.env.PATH ?? '/usr/bin:/bin').split(':');
    return directories.some((directory) => isExecutableFile(resolve(this.cwd, directory, program)));
  }

  /** For programs whose absence should show before any work is done. */
  requireInstalled(...names: string[]): void {
    const missing = names.find((name) => !this.isInstalled(name));
    if (missing !== undefined) throw this.notInstalledError(missing);
  }

  /** The error for a program that is not there, also for checks made ahead of time. */
  notInstalledError(name: string): DgitError {
    const [program = name] = this.command(name);
    return new DgitError(`cannot run ${program}: no such program, or it is not executable`, {
      hint: program.includes('/')
        ? `Correct the path in the --${name}= option or the cmd-${name} setting.`
        : `Install it: ${installCommand(program)}`,
    });
  }

  #prepare(name: string, args: readonly string[], options: RunOptions): Launch {
    const argv = [...this.command(name), ...args];
    const [program = name] = argv;
    this.#settings.reporter.debug(`+ ${shellQuote(argv)}`);
    // A relative path is the user's, and so not meant from the directory that the program runs in.
    const path = program.includes('/') ? resolve(this.cwd, program) : program;
    const { fallbackCwd } = this.#settings;
    const here = fallbackCwd === undefined || existsSync(this.cwd) ? this.cwd : fallbackCwd;
    const [started = path, ...rest] = [...(this.#settings.wrappers?.get(name) ?? []), path, ...argv.slice(1)];
    return {
      name,
      argv,
      path: started,
      args: rest,
      cwd: resolve(options.cwd === undefined ? here : this.cwd, options.cwd ?? '.'),
      env: { ...this.env, ...options.env },
    };
  }

  #startError({ name, argv, cwd }: Launch, error: Error): Error {
    if (!existsSync(cwd)) {
      return new DgitError(`cannot run ${argv[0]} in ${cwd}: no such directory`, {
        hint: 'Create that directory, or correct the option or setting that names it.',
      });
    }
    return ['ENOENT', 'EACCES'].includes(errorCode(error) ?? '') ? this.notInstalledError(name) : error;
  }

  /** Starts a program whose streams the caller handles. A piped standard error is collected. */
  start(name: string, args: readonly string[], stdio: StdioOptions, options: RunOptions = {}): RunningProgram {
    const launch = this.#prepare(name, args, options);
    const { inherited } = this.#settings;
    const streams = inherited !== undefined && Array.isArray(stdio) ? [...stdio, inherited] : stdio;
    const child = spawn(launch.path, launch.args, { cwd: launch.cwd, env: launch.env, stdio: streams });

    const errorOutput: Buffer[] = [];
    let errorBytes = 0;
    child.stderr?.on('data', (chunk: Buffer) => {
      if ((errorBytes += chunk.length) <= STDERR_KEPT) errorOutput.push(chunk);
    });
    // A program may exit without reading its input; its status tells the story.
    child.stdin?.on('error', () => {});
    if (options.input !== undefined) child.stdin?.end(encodeBytes(options.input));

    const finished = new Promise<Outcome>((fulfil, reject) => {
      child.once('error', (error) => reject(this.#startError(launch, error)));
      child.once('close', (status, signal) => {
        const stderr = decodeBytes(Buffer.concat(errorOutput));
        if (isAllowed(status, options)) fulfil({ status, stderr });
        else reject(exitError(launch, { status, signal, stderr }, options));
      });
    });
    // The caller may be busy with the streams when the failure comes; it still gets it on awaiting.
    finished.catch(() => {});
    return { child, finished };
  }

  /** Runs a program and captures what it prints. */
  async run(name: string, args: readonly string[], options: RunOptions = {}): Promise<CapturedOutcome> {
    const input = options.input === undefined ? 'ignore' : 'pipe';
    const { child, finished } = this.start(name, args, [input, 'pipe', 'pipe'], options);
    const output: Buffer[] = [];
    const most = options.replyFrom === undefined ? Infinity : this.limits['reply-size'];
    let size = 0;
    child.stdout?.on('data', (chunk: Buffer) => {
      if ((size += chunk.length) <= most) return void output.push(chunk);
      // Its own children may hold the pipes open.
      for (const stream of child.stdio) stream?.destroy();
      child.kill();
    });
    const outcome = await finished.finally(() => {
      if (size > most) throw overLimit(this.limits, 'reply-size', `the reply of ${options.replyFrom}`);
    });
    return { ...outcome, stdout: Buffer.concat(output) };
  }

  /** A program's output as text, less one final newline. */
  async text(name: string, args: readonly string[], options: RunOptions = {}): Promise<string> {
    return decodeBytes((await this.run(name, args, options)).stdout).replace(/\n$/, '');
  }

  /** As `text`, but nothing else goes on meanwhile. It is for short questions from code that cannot wait. */
  textSync(name: string, args: readonly string[], options: RunOptions = {}): string {
    const launch = this.#prepare(name, args, options);
    const { status, signal, stdout, stderr, error } = spawnSync(launch.path, launch.args, {
      cwd: launch.cwd,
      env: launch.env,
      input: encodeBytes(options.input ?? ''),
    });
    if (error && status === null && signal === null) throw this.#startError(launch, error);
    if (!isAllowed(status, options)) throw exitError(launch, { status, signal, stderr: decodeBytes(stderr) }, options);
    return decodeBytes(stdout).replace(/\n$/, '');
  }

  /** Runs a program that talks to the user, and returns its exit status. */
  async relay(name: string, args: readonly string[], options: RunOptions = {}): Promise<number> {
    const [input, output, error] = this.#settings.terminal ?? ['inherit', 'inherit', 'inherit'];
    const { finished } = this.start(name, args, [options.input === undefined ? input : 'pipe', output, error], options);
    return (await finished).status;
  }
}

function isAllowed(status: number | null, { allow = [] }: RunOptions): status is number {
  return status !== null && (status === 0 || allow === 'any' || allow.includes(status));
}

function exitError({ name, argv }: Launch, { status, signal, stderr }: Ending, { hint }: RunOptions): DgitError {
  const ending = signal ? `was killed by ${signal}` : `failed with exit status ${status}`;
  const said = stderr.trim() && `:\n${stderr.trim()}`;
  return new DgitError(`${name} ${ending}${said}`, { failedCommand: argv, hint });
}

function isExecutableFile(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
