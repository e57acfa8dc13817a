import { closeSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode } from './error.ts';
import type { Programs } from './programs.ts';
import { makeDirectories, share } from './sharing.ts';

const BUSY = 75;
const WITHOUT_WAITING = ['--nonblock', `--conflict-exit-code=${BUSY}`];

/** False if another process has the lock. */
async function flock(programs: Programs, descriptor: number, args: readonly string[]): Promise<boolean> {
  const { finished } = programs.start('flock', [...args, '3'], ['ignore', 'ignore', 'pipe', descriptor], {
    allow: [BUSY],
  });
  return (await finished).status !== BUSY;
}

/**
 * Runs `work` under an exclusive lock on `path`, calling `onBusy` before waiting for another holder; it may throw.
 * This is a kernel lock on our own descriptor, so a killed process never leaves it stale.
 */
export async function withLock<T>(
  programs: Programs,
  path: string,
  onBusy: () => void,
  work: (descriptor: number) => Promise<T>,
): Promise<T> {
  makeDirectories(dirname(path));
  const descriptor = openSync(path, 'a');
  try {
    share(path);
    if (!(await flock(programs, descriptor, WITHOUT_WAITING))) {
      onBusy();
      await flock(programs, descriptor, []);
    }
    return await work(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

/** A kernel lock on a directory. A child that inherits `descriptor` holds it too, until that child ends. */
export class DirectoryLock {
  readonly directory: string;
  readonly #programs: Programs;
  #descriptor: number | undefined;
  #isHeld = false;
  #unlocksOnClose = false;

  constructor(programs: Programs, directory: string) {
    this.directory = directory;
    // A command that needs nothing else but git must not fail for a short PATH.
    const PATH = [programs.env.PATH, '/usr/bin:/bin'].filter(Boolean).join(':');
    this.#programs = programs.with({ cwd: directory, env: { ...programs.env, PATH } });
    this.#descriptor = openSync(directory, 'r');
  }

  /** Undefined once it is closed. */
  get descriptor(): number | undefined {
    return this.#descriptor;
  }

  get isHeld(): boolean {
    return this.#isHeld;
  }

  async tryToTake(): Promise<boolean> {
    return (this.#isHeld = await this.#flock(WITHOUT_WAITING));
  }

  async take(): Promise<void> {
    this.#isHeld = await this.#flock([]);
  }

  /** Has `close` take the lock from the children too, at the cost of a process. */
  unlockOnClose(): void {
    this.#unlocksOnClose = true;
  }

  async close(): Promise<void> {
    if (this.#descriptor === undefined) return;
    if (this.#isHeld && this.#unlocksOnClose) await this.#flock(['--unlock']).catch(() => {});
    closeSync(this.#descriptor);
    [this.#descriptor, this.#isHeld] = [undefined, false];
  }

  async #flock(args: readonly string[]): Promise<boolean> {
    return this.#descriptor !== undefined && flock(this.#programs, this.#descriptor, args);
  }
}

/** A run of one of our commands, as another run would know it. */
export interface CommandIdentity {
  /** Such as `patches drop`. */
  readonly name: string;
  /** Equal for two runs that ask for the same thing. */
  readonly key: string;
  /** What to type after `dgit` to run it again. */
  readonly words: readonly string[];
}

/** A command's hold on a work tree. */
export interface Turn {
  readonly command: CommandIdentity;
  readonly lock: DirectoryLock;
  readonly upkeep: Upkeep;
}

/** What a command learns on its way about whether git should tidy up after it. */
export interface Upkeep {
  hasNewObjects: boolean;
  /** The values of git's settings for that, if the command has read them anyway. */
  settings?: readonly (string | undefined)[];
}
