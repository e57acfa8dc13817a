import { hasHistory } from '../git/history.ts';
import { commitId, isObjectId, type CommitId, type ObjectId } from '../git/object.ts';
import { listRefs, refName, type RefName, type RefUpdate } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { DgitError, explain } from '../system/error.ts';
import type { Reporter } from '../system/reporter.ts';
import { gitUrl, type GitServer } from './git-server.ts';
import { oneLoginAtATime } from './ssh-queue.ts';
import { withoutPassword } from './url.ts';

/** By their names on the server, with tags unpeeled. */
export type ServerRefs = ReadonlyMap<RefName, ObjectId>;

export const REWRITE_MAP = refName('refs/dgit-rewrite/map');
const MOST_TRIES = 10;

/** The server's branch for a suite. */
export function serverSuiteRef(canonicalSuite: string): RefName {
  return refName(`refs/dgit/${canonicalSuite}`);
}

export function serverSuiteTip(refs: ServerRefs, canonicalSuite: string): CommitId | undefined {
  const id = refs.get(serverSuiteRef(canonicalSuite));
  return id && commitId(id);
}

function matches(pattern: string, ref: string): boolean {
  return pattern.endsWith('*') ? ref.startsWith(pattern.slice(0, -1)) : ref === pattern;
}

async function listRemoteRefs(repository: Repository, url: string, patterns: readonly string[]): Promise<ServerRefs> {
  const listing = await repository.gitText(['ls-remote', '-q', '--refs', '--', url, ...patterns], {
    replyFrom: withoutPassword(url),
  });
  const refs = new Map<RefName, ObjectId>();
  for (const [id = '', ref = ''] of listing.split('\n').map((line) => line.split('\t'))) {
    // git matches a pattern against the tail of a name too.
    if (isObjectId(id) && patterns.some((pattern) => matches(pattern, ref))) refs.set(refName(ref), id);
  }
  return refs;
}

/** git can be set to rewrite any URL into one for ssh. */
async function mayUseSsh(repository: Repository, url: string): Promise<boolean> {
  if (!/^(?:\/|(?:file|git|https?):\/\/)/.test(url)) return true;
  return (await repository.gitText(['config', '--get-regexp', '^url\\..*\\.insteadof$'], { allow: [1] })) !== '';
}

/** Gets the objects of the refs that match the patterns, which may end in `*`. No local ref changes. */
export async function fetchRefs(repository: Repository, url: string, patterns: readonly string[]): Promise<ServerRefs> {
  const fetch = (): Promise<ServerRefs> => fetchSteadyRefs(repository, url, patterns);
  return (await mayUseSsh(repository, url)) ? oneLoginAtATime(fetch) : fetch();
}

async function fetchSteadyRefs(repository: Repository, url: string, patterns: readonly string[]): Promise<ServerRefs> {
  // Given a remote's name, git would move its tracking refs, but for the empty --refmap.
  const fetch =
    'fetch -q --refmap= --no-tags --no-write-fetch-head --no-auto-gc --no-recurse-submodules --stdin --'.split(' ');
  try {
    // Someone may push between our looking and our fetching.
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      const refs = await listRemoteRefs(repository, url, patterns);
      if (await hasHistory(repository, refs.values())) return refs;
      await repository.git([...fetch, url], { input: `${[...refs.keys()].join('\n')}\n` });
      // git has checked the history of what it fetched.
      if ((await Promise.all(Array.from(refs.values(), (id) => repository.objects.find(id)))).every(Boolean))
        return refs;
    }
    throw new DgitError(`its refs changed ${MOST_TRIES} times while they were being fetched`);
  } catch (error) {
    throw explain(
      error,
      `cannot fetch from ${withoutPassword(url)}`,
      'Check the network and your access to that server, and run the command again.',
    );
  }
}

function versionTagPatterns({ distro }: GitServer): string[] {
  return [`refs/tags/archive/${distro.nominal}/*`, `refs/tags/${distro.nominal}/*`];
}

/** The suite's branch, the version tags and the rewrite map; with `everything`, all tags and heads too. */
export async function fetchServerRefs(
  repository: Repository,
  server: GitServer,
  canonicalSuite: string,
  everything: boolean,
): Promise<ServerRefs> {
  if (!server.exists) return new Map();
  const patterns = everything ? ['refs/tags/*', 'refs/heads/*'] : versionTagPatterns(server);
  const url = gitUrl(server.distro, server.source);
  return fetchRefs(repository, url, [...patterns, serverSuiteRef(canonicalSuite), REWRITE_MAP]);
}

/** Copies the version tags that are new to us. One that we have otherwise, and the rewrite map, go to `refs/dgit-fetch/`. */
export async function planTagCopies(
  repository: Repository,
  reporter: Reporter,
  server: GitServer,
  refs: ServerRefs,
): Promise<RefUpdate[]> {
  if (refs.size === 0) return [];
  const local = await listRefs(repository, ['refs/tags']);
  const patterns = versionTagPatterns(server);
  return [...refs].flatMap(([ref, to]): RefUpdate[] => {
    const staged = refName(ref.replace(/^refs/, `refs/dgit-fetch/${server.distro.base}`));
    if (ref === REWRITE_MAP) return [{ ref: staged, from: 'any', to }];
    if (!patterns.some((pattern) => matches(pattern, ref)) || local.get(ref) === to) return [];
    if (!local.has(ref)) return [{ ref, from: undefined, to }];
    reporter.warn(`not updating ${ref}, which differs from the server's; that one is in ${staged}`);
    return [{ ref: staged, from: 'any', to }];
  });
}
