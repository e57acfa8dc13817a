import type { ObjectId } from './object.ts';
import type { Repository } from './repository.ts';

/** A commit counts as its own ancestor. */
export async function isAncestor(repository: Repository, ancestor: ObjectId, descendant: ObjectId): Promise<boolean> {
  if (ancestor === descendant) return true;
  return (await repository.git(['merge-base', '--is-ancestor', ancestor, descendant], { allow: [1] })).status === 0;
}
