import { existsSync, mkdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DgitError, errorCode } from '../system/error.ts';
import { listDirectory } from '../system/files.ts';
import { explainFullDisk } from '../system/full-disk.ts';
import { enforceLimit, type LimitName, type Limits, overLimit } from '../system/limits.ts';
import { type Reporter, silentProgress } from '../system/reporter.ts';
import { intoFile, intoMemory, receiveFile } from './receive.ts';
import { localPath, withoutPassword } from './url.ts';

/** How one try at a URL ended. A `passing` failure may not happen again; `unresumable` calls for a fresh start. */
export type Attempt =
  | { readonly result: 'done'; readonly body: Buffer }
  | { readonly result: 'absent' }
  | { readonly result: 'oversized' }
  | { readonly result: 'passing' | 'unresumable' | 'forbidden' | 'failed'; readonly reason: string };

/** A program that moves bytes, with one try at a time. It stops, with `oversized`, at more than `most` bytes. */
export interface Transport {
  read(url: string, most: number): Promise<Attempt>;
  /** Adds the rest of the file to what `path` holds already. */
  resume(url: string, path: string, most: number): Promise<Attempt>;
}

export interface ExpectedFile {
  /** Undefined if the archive does not say. */
  readonly size: number | undefined;
  /** As for `readIfOffered`. */
  readonly mayBeWithheld?: boolean;
  /** An index has a limit of its own, shows no progress, and is read from a local mirror with no program. */
  readonly isIndex?: boolean;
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
  readonly #limits: Limits;

  constructor(transport: Transport, reporter: Reporter, retries: number, limits: Limits) {
    this.#transport = transport;
    this.#reporter = reporter;
    this.#retries = retries;
    this.#limits = limits;
  }

  /** The content at `url`; undefined if the server says that there is none. `size` is what the archive lists. */
  async read(url: string, size?: number): Promise<Buffer | undefined> {
    enforceLimit(this.#limits, 'reply-size', size ?? 0, listedSizeOf(url));
    const [path, most] = [localPath(url), size ?? this.#limits['reply-size']];
    return this.persist(url, async () => {
      const outcome = await (path === undefined
        ? this.#transport.read(url, most)
        : receiveFile(path, intoMemory(most)));
      if (outcome.result === 'oversized' && size !== undefined) throw notAsListed(url, largerThan(size));
      return outcome;
    });
  }

  /** For a file that an archive may lack. Object stores answer "forbidden" for those. */
  async readIfOffered(url: string): Promise<Buffer | undefined> {
    if (localPath(url) !== undefined) return this.read(url);
    return this.persist(url, async () => ifOffered(await this.#transport.read(url, this.#limits['reply-size'])));
  }

  /** Puts the file at `path`; false if the server says that there is none. An interrupted download is continued. */
  async save(url: string, path: string, expected: ExpectedFile): Promise<boolean> {
    enforceLimit(this.#limits, limitFor(expected), expected.size ?? 0, listedSizeOf(url));
    const partial = claimPartialFile(path);
    const progress =
      expected.size === undefined || expected.isIndex
        ? silentProgress
        : this.#reporter.progress(basename(path), expected.size);
    let shown = 0;
    const timer = setInterval(() => {
      const size = Math.max(sizeOf(partial), shown);
      progress.advance(size - shown);
      shown = size;
    }, PROGRESS_INTERVAL_MS);
    try {
      const attempt = async (): Promise<Attempt> => {
        const outcome = await this.#complete(url, partial, expected);
        return expected.mayBeWithheld ? ifOffered(outcome) : outcome;
      };
      if (!(await this.persist(url, attempt))) return false;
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
      if (outcome.result === 'oversized') throw overLimit(this.#limits, 'reply-size', withoutPassword(url));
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

  #resume(url: string, partial: string, most: number, { isIndex }: ExpectedFile): Promise<Attempt> {
    const path = isIndex ? localPath(url) : undefined;
    if (path === undefined) return this.#transport.resume(url, partial, most);
    return intoFile(partial, most, (receiver) => receiveFile(path, receiver));
  }

  async #complete(url: string, partial: string, expected: ExpectedFile): Promise<Attempt> {
    const [{ size }, limit] = [expected, limitFor(expected)];
    const [had, most] = [sizeOf(partial), size ?? this.#limits[limit]];
    const outcome: Attempt =
      had > 0 && had >= most
        ? { result: 'done', body: Buffer.alloc(0) }
        : await this.#resume(url, partial, most, expected);
    let fault: string | undefined;
    if (outcome.result === 'done') fault = await expected.mismatch(partial);
    else if (outcome.result === 'unresumable') fault = outcome.reason;
    else if (outcome.result === 'oversized') fault = largerThan(most);
    if (fault === undefined) return outcome;
    rmSync(partial, { force: true });
    if (outcome.result === 'oversized' && size === undefined)
      throw overLimit(this.#limits, limit, withoutPassword(url));
    // The fault may lie in the part that we had before.
    if (had > 0) return this.#complete(url, partial, expected);
    throw notAsListed(url, fault);
  }
}

function limitFor({ isIndex }: ExpectedFile): LimitName {
  return isIndex ? 'index-size' : 'download-size';
}

function ifOffered(outcome: Attempt): Attempt {
  return outcome.result === 'forbidden' ? { result: 'absent' } : outcome;
}

function listedSizeOf(url: string): string {
  return `the listed size of ${withoutPassword(url)}`;
}

function notAsListed(url: string, fault: string): DgitError {
  return new DgitError(`${withoutPassword(url)} is not the file that the archive lists: ${fault}`, {
    hint: DAMAGED_MIRROR,
  });
}

function largerThan(size: number): string {
  return `it is larger than the listed size, ${size} bytes`;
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
