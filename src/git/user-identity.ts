import type { Commit } from './commit.ts';
import type { Repository } from './repository.ts';

export type Signature = Pick<Commit, 'author' | 'committer'>;

/** Who `git commit` would name, and when. */
export async function userSignature(repository: Pick<Repository, 'gitText'>): Promise<Signature> {
  const hint = 'Tell git who you are: git config --global user.name NAME; git config --global user.email ADDRESS';
  const ask = (role: string): Promise<string> => repository.gitText(['var', `GIT_${role}_IDENT`], { hint });
  const [author, committer] = await Promise.all([ask('AUTHOR'), ask('COMMITTER')]);
  return { author, committer };
}
