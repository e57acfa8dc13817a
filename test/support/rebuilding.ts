import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Version } from '../../src/debian/version.ts';
import { type Candidate, digestOf, type Outcome, type Plan } from '../../src/qa/rebuild/job.ts';
import { judge } from '../../src/qa/results.ts';
import type { RunOptions, Sandbox } from './isolation.ts';
import type { SourcePackage } from './source-package.ts';

/** Waits for something to become true. The limit only ends a hang. */
export async function until(isSo: () => unknown, explain: () => string = () => String(isSo)) {
  for (const start = Date.now(); !(await isSo()); await sleep(30)) {
    if (Date.now() - start > 200_000) throw new Error(`it never happened: ${explain()}`);
  }
}

/** A program that runs until `stop`. */
export function startProgram(box: Sandbox, [program, ...args]: string[], { cwd = '.', env }: RunOptions = {}) {
  const child = spawn(program, args, { cwd: box.path(cwd), env: { ...box.env, ...env } });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const ended = once(child, 'close').then(([status, signal]) => (status ?? signal) as number | NodeJS.Signals);
  const isOver = () => child.exitCode !== null || child.signalCode !== null;
  return {
    ended,
    output: () => output,
    async says(text: string) {
      await until(
        () => output.includes(text) || isOver(),
        () => `no "${text}" in:\n${output}`,
      );
      if (!output.includes(text)) await ended;
      if (!output.includes(text)) throw new Error(`${program} ended without saying "${text}":\n${output}`);
    },
    stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal);
      return ended;
    },
  };
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A Redis server of our own on loopback, which keeps nothing on disk. */
export async function startRedis(box: Sandbox, options: string[] = [], wantedPort?: number) {
  const port = wantedPort ?? (await freePort());
  const server = startProgram(box, [
    'redis-server',
    '--bind',
    '127.0.0.1',
    '--port',
    `${port}`,
    '--save',
    '',
    ...options,
  ]);
  await server.says('Ready to accept connections');
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    stop: (signal?: NodeJS.Signals) => server.stop(signal),
    ask: (...words: string[]) => box.run(['redis-cli', '-h', '127.0.0.1', '-p', `${port}`, ...words]),
  };
}

/** lintian finds no error in a .dsc that has this. */
export const withStandardsVersion = (dsc: string) => `${dsc}Standards-Version: 4.6.2\n`;

/** Writes the suite sid into `mirror/`, signed with the sandbox's key, which goes to `mirror.gpg`. */
export function writeMirror(box: Sandbox, packages: (SourcePackage | [SourcePackage, fields: string])[]) {
  const line = (content: Buffer | string, name: string) =>
    ` ${createHash('sha256').update(content).digest('hex')} ${content.length} ${name}\n`;
  const stanzas = packages.map((item) => {
    const [source, fields] = Array.isArray(item) ? item : [item, ''];
    const dsc = source.write(box, `mirror/pool/${source.source}`, withStandardsVersion);
    const files = Object.entries({ [basename(dsc)]: readFileSync(dsc), ...source.files });
    const sums = files.map(([name, content]) => line(content, name)).join('');
    return `Package: ${source.source}\nVersion: ${source.version}\nDirectory: pool/${source.source}\n${fields}Checksums-Sha256:\n${sums}`;
  });
  const index = stanzas.join('\n');
  box.write('mirror/dists/sid/main/source/Sources', index);
  const input = `Suite: sid\nCodename: sid\nSHA256:\n${line(index, 'main/source/Sources')}`;
  box.write('mirror/dists/sid/InRelease', `${box.run(['gpg', '--batch', '--clearsign'], { input })}\n`);
  if (!box.exists('mirror.gpg')) box.run(['gpg', '--batch', '--output', 'mirror.gpg', '--export']);
}

export const PLAN: Plan = { suite: 'sid', architecture: 'amd64', checks: ['lintian'], keepBuilt: true };

export function candidate(name: string, size = 1000, version = '1.0-1'): Candidate {
  const digest = digestOf(`${name} ${version}`);
  return {
    package: name,
    version: version as Version,
    origin: { mirror: 'file:///nonexistent', directory: `pool/${name}` },
    files: [{ name: `${name}_${version}.dsc`, size, checksums: { sha256: digest.repeat(4) } }],
    digest,
  };
}

/** Of a lintian run that found these errors. */
export function outcomeWith(tags: string[] = [], seconds = 1, worker = 'here'): Outcome {
  const findings = tags.map((tag) => ({ check: 'lintian', severity: 'error', tag, message: '' }) as const);
  return { worker, results: [{ check: 'lintian', ...judge(findings), seconds }] };
}
