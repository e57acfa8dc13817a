// Chroots live in a user namespace, where "root" is the first of the user's subordinate ids and nobody outside.
import { spawnSync } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { readFileIfExists } from '../../system/files.ts';
import type { Environment } from '../../system/programs.ts';
import { onExit } from '../../system/scratch.ts';
import { command } from '../../system/shell.ts';

export const NAMESPACE_PROGRAMS = ['mmdebstrap', 'newuidmap', 'unshare'];

/** Why this user can have no chroot, if so. */
export function whyNoNamespace(): string | undefined {
  // For root, mmdebstrap makes no user namespace, and so would run maintainer scripts as the host's root.
  if (process.geteuid?.() === 0) return "package code must not run as this machine's root: run it as an ordinary user";
  const { username, uid } = userInfo();
  const hasRange = (path: string): boolean =>
    (readFileIfExists(path)?.toString() ?? '')
      .split('\n')
      .some((line) => line.startsWith(`${username}:`) || line.startsWith(`${uid}:`));
  if (hasRange('/etc/subuid') && hasRange('/etc/subgid')) return undefined;
  const range = '100000-165535';
  return `${username} has no subordinate ids; with a range that /etc/subuid lacks: ${command`sudo usermod --add-subuids ${range} --add-subgids ${range} ${username}`}`;
}

/** All that the tools may pass on to package code, which has no business with the user's tokens or agents. */
export function chrootEnvironment(env: Environment, home: string): Environment {
  const kept = Object.entries(env).filter(([name]) => /^(?:PATH|(?:https?|ftp|no)_proxy)$/.test(name));
  const { username } = userInfo();
  return { ...Object.fromEntries(kept), USER: username, LOGNAME: username, HOME: home, TMPDIR: join(home, 'tmp') };
}

function isOpenToAll(directory: string): boolean {
  const mode = statSync(directory, { throwIfNoEntry: false })?.mode ?? 0;
  return (mode & 0o001) !== 0 && (directory === '/' || isOpenToAll(dirname(directory)));
}

function remove(directory: string): void {
  try {
    rmSync(directory, { recursive: true, force: true });
  } catch {
    // A killed tool leaves its chroot, which belongs to the subordinate ids. This must also work during exit.
    spawnSync('unshare', ['--map-auto', '--map-root-user', 'rm', '-rf', '--one-file-system', directory]);
  }
}

/** Gives `work` a new directory that the subordinate ids can reach, and removes it with whatever they left there. */
export async function withOpenDirectory<T>(env: Environment, work: (directory: string) => Promise<T>): Promise<T> {
  const usual = resolve(env.TMPDIR || '/tmp');
  const directory = mkdtempSync(join(isOpenToAll(usual) ? usual : '/var/tmp', 'dgit-chroot-'));
  const cancel = onExit(() => remove(directory));
  try {
    chmodSync(directory, 0o711);
    return await work(directory);
  } finally {
    cancel();
    remove(directory);
  }
}
