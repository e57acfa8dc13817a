// Each limit on input, just under and just over, with memory and time capped. docs/limits.md has the figures.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { limitKey, type LimitName } from '../src/system/limits.ts';
import { LIMIT_CASES, type LimitCase } from './limit-cases.ts';
import { seconds, startTable } from './table.ts';
import type { Workshop } from './workshop.ts';

const MOST_SECONDS = 120;
const MOST_MEMORY = 2 * 2 ** 30;
/** How far under and over. It leaves room for the rest of the file. */
const MARGIN = 0.01;

/** It gives no Content-Length. It is a process, because the sandbox blocks this one while a program runs. */
const SERVER = `
const server = require('node:http').createServer((request, response) => {
  const file = require('node:fs').createReadStream(process.argv[1] + request.url);
  file.on('error', () => response.writeHead(404).end()).pipe(response);
});
server.listen(0, '127.0.0.1', () => console.log(server.address().port));
`;

/** The cells for one run. Under the limit it must succeed, and over it the refusal must name the limit. */
function attempt(workshop: Workshop, server: string, each: LimitCase, side: 'under' | 'over'): string[] {
  const { box } = workshop;
  const tree = workshop.freshRepository();
  const amount = Math.floor(each.most * (side === 'under' ? 1 - MARGIN : 1 + MARGIN));
  const lowered = each.isLowered ? [`-c${limitKey(each.limit as LimitName)}=${each.most}`] : [];
  const caps = ['prlimit', `--data=${MOST_MEMORY}`, 'timeout', String(MOST_SECONDS)];
  const dgit = [workshop.programs.ours, ...lowered, ...each.prepare(box, amount, server)];
  const { status, stderr } = box.attempt(
    ['/usr/bin/time', '--format=%e %M', '-qo', box.path('time.txt'), ...caps, ...dgit],
    {
      cwd: tree,
      env: { XDG_CACHE_HOME: box.path('trial/cache') },
    },
  );
  const [elapsed = NaN, kilobytes = NaN] = box.read('time.txt').split(' ').map(Number);
  const isRight =
    side === 'under' ? status === 0 : status !== 0 && stderr.includes('over the limit') && stderr.includes(each.limit);
  if (!isRight) {
    console.error(`${each.shape}, ${side} the limit: exit status ${status}\n${stderr.slice(-600)}`);
    process.exitCode = 1;
  }
  return [`${seconds(elapsed)}${isRight ? '' : ' FAILED'}`, (kilobytes / 1024).toFixed(0)];
}

/** `LIMITS=PATTERN` in the environment chooses the rows. */
export async function benchLimits(workshop: Workshop): Promise<void> {
  const { box } = workshop;
  const owner = 'Limits <limits@example.org>';
  box.run(['gpg', '-q', '--batch', '--passphrase', '', '--quick-gen-key', owner, 'ed25519', 'sign']);
  box.run(['gpg', '--output', 'limits-key.gpg', '--export']);
  const server = spawn(process.execPath, ['-e', SERVER, box.path('trial')], { stdio: ['ignore', 'pipe', 'inherit'] });
  try {
    const url = `http://127.0.0.1:${String(await once(server.stdout, 'data')).trim()}`;
    const row = startTable('Limits', ['Limit', 'Input', 'Under, s', 'Under, MB', 'Over, s', 'Over, MB']);
    for (const each of LIMIT_CASES) {
      const name = each.limit.includes(' ')
        ? each.limit
        : `\`${each.limit}\`${each.isLowered ? `, set to ${each.most}` : ''}`;
      if (!new RegExp(process.env.LIMITS ?? '').test(`${name} ${each.shape}`)) continue;
      row(name, each.shape, ...attempt(workshop, url, each, 'under'), ...attempt(workshop, url, each, 'over'));
    }
  } finally {
    server.kill();
  }
}
