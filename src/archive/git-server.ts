import type { Distro } from '../config/distro.ts';
import { configurationError } from '../config/git-config.ts';
import { DgitError, explain } from '../system/error.ts';
import type { CapturedOutcome, Programs, RunOptions } from '../system/programs.ts';
import { command, shellQuote, sshCommand } from '../system/shell.ts';
import { Curl, curlDownloader } from './curl.ts';
import { askWhether, joinedDirectory } from './joined-archive.ts';
import type { Access } from './query.ts';
import { oneLoginAtATime } from './ssh-queue.ts';

/** A package's repository on a distro's git server. */
export interface GitServer {
  /** The settings that lead to it, after any diversion. */
  readonly distro: Distro;
  readonly source: string;
  readonly exists: boolean;
}

const MOST_DIVERSIONS = 10;

function userAndHost(distro: Distro): string {
  const user = distro.get('git-user-force') || distro.get('git-user', 'username');
  return `${user ? `${user}@` : ''}${distro.require('git-host')}`;
}

export function hasGitServer(distro: Distro): boolean {
  return Boolean(distro.get('git-url') || distro.get('git-proto'));
}

/** The URL of a package's repository. For a Dgit field, give it `distro.forReading()`. */
export function gitUrl(distro: Distro, source: string): string {
  const base = distro.get('git-url');
  if (base) return `${base}/${source}${distro.get('git-url-suffix') ?? '.git'}`;
  if (!hasGitServer(distro)) {
    throw configurationError(
      `the distro ${distro.base} has no git server`,
      `Set one: ${command`git config --global ${distro.keyFor('git-url')} URL`}`,
    );
  }
  return `${distro.require('git-proto')}${userAndHost(distro)}${distro.require('git-path')}/${source}.git`;
}

/**
 * Sends `: dgit DISTRO REQUEST ;SCRIPT` through the distro's `ssh` setting. A restricted server acts on the request,
 * whose spacing it relies on; a plain shell ignores that and runs the script.
 */
export function runOnServer(
  programs: Programs,
  distro: Distro,
  request: readonly string[],
  script: string,
  options?: RunOptions,
): Promise<CapturedOutcome> {
  // --ssh is for rpush alone.
  const ssh = sshCommand(distro.require('ssh'));
  const args = [userAndHost(distro), `: dgit ${shellQuote([distro.base, ...request])} ;${script}`];
  const bounded = { ...options, replyFrom: userAndHost(distro) };
  return oneLoginAtATime(() => programs.with({ commands: new Map([['ssh', ssh]]) }).run('ssh', args, bounded));
}

function inRepositories(distro: Distro, script: string): string {
  const path = distro.require('git-path');
  return `set -e; cd ${path.startsWith('~/') ? `~/${shellQuote([path.slice(2)])}` : shellQuote([path])}; ${script}`;
}

async function checkOverSsh({ programs, reporter, distro: first }: Access, source: string): Promise<GitServer> {
  let distro = first;
  for (let diversions = 0; diversions <= MOST_DIVERSIONS; diversions++) {
    const script = ` ${inRepositories(distro, `if test -d ${source}.git; then echo 1; else echo 0; fi`)}`;
    const reply = (await runOnServer(programs, distro, ['git-check', source], script)).stdout.toString().trim();
    if (reply === '1' || reply === '0') return { distro, source, exists: reply === '1' };
    const name = /^divert (\w[-\w]*)$/.exec(reply)?.[1];
    if (name === undefined) throw new DgitError(`it answered "${reply.slice(0, 200)}" and not 1 or 0`);
    const key = `dgit-distro.${distro.names[0]}.diverts.${name}`;
    const target = distro.config.get(key);
    if (target === undefined) {
      throw configurationError(
        `it diverts to "${name}", which is not known`,
        `Set it: ${command`git config --global ${key} DISTRO`}`,
      );
    }
    distro = distro.divertedTo(target.startsWith('/') ? distro.base + target : target);
    reporter.info(`diverting to ${name} (using the settings of ${distro.names[0]})`);
  }
  throw new DgitError(`it diverted more than ${MOST_DIVERSIONS} times`);
}

async function checkByUrl(access: Access, source: string): Promise<boolean> {
  const { distro, programs, retryPolicy } = access;
  const suffix = distro.get('git-check-suffix', 'git-suffix') ?? '.git';
  const url = `${distro.require('git-check-url', 'git-url')}/${source}${suffix}`;
  const curl = new Curl(programs, retryPolicy.timeoutSeconds);
  return (await curlDownloader(access).persist(url, () => curl.head(url))) !== undefined;
}

/** Asks whether the package has a repository, in the way that `git-check` says, following diversions. */
export async function findGitServer(access: Access, source: string): Promise<GitServer> {
  const { distro } = access;
  if (hasGitServer(distro)) distro.require('git-check');
  const method = distro.oneOf('git-check', ['true', 'false', 'url', 'ssh-cmd']);
  try {
    // A joined archive's `ssh` setting would also copy the package's files, which only Debian's dgit needs.
    const joined = method === 'ssh-cmd' ? joinedDirectory(distro) : undefined;
    if (joined) return { distro, source, exists: await askWhether(access.programs, joined, ['git-check', source]) };
    if (method === 'ssh-cmd') return await checkOverSsh(access, source);
    return { distro, source, exists: method === 'url' ? await checkByUrl(access, source) : method === 'true' };
  } catch (error) {
    throw explain(
      error,
      `cannot ask the git server of ${distro.base} about ${source}`,
      "Check the network and the distro's git-host and ssh settings, and run the command again.",
    );
  }
}

/** Makes the repository as `git-create` says, unless it exists. */
export async function createServerRepository(programs: Programs, { distro, source, exists }: GitServer): Promise<void> {
  if (exists) return;
  distro.require('git-create');
  if (distro.oneOf('git-create', ['true', 'ssh-cmd']) === 'true') return;
  await runOnServer(programs, distro, ['git-create', source], inRepositories(distro, `cp -a _template ${source}.git`));
}
