import { explain } from '../system/error.ts';
import { EMPTY_TREE, type ObjectId } from './object.ts';
import { HEAD, type RefUpdate, updateRefs } from './refs.ts';
import type { Repository } from './repository.ts';

/**
 * Moves the checked-out branch, the index and the files from one commit to another, along with any other refs.
 * It stops, changing nothing, where that would overwrite uncommitted work.
 */
export async function advanceHead(
  repository: Repository,
  from: ObjectId | undefined,
  to: ObjectId,
  reason: string,
  otherRefs: readonly RefUpdate[] = [],
): Promise<void> {
  const before = from ?? EMPTY_TREE;
  const checkOut = (old: ObjectId, now: ObjectId): Promise<unknown> =>
    repository.git(['read-tree', '-m', '-u', old, now]);
  try {
    // read-tree takes a file that was merely touched for a modified one, until the index is refreshed.
    await checkOut(before, to).catch(async () => {
      await repository.git(['update-index', '-q', '--refresh'], { allow: [1] });
      await checkOut(before, to);
    });
  } catch (error) {
    throw explain(
      error,
      'cannot update the work tree',
      'Commit the files named above, or move them away, and try again.',
    );
  }
  try {
    await updateRefs(repository, [{ ref: HEAD, from, to }, ...otherRefs], reason);
  } catch (error) {
    await checkOut(to, before);
    throw error;
  }
}
