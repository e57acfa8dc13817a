// What git's porcelain says, for showing to people. Whatever needs exact bytes or exit statuses uses `Repository.git`.
import type { SimpleGit } from 'simple-git';
import { DgitError, errorMessage } from '../../system/error.ts';
import type { ObjectId } from '../object.ts';
import type { Repository } from '../repository.ts';

/** Numbers of paths. A wholly untracked directory counts as one. */
export interface Uncommitted {
  readonly staged: number;
  readonly unstaged: number;
  readonly untracked: number;
  readonly conflicted: number;
}

/** Asks git without writing the index, so that it can run beside another git command. */
async function ask<T>({ programs }: Repository, name: string, question: (git: SimpleGit) => Promise<T>): Promise<T> {
  const { simpleGit } = await import('simple-git');
  const [binary = 'git', ...options] = programs.command('git');
  const env = { ...programs.env, GIT_OPTIONAL_LOCKS: '0' };
  const git = simpleGit({
    baseDir: programs.cwd,
    binary,
    config: options.filter((_, i) => options[i - 1] === '-c'),
    completion: { onClose: true, onExit: false },
    // simple-git distrusts its caller's settings. These are the user's own, which every other run of git gets too.
    allowEnvironment: Object.keys(env),
    allowConfig: ['*'],
    unsafe: { allowUnsafeCustomBinary: true, allowUnsafeConfigEnvCount: true },
  });
  try {
    return await question(git.env(env));
  } catch (error) {
    throw new DgitError(`git ${name} failed: ${errorMessage(error).trim()}`, {
      hint: `Mend what git reports, so that this works: git ${name}`,
      cause: error,
    });
  }
}

export async function countUncommitted(repository: Repository): Promise<Uncommitted> {
  const { files, conflicted } = await ask(repository, 'status', (git) =>
    git.status(['--no-renames', '--untracked-files=normal']),
  );
  const settled = files.filter(({ path }) => !conflicted.includes(path));
  return {
    staged: settled.filter(({ index }) => !' ?'.includes(index)).length,
    unstaged: settled.filter(({ working_dir: state }) => !' ?'.includes(state)).length,
    untracked: settled.filter(({ index }) => index === '?').length,
    conflicted: conflicted.length,
  };
}

export interface CommitRange {
  readonly after: ObjectId;
  readonly upTo: ObjectId;
  readonly firstParent?: boolean;
  /** Keeps only so many of the newest. */
  readonly limit?: number;
}

/** A line for each commit, with its short id and its subject, the newest first. */
export async function listCommits(repository: Repository, range: CommitRange): Promise<string[]> {
  const { after, upTo, firstParent, limit } = range;
  await repository.objects.flush();
  const { all } = await ask(repository, 'log', (git) =>
    git.log({
      format: { id: '%h', subject: '%s' },
      // The default, " ò ", may well be in a subject.
      splitter: '\x1f',
      maxCount: limit,
      from: after,
      to: upTo,
      symmetric: false,
      '--no-show-signature': null,
      '--encoding': 'UTF-8',
      ...(firstParent && { '--first-parent': null }),
    }),
  );
  return all.map(({ id, subject }) => `${id} ${subject}`);
}
