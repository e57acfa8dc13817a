import { existsSync, mkdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DgitError, errorCode } from '../system/error.ts';
import { listDirectory, readFileIfExists } from '../system/files.ts';
import { explainFullDisk } from '../system/full-disk.ts';
import { type Reporter, silentProgress } from '../system/reporter.ts';
import { localPath, withoutPassword } from './url.ts';

/** How one try at a URL ended. A `passing` failure may not happen again; `unresumable` calls for a fresh start. */
export type Attempt =
  | { readonly result: 'done'; readonly body: Buffer }
  | { readonly result: 'absent' }
  | { readonly result: 'passing' | 'unresumable' | 'forbidden' | 'failed'; readonly reason: string };

/** A program that moves bytes, with one try at a time. */
export interface Transport {
  read(url: string): Promise<Attempt>;
  /** Adds the rest of the file to what `path` holds already. */
  resume(url: string, path: string, size: number | undefined): Promise<Attempt>;
}

export interface ExpectedFile {
  /** Undefined if the archive does not say. */
  readonly size: number | undefined;
  /** Says what is wrong with the file at `path`, if anything is. */
  readonly mismatch: (path: string) => Promise<string | undefined>;
}

export const DAMAGED_MIRROR = 'The mirror is damaged or is being updated. Try again later, or use another mirror.';

const FIRST_PAUSE_MS = 200;
const PROGRESS_INTERVAL_MS = 100;

/** Downloads with a bounded number of retries. Only a file that has passed its check gets its real name. */
export class Downloader {
  readonly #transport: Transport;
  readonly #reporter: Reporter;
  readonly #retries: number;

  constructor(transport: Transport, reporter: Reporter, retries: number) {
    this.#transport = transport;
    this.#reporter = reporter;
    this.#retries = retries;
  }

  /** The content at `url`; undefined if the server says that there is none. */
  async read(url: string): Promise<Buffer | undefined> {
    const path = localPath(url);
    return path === undefined ? this.persist(url, () => this.#transport.read(url)) : readFileIfExists(path);
  }

  /** For a file that an archive may lack. Object stores answer "forbidden" for those. */
  async readIfOffered(url: string): Promise<Buffer | undefined> {
    if (localPath(url) !== undefined) return this.read(url);
    return this.persist(url, async () => {
      const outcome = await this.#transport.read(url);
      return outcome.result === 'forbidden' ? { result: 'absent' } : outcome;
    });
  }

  /** Puts the file at `path`; false if the server says that there is none. An interrupted download is continued. */
  async save(url: string, path: string, expected: ExpectedFile): Promise<boolean> {
    const partial = claimPartialFile(path);
    const progress =
      expected.size === undefined ? silentProgress : this.#reporter.progress(basename(path), expected.size);
    let shown = 0;
    const timer = setInterval(() => {
      const size = Math.max(sizeOf(partial), shown);
      progress.advance(size - shown);
      shown = size;
    }, PROGRESS_INTERVAL_MS);
    try {
      if (!(await this.persist(url, () => this.#complete(url, partial, expected)))) return false;
      renameSync(partial, path);
      return true;
    } catch (error) {
      throw explainFullDisk(error, [dirname(path)]);
    } finally {
      clearInterval(timer);
      progress.finish();
      if (sizeOf(partial) === 0) rmSync(partial, { force: true });
    }
  }

  /** Repeats `attempt` while its failures look passing, and gives its body, or undefined for `absent`. */
  async persist(url: string, attempt: () => Promise<Attempt>): Promise<Buffer | undefined> {
    for (let retry = 0; ; retry++) {
      const outcome = await attempt();
      if (outcome.result === 'done') return outcome.body;
      if (outcome.result === 'absent') return undefined;
      if (outcome.result === 'failed' || outcome.result === 'forbidden' || retry >= this.#retries) {
        const tries = retry > 0 ? ` in ${retry + 1} tries` : '';
        throw new DgitError(`cannot download ${withoutPassword(url)}${tries}: ${outcome.reason}`, {
          hint: 'Check the network and that address, and run the command again.',
        });
      }
      this.#reporter.warn(`${withoutPassword(url)}: ${outcome.reason}; trying again`);
      await sleep(FIRST_PAUSE_MS * 2 ** Math.min(retry, 6));
    }
  }

  async #complete(url: string, partial: string, expected: ExpectedFile): Promise<Attempt> {
    const had = sizeOf(partial);
    const outcome: Attempt =
      had > 0 && had >= (expected.size ?? Infinity)
        ? { result: 'done', body: Buffer.alloc(0) }
        : await this.#transport.resume(url, partial, expected.size);
    if (outcome.result !== 'done' && outcome.result !== 'unresumable') return outcome;
    const fault = outcome.result === 'done' ? await expected.mismatch(partial) : outcome.reason;
    if (fault === undefined) return outcome;
    rmSync(partial, { force: true });
    // The fault may lie in the part that we had before.
    if (had > 0) return this.#complete(url, partial, expected);
    throw new DgitError(`${withoutPassword(url)} is not the file that the archive lists: ${fault}`, {
      hint: DAMAGED_MIRROR,
    });
  }
}

function sizeOf(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

/** Each run writes to a name of its own, and takes over what a run that has ended left behind. */
function claimPartialFile(path: string): string {
  const [directory, prefix] = [dirname(path), `${basename(path)},partial-`];
  const own = join(directory, `${prefix}${process.pid}`);
  mkdirSync(directory, { recursive: true });
  for (const name of listDirectory(directory)) {
    if (!name.startsWith(prefix) || existsSync(own) || isRunning(Number(name.slice(prefix.length)))) continue;
    try {
      renameSync(join(directory, name), own);
    } catch {
      // Another run took it first, or it is another user's.
    }
  }
  return own;
}
