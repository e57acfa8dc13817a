// A git that is killed leaves its .lock files, and nothing in them says whose they are.
import { lstatSync, readFileSync, readlinkSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DgitError } from '../../system/error.ts';
import { listDirectory, readFileIfExists, unlessMissing } from '../../system/files.ts';
import { command } from '../../system/shell.ts';
import { isObjectId } from '../object.ts';
import type { RepositoryLocation } from '../repository.ts';
import { recordPath, type OperationRecord } from './record.ts';

const OWN_FILES = ['index', 'HEAD', 'ORIG_HEAD', 'AUTO_MERGE', 'MERGE_MSG', 'MERGE_RR', 'reftable/tables.list'];
const SHARED_FILES = ['packed-refs.lock', 'packed-refs.new', 'reftable/tables.list.lock'];
/** These git commands may run for hours, under a pager or an editor, and lock nothing. */
const READERS = new Set(['cat-file', 'log', 'show', 'blame', 'grep', 'fsmonitor--daemon', 'credential-cache--daemon']);

function workTrees({ top, commonDirectory }: RepositoryLocation): string[] {
  const linked = listDirectory(join(commonDirectory, 'worktrees')).flatMap((name) => {
    const pointer = readFileIfExists(join(commonDirectory, 'worktrees', name, 'gitdir'));
    return pointer ? [dirname(pointer.toString().trim())] : [];
  });
  return [top, commonDirectory.replace(/\/\.git$/, ''), ...linked];
}

/** The process id of a git that may hold locks in this repository. An open file would not tell: git closes its locks. */
function livingGit(location: RepositoryLocation): string | undefined {
  const places = workTrees(location);
  return listDirectory('/proc').find((pid) => {
    try {
      if (!/^\d+$/.test(pid) || !/^git(?:-|$)/m.test(readFileSync(`/proc/${pid}/comm`, 'utf8'))) return false;
      const args = readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0').slice(1);
      if (READERS.has(args.find((arg) => /^[a-z][-a-z]*$/.test(arg)) ?? '')) return false;
      const directory = `${readlinkSync(`/proc/${pid}/cwd`)}/`;
      return places.some((place) => directory.startsWith(`${place}/`) || args.some((arg) => arg.includes(`${place}/`)));
    } catch {
      // The process has ended, or is another user's.
      return false;
    }
  });
}

/**
 * Removes the .lock files that the operation's git processes can have left: those on what it changes, made by this user
 * since it began, provided that no git is running here. Those processes shared the work tree's lock, which the caller
 * now has, so they have all ended.
 */
export function removeStaleLocks(location: RepositoryLocation, { head, refs, git }: OperationRecord): void {
  const { gitDirectory, commonDirectory } = location;
  const names = [head.before, head.after, ...refs.map(({ ref }) => ref), ...(git?.snapshot.patterns ?? [])];
  const candidates = new Set([
    ...OWN_FILES.map((name) => join(gitDirectory, `${name}.lock`)),
    ...SHARED_FILES.map((name) => join(commonDirectory, name)),
    ...names
      .filter((name) => !isObjectId(name))
      .flatMap((name) => [gitDirectory, commonDirectory].map((directory) => join(directory, `${name}.lock`)))
      .filter((path) => path.startsWith(`${gitDirectory}/`) || path.startsWith(`${commonDirectory}/refs/`)),
  ]);
  const began = statSync(recordPath(location));
  const locks = [...candidates].filter((path) => {
    const status = unlessMissing(() => lstatSync(path));
    return status && status.mtimeMs >= began.mtimeMs && status.uid === began.uid;
  });
  if (locks.length === 0) return;
  const pid = livingGit(location);
  if (pid !== undefined || listDirectory('/proc/self').length === 0 || began.uid !== process.geteuid?.()) {
    throw new DgitError(`${locks[0]} may belong to a git that is running${pid ? `, as process ${pid}` : ''}`, {
      hint: `Let that end, and run this command again. If you know that it is stale: ${command`rm ${locks}`}`,
    });
  }
  for (const path of locks) rmSync(path, { force: true });
}
