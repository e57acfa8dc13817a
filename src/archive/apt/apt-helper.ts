import { readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Programs } from '../../system/programs.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { httpFailure } from '../curl.ts';
import type { Attempt, Transport } from '../download.ts';
import { oneLoginAtATime } from '../ssh-queue.ts';
import { aptOptions } from './apt-config.ts';

const APT_HELPER = '/usr/lib/apt/apt-helper';

/** Downloads as apt does, with its proxies, passwords, certificates and methods such as `mirror+file:`. */
export class AptHelper implements Transport {
  readonly #programs: Programs;
  readonly #options: readonly string[];

  constructor(programs: Programs, timeoutSeconds: number) {
    this.#programs = programs;
    const timeouts = ['http', 'https'].map((method) => `-oAcquire::${method}::Timeout=${timeoutSeconds}`);
    this.#options = ['-qq', '-oAcquire::Retries=0', ...timeouts, ...aptOptions(programs)];
  }

  read(url: string): Promise<Attempt> {
    return withScratchDirectory(tmpdir(), async (directory) => {
      const path = join(directory, 'download');
      const outcome = await this.resume(url, path);
      return outcome.result === 'done' ? { ...outcome, body: readFileSync(path) } : outcome;
    });
  }

  resume(url: string, path: string): Promise<Attempt> {
    return url.startsWith('ssh:') ? oneLoginAtATime(() => this.#download(url, path)) : this.#download(url, path);
  }

  async #download(url: string, path: string): Promise<Attempt> {
    const { status, stderr } = await this.#programs.run(APT_HELPER, [...this.#options, 'download-file', url, path], {
      allow: 'any',
      env: { LC_ALL: 'C' },
    });
    if (status === 0) return { result: 'done', body: Buffer.alloc(0) };
    const reason =
      /^E: Failed to fetch \S+ +(.*)/m.exec(stderr)?.[1] || (/^E: (.*)/m.exec(stderr)?.[1] ?? stderr.trim());
    const http = /^(\d{3}) /.exec(reason)?.[1];
    if (http) return httpFailure(Number(http));
    if (/File not found|No such file/.test(reason)) return { result: 'absent' };
    return {
      result: /Connection failed|timed out|Error reading|Undetermined/.test(reason) ? 'passing' : 'failed',
      reason,
    };
  }
}
