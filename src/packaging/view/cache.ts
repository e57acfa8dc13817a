// Views are kept in a reflog, as dgit keeps them: each entry's message is a key, and its value is the view.
import { readCommit, writeCommit } from '../../git/commit.ts';
import { EMPTY_TREE, isCommitId, type CommitId } from '../../git/object.ts';
import { readRef, refName } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { PRODUCT_VERSION } from '../../system/product-version.ts';

const CACHE = refName('refs/dgit-intern/quilt-cache');
const KEY_FORMAT = 1;
const MOST_ENTRIES_READ = 200;

/**
 * The cache key for a view that depends on just `inputs`. It never equals a key of dgit's, or of another release of
 * ours.
 */
export function viewKey(inputs: readonly string[]): string {
  return ['dgit-ts', KEY_FORMAT, PRODUCT_VERSION, ...inputs.map(encodeURIComponent)].join(' ');
}

export async function recallView(repository: Repository, key: string): Promise<CommitId | undefined> {
  const format = ['--format=%H %gs', '--no-show-signature', `-n${MOST_ENTRIES_READ}`];
  const log = await repository.gitText(['log', '--walk-reflogs', ...format, CACHE, '--'], { allow: [128] });
  const view = log
    .split('\n')
    .find((line) => line.slice(41) === key)
    ?.slice(0, 40);
  return view !== undefined && isCommitId(view) ? view : undefined;
}

export async function rememberView(repository: Repository, key: string, view: CommitId): Promise<void> {
  const move = (to: CommitId, message: string) =>
    repository.git(['update-ref', '--create-reflog', '-m', message, CACHE, to]);
  if ((await readRef(repository, CACHE)) === view) {
    // git logs nothing for a ref that keeps its value.
    const { author, committer } = await readCommit(repository.objects, view);
    const message = 'Stand between two cache entries for one view\n';
    await move(
      writeCommit(repository.objects, { tree: EMPTY_TREE, parents: [], author, committer, message }),
      'spacer',
    );
  }
  await move(view, key);
}
