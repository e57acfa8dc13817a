import { pathToFileURL } from 'node:url';
import type { Programs } from '../system/programs.ts';
import { onExit } from '../system/scratch.ts';
import { type Attempt, Downloader, type Transport } from './download.ts';
import type { Access } from './query.ts';
import { localPath } from './url.ts';

// curl's exit statuses.
const HTTP_ERROR = 22;
const NO_SUCH_FILE = [37, 78];
const CUT_SHORT = [16, 18, 28, 35, 52, 55, 56, 92];
const CANNOT_RESUME = [33, 36];
const TOO_LARGE = 63;

/** What an HTTP status other than success means for a download. */
export function httpFailure(status: number): Attempt {
  if (status === 404 || status === 410) return { result: 'absent' };
  const reason = `the server answered with HTTP status ${status}`;
  if (status === 403) return { result: 'forbidden', reason };
  if (status === 416) return { result: 'unresumable', reason };
  return { result: status >= 500 || status === 408 || status === 429 ? 'passing' : 'failed', reason };
}

/** Object stores read a plus in a path as a space, so apt quotes it too. */
function withPlusQuoted(url: string): string {
  return url.replace(/(?<=^https?:\/\/[^/]*\/[^?]*)\+/g, '%2b');
}

export class Curl implements Transport {
  readonly #programs: Programs;
  readonly #options: readonly string[];

  /** A transfer ends when nothing has arrived for `timeoutSeconds`. */
  constructor(programs: Programs, timeoutSeconds: number, options: readonly string[] = []) {
    this.#programs = programs;
    this.#options = [
      ...'--silent --show-error --fail --globoff --location --proto-redir -all,http,https --speed-limit 1'.split(' '),
      ...['--speed-time', '--connect-timeout'].flatMap((option) => [option, String(timeoutSeconds)]),
      ...options,
    ];
  }

  read(url: string): Promise<Attempt> {
    return this.#run(url, []);
  }

  head(url: string): Promise<Attempt> {
    return this.#run(url, ['--head']);
  }

  resume(url: string, path: string, size: number | undefined): Promise<Attempt> {
    const limit = size === undefined ? [] : ['--max-filesize', String(size)];
    return this.#run(url, ['--continue-at', '-', ...limit, '--output', path]);
  }

  async #run(url: string, args: readonly string[]): Promise<Attempt> {
    const path = localPath(url);
    const target = path === undefined ? withPlusQuoted(url) : pathToFileURL(path).href;
    const { child, finished } = this.#programs.start(
      'curl',
      [...this.#options, ...args, '--write-out', '%{stderr}\\nHTTP %{http_code}', '--url', target],
      ['ignore', 'pipe', 'pipe'],
      { allow: 'any' },
    );
    const body: Buffer[] = [];
    child.stdout?.on('data', (chunk: Buffer) => body.push(chunk));
    const { status, stderr } = await finished.finally(onExit(() => child.kill()));

    const http = Number(/\nHTTP (\d+)$/.exec(stderr)?.[1] ?? 0);
    const reason = stderr.replace(/\nHTTP \d+$/, '').trim() || `curl failed with exit status ${status}`;
    if (status === HTTP_ERROR || (status === 0 && http >= 300)) return httpFailure(http);
    if (status === 0) return { result: 'done', body: Buffer.concat(body) };
    if (NO_SUCH_FILE.includes(status)) return { result: 'absent' };
    if (status === TOO_LARGE) return { result: 'unresumable', reason: 'it is larger than the listed size' };
    if (CANNOT_RESUME.includes(status)) return { result: 'unresumable', reason };
    return { result: CUT_SHORT.includes(status) ? 'passing' : 'failed', reason };
  }
}

export function curlDownloader({ programs, reporter, retryPolicy }: Access, options?: readonly string[]): Downloader {
  return new Downloader(new Curl(programs, retryPolicy.timeoutSeconds, options), reporter, retryPolicy.retries);
}
