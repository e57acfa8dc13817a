// How much the index and the files differ from HEAD, for showing to people.
import { DgitError, errorMessage } from '../../system/error.ts';
import type { Repository } from '../repository.ts';

/** Numbers of paths. A wholly untracked directory counts as one. */
export interface Uncommitted {
  readonly staged: number;
  readonly unstaged: number;
  readonly untracked: number;
  readonly conflicted: number;
}

/** It leaves the index alone, so it can run beside another git command. */
export async function countUncommitted({ programs }: Repository): Promise<Uncommitted> {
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
    const { files, conflicted } = await git.env(env).status(['--no-renames', '--untracked-files=normal']);
    const settled = files.filter(({ path }) => !conflicted.includes(path));
    return {
      staged: settled.filter(({ index }) => !' ?'.includes(index)).length,
      unstaged: settled.filter(({ working_dir: state }) => !' ?'.includes(state)).length,
      untracked: settled.filter(({ index }) => index === '?').length,
      conflicted: conflicted.length,
    };
  } catch (error) {
    throw new DgitError(`git status failed: ${errorMessage(error).trim()}`, {
      hint: 'Mend what git reports, so that this works: git status',
      cause: error,
    });
  }
}
