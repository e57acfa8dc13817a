import { explain } from '../../system/error.ts';
import { EMPTY_TREE, type ObjectId } from '../object.ts';
import { HEAD, updateRefs, type RefUpdate } from '../refs.ts';
import type { Repository } from '../repository.ts';
import { overLeftovers } from './leftovers.ts';

/** Takes the index and the files from one commit or tree to another, unless that would overwrite uncommitted work. */
export async function switchFiles(
  repository: Repository,
  from: ObjectId,
  to: ObjectId,
  { dryRun = false } = {},
): Promise<void> {
  const checkOut = (): Promise<unknown> =>
    repository.git(['read-tree', ...(dryRun ? ['-n'] : []), '-m', '-u', from, to]);
  // read-tree takes a file that was merely touched for a modified one, until the index is refreshed.
  await checkOut().catch(async () => {
    await repository.git(['update-index', '-q', '--refresh'], { allow: [1] });
    await checkOut();
  });
}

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
  try {
    await switchFiles(repository, before, to).catch(async (error: unknown) => {
      if (from || !(await overLeftovers(repository, to, (found) => switchFiles(repository, found, to)))) throw error;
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
    await switchFiles(repository, to, before);
    throw error;
  }
}
