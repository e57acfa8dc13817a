// Which side of a merge a series came from.
import { isImport, readPulledUpload } from '../debian/dgit-marks.ts';
import { readCommit, readCommitTree } from '../git/commit.ts';
import { commitId, type CommitId } from '../git/object.ts';
import type { Repository } from '../git/repository.ts';
import { readText } from './package-tree.ts';
import { PATCH_DIRECTORY, parseSeries, SERIES_PATH } from './series.ts';

const GBP_IMPORT = /^Import(?:ed)? Debian (?:changes|patch|version) /;
const PUBLISHED_REFS = ['refs/remotes/dgit/', 'refs/tags/archive/'];

/** Whether the last change to a commit's series, or to `path`, came with an upload: by an import, a fetch or a pull. */
export async function cameWithUpload(repository: Repository, commit: CommitId, path = SERIES_PATH): Promise<boolean> {
  const changed = await repository.gitText(['rev-list', '-n1', commit, '--', path]);
  if (!changed) return false;
  const { message } = await readCommit(repository.objects, commitId(changed));
  if (isImport(message) || readPulledUpload(message) || GBP_IMPORT.test(message)) return true;
  return (await repository.gitText(['for-each-ref', '--count=1', `--contains=${changed}`, ...PUBLISHED_REFS])) !== '';
}

export interface SeriesMerge {
  readonly commit: CommitId;
  /** The patches of the side that was merged into, or of the user's side if that was merged into the archive's. */
  readonly ours: readonly string[];
  readonly theirs: readonly string[];
}

/** The branch's last merge of two packages that changed debian/patches. */
export async function findSeriesMerge(repository: Repository, head: CommitId): Promise<SeriesMerge | undefined> {
  const { objects } = repository;
  await objects.flush();
  const found = await repository.gitText([
    'rev-list',
    '-n1',
    '--first-parent',
    '--merges',
    head,
    '--',
    PATCH_DIRECTORY,
  ]);
  if (!found) return undefined;
  const { id, parents, message } = await readCommit(objects, commitId(found));
  const [first, second] = [parents[0], parents.at(-1)];
  if (!first || !second || isImport(message)) return undefined;
  const sides: string[][] = [];
  for (const parent of [first, second]) {
    const tree = await readCommitTree(objects, parent);
    if (!(await tree.entry('debian/changelog'))) return undefined;
    sides.push(parseSeries(await readText(tree, SERIES_PATH)).flatMap(({ name }) => name ?? []));
  }
  const isSwapped = (await cameWithUpload(repository, first)) && !(await cameWithUpload(repository, second));
  const [ours = [], theirs = []] = isSwapped ? sides.toReversed() : sides;
  return { commit: id, ours, theirs };
}

/** Whether it takes somebody else's say to drop a patch: the merge brought it, or the other side has it too. */
export async function isOtherSidesPatch(repository: Repository, head: CommitId, name: string): Promise<boolean> {
  const merge = await findSeriesMerge(repository, head);
  if (!merge) return false;
  if (merge.theirs.includes(name)) return true;
  const [first] = (await readCommit(repository.objects, merge.commit)).parents;
  const before = first && (await (await readCommitTree(repository.objects, first)).entry(`${PATCH_DIRECTORY}/${name}`));
  return merge.ours.includes(name) && !before;
}
