import type { ObjectId } from '../object.ts';
import { checkFiles } from '../operation/check-files.ts';
import { runOperation } from '../operation/operation.ts';
import type { Repository } from '../repository.ts';

export { advanceHead } from '../operation/operation.ts';

/** An operation on the index and the files alone. Where HEAD moves too, describe both to `runOperation`. */
export async function switchFiles(
  repository: Repository,
  from: ObjectId,
  to: ObjectId,
  { dryRun = false } = {},
): Promise<void> {
  if (dryRun) await checkFiles(repository, { from, to });
  else await runOperation(repository, { reason: 'dgit checkout', files: { from, to }, goesOn: true });
}
