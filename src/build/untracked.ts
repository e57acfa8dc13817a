import type { Repository } from '../git/repository.ts';
import { DgitError } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';

/** What `git clean` would remove. */
export async function untrackedFiles(repository: Repository, which: 'unignored' | 'all'): Promise<string[]> {
  const listing = await repository.gitText(['clean', '-dn', ...(which === 'all' ? ['-x'] : [])], {
    env: { LC_ALL: 'C' },
  });
  return listing ? listing.split('\n').map((line) => line.replace(/^Would (?:remove|skip repository) /, '')) : [];
}

export async function refuseUntrackedFiles(
  repository: Repository,
  which: 'unignored' | 'all',
  circumstance: string,
): Promise<void> {
  const files = await untrackedFiles(repository, which);
  if (files.length === 0) return;
  const tolerate = which === 'all' ? '-wci tolerates ignored files' : 'list them in .gitignore, or pass -wdn';
  throw new DgitError(`tree contains uncommitted files (${circumstance}): ${abbreviateList(files, 20)}`, {
    hint: `Commit what belongs to the package with "git add". "dgit -wg clean" deletes the rest; or ${tolerate}.`,
  });
}
