import { DgitError } from '../system/error.ts';
import { commitId, type CommitId } from './object.ts';
import { currentBranch, type RefName } from './refs.ts';
import type { Repository } from './repository.ts';

export interface BranchState {
  /** Undefined if the branch does not exist, or has no commit yet. */
  readonly tip: CommitId | undefined;
  /** The work tree that has it checked out, if any. */
  readonly workTree: string | undefined;
}

/** The rules of git-check-ref-format(1). */
export function isValidRefName(ref: RefName): boolean {
  return !/[\0- ~^:?*[\\\x7f]|\.\.|@\{|\/\/|\/\.|\.lock(?:\/|$)|[./]$/.test(ref);
}

export async function readBranchState(repository: Repository, ref: RefName): Promise<BranchState> {
  if (!isValidRefName(ref)) {
    throw new DgitError(`"${ref}" is not a valid name for a git ref`, {
      kind: 'usage',
      hint: 'See: man git-check-ref-format',
    });
  }
  const [listing, current] = await Promise.all([
    repository.gitText(['for-each-ref', '--format=%(refname) %(objectname) %(worktreepath)', '--', ref]),
    currentBranch(repository),
  ]);
  const line = listing.split('\n').find((row) => row.startsWith(`${ref} `));
  const [, tip, workTree] = /^\S+ (\S+) (.*)/.exec(line ?? '') ?? [];
  const { bare, top } = repository.location;
  if (current === ref) return { tip: tip ? commitId(tip) : undefined, workTree: bare ? undefined : top };
  return { tip: tip ? commitId(tip) : undefined, workTree: workTree || undefined };
}
