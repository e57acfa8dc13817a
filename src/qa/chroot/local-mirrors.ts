// A chroot sees none of this machine's directories, so its apt reads `file:` archives over loopback.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { localPath } from '../../archive/url.ts';
import type { AptSetup } from '../apt-setup.ts';

const FILE_URL = /(?<= )file:\S+/;

async function serve(roots: ReadonlyMap<string, string>, url: string, response: ServerResponse): Promise<void> {
  const [, name = '', ...steps] = decodeURIComponent(url).split('/');
  const root = roots.get(name);
  if (root === undefined || steps.includes('..')) throw new Error('not in an archive');
  const file = await open(join(root, ...steps));
  try {
    const status = await file.stat();
    if (!status.isFile()) throw new Error('not a file');
    response.writeHead(200, { 'Content-Length': status.size });
    await pipeline(file.createReadStream({ autoClose: false }), response);
  } finally {
    await file.close();
  }
}

/** Gives `work` the setup with each `file:` URL replaced by one that lasts as long as it runs. */
export async function withLocalMirrors<T>(setup: AptSetup, work: (served: AptSetup) => Promise<T>): Promise<T> {
  if (!setup.sources.some((line) => FILE_URL.test(line))) return work(setup);
  // By names that this machine's other users cannot guess.
  const roots = new Map<string, string>();
  const server = createServer((request, response) => {
    serve(roots, request.url ?? '', response).catch(() => {
      if (response.headersSent) response.destroy();
      else response.writeHead(404, { 'Content-Length': 0 }).end();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const served = (line: string): string =>
    line.replace(FILE_URL, (url) => {
      const [name, root] = [randomBytes(16).toString('hex'), localPath(url)];
      if (root === undefined) return url;
      roots.set(name, root);
      return `http://127.0.0.1:${(server.address() as AddressInfo).port}/${name}`;
    });
  try {
    return await work({ ...setup, baseSources: setup.baseSources.map(served), sources: setup.sources.map(served) });
  } finally {
    server.close();
    server.closeAllConnections();
  }
}
