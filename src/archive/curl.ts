import { pathToFileURL } from 'node:url';
import type { Programs } from '../system/programs.ts';
import { type Attempt, Downloader, type Transport } from './download.ts';
import type { Access } from './query.ts';
import { intoFile, intoMemory, receiveOutput, type Receiver } from './receive.ts';
import { localPath } from './url.ts';

// curl's exit statuses.
const HTTP_ERROR = 22;
const NO_SUCH_FILE = [37, 78];
const CUT_SHORT = [16, 18, 28, 35, 52, 55, 56, 92];
const CANNOT_RESUME = [33, 36];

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

  read(url: string, most: number): Promise<Attempt> {
    return this.#run(url, [], intoMemory(most));
  }

  head(url: string): Promise<Attempt> {
    return this.#run(url, ['--head'], intoMemory(this.#programs.limits['reply-size']));
  }

  /** We write the file, because before version 8.4 curl's --max-filesize went only by a Content-Length. */
  resume(url: string, path: string, most: number): Promise<Attempt> {
    return intoFile(path, most, (receiver) => this.#run(url, ['--continue-at', String(receiver.size)], receiver));
  }

  async #run(url: string, args: readonly string[], receiver: Receiver): Promise<Attempt> {
    const path = localPath(url);
    const target = path === undefined ? withPlusQuoted(url) : pathToFileURL(path).href;
    const running = this.#programs.start(
      'curl',
      [...this.#options, ...args, '--write-out', '%{stderr}\\nHTTP %{http_code}', '--url', target],
      ['ignore', 'pipe', 'pipe'],
      { allow: 'any' },
    );
    const outcome = await receiveOutput(running, receiver);
    if (!outcome) return { result: 'oversized' };
    const { status, stderr } = outcome;

    const http = Number(/\nHTTP (\d+)$/.exec(stderr)?.[1] ?? 0);
    const reason = stderr.replace(/\nHTTP \d+$/, '').trim() || `curl failed with exit status ${status}`;
    if (status === HTTP_ERROR || (status === 0 && http >= 300)) return httpFailure(http);
    if (status === 0) return { result: 'done', body: receiver.body() };
    if (NO_SUCH_FILE.includes(status)) return { result: 'absent' };
    if (CANNOT_RESUME.includes(status)) return { result: 'unresumable', reason };
    return { result: CUT_SHORT.includes(status) ? 'passing' : 'failed', reason };
  }
}

export function curlDownloader({ programs, reporter, retryPolicy }: Access, options?: readonly string[]): Downloader {
  return new Downloader(
    new Curl(programs, retryPolicy.timeoutSeconds, options),
    reporter,
    retryPolicy.retries,
    programs.limits,
  );
}
