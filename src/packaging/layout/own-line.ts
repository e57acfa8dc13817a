// A branch's own line of history. It leaves out the side that a pseudomerge discarded, which has left nothing in the
// tree. git walks just that line when it is asked for a path's history, since it then follows only the parent from
// which a merge took that path.
import { commitId, type CommitId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';

export interface LineCommit {
  readonly id: CommitId;
  readonly parents: readonly CommitId[];
  readonly message: string;
}

/** What lies further back says little about the branch as it is, and would make every command pay for its age. */
export const MOST_COMMITS_ON_LINE = 2000;

/** For git rev-list. Going by debian/ keeps the walk out of upstream's history. */
const wholeLine = (head: CommitId): string[] => [head, '--remove-empty', '--', 'debian'];

const known = new WeakMap<Repository, Map<string, Promise<LineCommit[]>>>();

async function walk(repository: Repository, range: readonly string[]): Promise<LineCommit[]> {
  const options = ['--sparse', `-n${MOST_COMMITS_ON_LINE}`, '--format=%P%n%B%x00'];
  const text = await repository.gitText(['rev-list', ...options, ...range]);
  return Array.from(text.matchAll(/commit (\w{40})\n(.*)\n([^\0]*)\0/g), ([, id = '', parents = '', message = '']) => ({
    id: commitId(id),
    parents: parents.split(' ').filter(Boolean).map(commitId),
    message,
  }));
}

/**
 * The newest commits of the line, back to `since` or else to where the packaging began. The short walk to
 * `since` goes by all the files, and so also sees a merged dgit view.
 */
export function ownLine(repository: Repository, head: CommitId, since?: CommitId): Promise<LineCommit[]> {
  const range = since ? [head, `^${since}`, '--', '.'] : wholeLine(head);
  const walks = known.get(repository) ?? new Map<string, Promise<LineCommit[]>>();
  const line = walks.get(range.join()) ?? walk(repository, range);
  known.set(repository, walks.set(range.join(), line));
  return line;
}

/** The newest of `wanted` on the line that no other of them descends from, whatever their dates say. */
export function newestOnLine(line: readonly LineCommit[], wanted: (id: CommitId) => boolean): CommitId | undefined {
  const found = line.filter(({ id }) => wanted(id));
  const parentsOf = new Map(line.map(({ id, parents }) => [id, parents]));
  const earlier = new Set(found.flatMap(({ parents }) => parents));
  for (const id of earlier) for (const parent of parentsOf.get(id) ?? []) earlier.add(parent);
  return found.find(({ id }) => !earlier.has(id))?.id;
}

/** The last commit that changed `path`, or the oldest that is looked at if none of those did. */
export async function lastChangeOnLine(
  repository: Repository,
  head: CommitId,
  path: string,
): Promise<CommitId | undefined> {
  const horizon = (await ownLine(repository, head))[MOST_COMMITS_ON_LINE - 1]?.id;
  const found = await repository.gitText(['rev-list', '-n1', head, ...(horizon ? [`^${horizon}`] : []), '--', path]);
  return found ? commitId(found) : horizon;
}

/** This looks along the whole line, however long. */
export async function isOnOwnLine(repository: Repository, head: CommitId, commit: CommitId): Promise<boolean> {
  return (await repository.gitText(['rev-list', '--sparse', ...wholeLine(head)])).includes(commit);
}
