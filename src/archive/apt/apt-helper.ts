import { statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Programs } from '../../system/programs.ts';
import { withResourceLimits } from '../../system/resource-limits.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { httpFailure } from '../curl.ts';
import type { Attempt, Transport } from '../download.ts';
import { intoMemory, receiveFile } from '../receive.ts';
import { oneLoginAtATime } from '../ssh-queue.ts';
import { aptOptions } from './apt-config.ts';

const APT_HELPER = '/usr/lib/apt/apt-helper';
/** apt writes small files of its own too, such as a list of mirrors. */
const LEAST_ROOM = 1 << 20;

/** Downloads as apt does, with its proxies, passwords, certificates and methods such as `mirror+file:`. */
export class AptHelper implements Transport {
  readonly #programs: Programs;
  readonly #options: readonly string[];

  constructor(programs: Programs, timeoutSeconds: number) {
    this.#programs = programs;
    const timeouts = ['http', 'https'].map((method) => `-oAcquire::${method}::Timeout=${timeoutSeconds}`);
    this.#options = ['-qq', '-oAcquire::Retries=0', ...timeouts, ...aptOptions(programs)];
  }

  read(url: string, most: number): Promise<Attempt> {
    return withScratchDirectory(tmpdir(), async (directory) => {
      const path = join(directory, 'download');
      const outcome = await this.resume(url, path, most);
      return outcome.result === 'done' ? receiveFile(path, intoMemory(most)) : outcome;
    });
  }

  resume(url: string, path: string, most: number): Promise<Attempt> {
    const download = (): Promise<Attempt> => this.#download(url, path, most);
    return url.startsWith('ssh:') ? oneLoginAtATime(download) : download();
  }

  async #download(url: string, path: string, most: number): Promise<Attempt> {
    const bounded = withResourceLimits(this.#programs, APT_HELPER, { fileBytes: Math.max(most + 1, LEAST_ROOM) });
    const { status, stderr } = await bounded.run(APT_HELPER, [...this.#options, 'download-file', url, path], {
      allow: 'any',
      env: { LC_ALL: 'C' },
    });
    if ((statSync(path, { throwIfNoEntry: false })?.size ?? 0) > most) return { result: 'oversized' };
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
