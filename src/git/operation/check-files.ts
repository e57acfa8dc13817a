// Before anything is recorded or changed: would moving the index and the files lose something of the user's?
import { DgitError } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { EMPTY_TREE, treeId, type CommitId, type ObjectId, type TreeId } from '../object.ts';
import type { Repository } from '../repository.ts';
import { isSafeTreePath } from '../reserved-names.ts';
import { diffTrees, type TreeChange } from '../tree-diff.ts';
import { sameEntry } from '../tree-object.ts';
import { Disk, gitList, isStagedAs, readIndex } from './inspect.ts';
import type { FileChange } from './record.ts';

export interface TreeMove {
  readonly from: CommitId | TreeId;
  readonly to: CommitId | TreeId;
}

export interface FileSurvey {
  /** The paths to change. The user has no work at them, so whatever is found there later is the operation's doing. */
  readonly changes: FileChange[];
  /** The paths with uncommitted changes that the move would overwrite. */
  readonly edited: string[];
  /** For each path that is blocked, the untracked or ignored files that block it. */
  readonly blocked: Map<string, string[]>;
  /** Whether the index must be refreshed first, as git takes a file that was merely touched for a modified one. */
  readonly isStale: boolean;
}

export async function diffTreeMove({ objects }: Repository, { from, to }: TreeMove): Promise<TreeChange[]> {
  const treeOf = async (id: ObjectId): Promise<TreeId> => {
    const found = await objects.find(id);
    return treeId(found?.type === 'commit' ? found.content.toString('latin1', 5, 45) : id);
  };
  return diffTrees(objects, await treeOf(from), await treeOf(to));
}

export async function surveyFiles(repository: Repository, move: TreeMove): Promise<FileSurvey> {
  const listing = ['diff-index', '-z', '--name-only', '--no-renames', '--ignore-submodules=dirty', move.from, '--'];
  const [all, differing] = await Promise.all([diffTreeMove(repository, move), gitList(repository, listing)]);
  const unsafe = all.find(({ path }) => !isSafeTreePath(path));
  if (unsafe)
    throw new DgitError(`git cannot check out the path ${unsafe.path}`, { hint: 'Check the repository: git fsck' });
  const [disk, suspects] = [new Disk(repository), new Set(differing)];
  const isFirst = move.from === EMPTY_TREE;
  const doubtful = all.filter(({ path }) => suspects.has(path) || (isFirst && disk.hasFile(path)));
  const [index, found] = await Promise.all([
    doubtful.length > 0 ? readIndex(repository) : undefined,
    disk.entries(doubtful),
  ]);
  const replaced = new Set(all.filter(({ before }) => before).map(({ path }) => path));
  const survey: FileSurvey = { changes: [], edited: [], blocked: new Map(), isStale: doubtful.length > 0 };
  for (const change of all) {
    const { path, before, after } = change;
    const [staged, file] = [index?.get(path), found.get(path)];
    if (suspects.has(path)) {
      // git leaves a path alone if the index already has its new content.
      if (isStagedAs(staged, after)) continue;
      if (!isStagedAs(staged, before) || (file && before && file.id !== before.id)) {
        survey.edited.push(path);
        continue;
      }
    }
    const obstacles = after ? disk.obstacles(path, after).filter((other) => !replaced.has(other)) : [];
    if (obstacles.length === 0) survey.changes.push(change);
    else if (isFirst && sameEntry(file, after)) survey.changes.push({ ...change, adopted: true });
    else survey.blocked.set(path, obstacles);
  }
  return survey;
}

export function refuseObstacles(obstacles: readonly string[]): void {
  if (obstacles.length === 0) return;
  throw new DgitError(`untracked files are in the way: ${abbreviateList([...new Set(obstacles)])}`, {
    hint: 'Move them away, and run the command again.',
  });
}

/** Throws if the move would overwrite uncommitted changes, or an untracked or ignored file. It changes nothing. */
export async function checkFiles(repository: Repository, move: TreeMove): Promise<FileSurvey> {
  const survey = await surveyFiles(repository, move);
  if (survey.edited.length > 0) {
    throw new DgitError(`uncommitted changes would be overwritten: ${abbreviateList(survey.edited)}`, {
      hint: 'Commit them, or put them aside with "git stash", and run the command again.',
    });
  }
  refuseObstacles([...survey.blocked.values()].flat());
  return survey;
}
