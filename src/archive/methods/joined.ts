import { basename } from 'node:path';
import { isOrigOf } from '../../debian/names.ts';
import { parseVersion } from '../../debian/version.ts';
import { once } from '../../system/promises.ts';
import { command } from '../../system/shell.ts';
import { type Attempt, Downloader, type Transport } from '../download.ts';
import { askArchive, askScript, NO_SUCH_FILE, rowsOf, strangeAnswer } from '../joined-archive.ts';
import { type ArchiveQuery, type QueryContext, UnknownSuiteError } from '../query.ts';
import { intoFile, intoMemory, receiveOutput, type Receiver } from '../receive.ts';
import { oneLoginAtATime } from '../ssh-queue.ts';
import { isPoolPath } from '../url.ts';

/** Fetches the pool's files, whose URLs start with `base`. */
function sshTransport({ programs }: QueryContext, directory: string, base: string): Transport {
  const get = (url: string, receiver: Receiver): Promise<Attempt> =>
    oneLoginAtATime(async () => {
      const request = ['get', url.slice(base.length), String(receiver.size)];
      const ssh = programs.start(askScript(programs, directory), request, ['ignore', 'pipe', 'pipe'], { allow: 'any' });
      const outcome = await receiveOutput(ssh, receiver);
      if (!outcome) return { result: 'oversized' };
      if (outcome.status === 0) return { result: 'done', body: receiver.body() };
      if (outcome.status === NO_SUCH_FILE) return { result: 'absent' };
      return { result: 'failed', reason: outcome.stderr.trim() || `ssh failed with exit status ${outcome.status}` };
    });
  return {
    read: (url, most) => get(url, intoMemory(most)),
    resume: (url, path, most) => intoFile(path, most, (receiver) => get(url, receiver)),
  };
}

/** Asks a team's archive over ssh. `directory` is the member's side of it. */
export function joinedQuery(context: QueryContext, directory: string): ArchiveQuery {
  const { distro, programs, source } = context;
  const base = `${distro.require('git-url')}/`;
  const downloader = new Downloader(sshTransport(context, directory, base), context.reporter, 0, programs.limits);
  const listing = once(async () => rowsOf(await askArchive(programs, directory, ['package', source])));
  const poolFiles = async (wanted: (name: string) => boolean): Promise<string[]> =>
    (await listing())('file').flatMap(([path = '']) => (isPoolPath(path) && wanted(basename(path)) ? [path] : []));
  const checksum = async (path: string): Promise<string> => {
    const lines = await askArchive(programs, directory, ['checksum', path]);
    const sha256 = /^[0-9a-f]{64}(?= )/.exec(lines[0] ?? '')?.[0];
    if (sha256 === undefined) throw strangeAnswer(lines);
    return sha256;
  };
  const canonicalSuite = async (): Promise<string> => {
    const suites = (await listing())('suite');
    const codename = suites.find(([name]) => name === distro.choice.suite)?.[1];
    if (codename !== undefined) return codename;
    const names = suites.map(([name]) => name).join(' ');
    throw new UnknownSuiteError(`the archive ${distro.nominal} has no suite ${distro.choice.suite}, only: ${names}`, {
      hint: `Name one of those. Its owner can add a suite: ${command`dgit archive init DIR --suite ${distro.choice.suite}`}`,
    });
  };
  return {
    canonicalSuite,
    async versions() {
      const codename = await canonicalSuite();
      const rows = (await listing())('source').filter(([suite]) => suite === codename);
      return rows.map(([, version = '', path = '', sha256 = '']) => {
        if (!isPoolPath(path) || !/^[0-9a-f]{64}$/.test(sha256)) throw strangeAnswer([`${path} ${sha256}`]);
        return { version: parseVersion(version, base + path), sha256, dscUrl: base + path, downloader };
      });
    },
    checksumsOfFile: async (name) => Promise.all((await poolFiles((found) => found === name)).map(checksum)),
    origsInAllSuites: async (upstreamVersion) =>
      Promise.all(
        (await poolFiles((name) => isOrigOf(name, source, upstreamVersion))).map(async (path) => ({
          name: basename(path),
          checksums: { sha256: await checksum(path) },
          locations: [{ url: base + path, downloader }],
        })),
      ),
    isWhollyNew: async () => (await poolFiles((name) => name.endsWith('.dsc'))).length === 0,
  };
}
