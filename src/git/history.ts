import type { CommitId, ObjectId } from './object.ts';
import type { Repository } from './repository.ts';

/** A commit counts as its own ancestor. */
export async function isAncestor(repository: Repository, ancestor: CommitId, descendant: CommitId): Promise<boolean> {
  if (ancestor === descendant) return true;
  return (await repository.git(['merge-base', '--is-ancestor', ancestor, descendant], { allow: [1] })).status === 0;
}

/** Whether the repository has these objects and all that they lead to. The history of `whole` needs no checking. */
export async function hasHistory(
  repository: Repository,
  ids: Iterable<ObjectId>,
  whole: Iterable<ObjectId> = [],
): Promise<boolean> {
  const known = new Set(whole);
  const doubtful = [...ids].filter((id) => !known.has(id));
  if (doubtful.length === 0) return true;
  const input = `${[...doubtful, ...Array.from(known, (id) => `^${id}`)].join('\n')}\n`;
  const args = ['rev-list', '--objects', '--quiet', '--stdin', '--not', '--all'];
  return (await repository.git(args, { input, allow: 'any' })).status === 0;
}
