// Asking a distro's servers for what is no package: a reply of the query service, and the git server's own source code.
import { gitUrl } from '../../archive/git-server.ts';
import { readFromApi } from '../../archive/methods/ftpmaster-api.ts';
import { accessTo } from '../../packaging/archive-access.ts';
import { type Host, loadConfig, programsFor, selectDistro } from '../../packaging/host.ts';
import type { Programs } from '../../system/programs.ts';

// Settings are looked up by suite, and these have none.
const API_PSEUDO_SUITE = 'DGIT-API-QUERY-CMD';
const SERVER_PSEUDO_SUITE = 'DGIT-REPOS-SERVER';

export async function queryArchiveApi(host: Host, path: string): Promise<Buffer> {
  return readFromApi(accessTo(host, selectDistro(host, await loadConfig(host, 'global'), API_PSEUDO_SUITE)), path);
}

export interface ServerSource {
  readonly url: string;
  readonly programs: Programs;
}

export async function findServerSource(host: Host): Promise<ServerSource> {
  const distro = selectDistro(host, await loadConfig(host, 'global'), SERVER_PSEUDO_SUITE, true);
  return { url: gitUrl(distro, '_dgit-repos-server'), programs: programsFor(host, distro) };
}

export function describeServerClone({ url, programs }: ServerSource, directory: string): void {
  programs.reporter.info(`dry run: would clone ${url} into ${directory}`);
}

export async function applyServerClone({ url, programs }: ServerSource, directory: string): Promise<void> {
  await programs.relay('git', ['clone', '--', url, directory], {
    hint: 'This needs the same access to the server as a push.',
  });
}
