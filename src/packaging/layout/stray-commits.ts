import { readCommit, readCommitTree, type StoredCommit } from '../../git/commit.ts';
import { commitId, type CommitId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import type { TreeChange } from '../../git/tree-diff.ts';
import { sameEntry, type TreeEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { encodeBytes } from '../../system/bytes.ts';

export interface StrayCommits {
  /** The packaging branch's own commits that changed the files, the oldest first. */
  readonly own: readonly StoredCommit[];
  /** Upstream's commits or imports that made the other differences. Then it may be the orig that is wrong. */
  readonly upstream: readonly StoredCommit[];
}

/** More paths than these would only name the same commits again, and slowly. */
const MOST_PATHS = 500;
const MOST_COMMITS = 500;

async function treeAtFork(repository: Repository, parents: readonly CommitId[]): Promise<Tree | undefined> {
  const fork = await repository.gitText(['merge-base', ...parents], { allow: [1] });
  return fork ? readCommitTree(repository.objects, commitId(fork)) : undefined;
}

/** The commits that made `stray`: for each path, those since it was last as the orig has it. */
export async function findStrayCommits(
  repository: Repository,
  head: CommitId,
  stray: readonly TreeChange[],
): Promise<StrayCommits> {
  const { objects } = repository;
  const open = new Set(stray.filter(({ path }) => !path.includes('\n')).slice(0, MOST_PATHS));
  const [own, upstream]: [StoredCommit[], StoredCommit[]] = [[], []];
  if (open.size === 0) return { own, upstream };
  const [explained, doneUpstream] = [new Set<TreeChange>(), new Set<TreeChange>()];
  // Where a merge joined upstream's changes with the branch's, the branch's go back to the release before it.
  const atFork = new Map<TreeChange, TreeEntry | undefined>();
  const input = encodeBytes([head, '--', ...Array.from(open, ({ path }) => `:(literal)${path}`), ''].join('\n'));
  const listing = await repository.gitText(['rev-list', '--date-order', `-n${MOST_COMMITS}`, '--stdin'], { input });
  for (const id of listing.split('\n').filter(Boolean)) {
    const commit = await readCommit(objects, commitId(id));
    const tree = new Tree(objects, commit.tree);
    // The parents of a shallow clone's first commit are not there.
    const present = (
      await Promise.all(commit.parents.map(async (each) => ((await objects.find(each)) ? [each] : [])))
    ).flat();
    const parents = await Promise.all(
      present.map(async (each) => new Tree(objects, (await readCommit(objects, each)).tree)),
    );
    const hasPackaging = await Promise.all(parents.map((each) => each.entry('debian/changelog')));
    const isOwn = hasPackaging.some(Boolean);
    const fork = isOwn && !hasPackaging.every(Boolean) ? await treeAtFork(repository, present) : undefined;
    let isCulprit = false;
    for (const change of open) {
      if (!isOwn && doneUpstream.has(change)) continue;
      const entry = await tree.entry(change.path);
      const earlier = await Promise.all(parents.map((parent) => parent.entry(change.path)));
      if (earlier.some((each) => sameEntry(each, entry))) continue;
      const wasUpstreams = isOwn && atFork.has(change) && sameEntry(entry, atFork.get(change));
      const isAsOrig = wasUpstreams || sameEntry(entry, change.before);
      isCulprit ||= !isAsOrig && (isOwn || !explained.has(change));
      explained.add(change);
      if (fork) atFork.set(change, await fork.entry(change.path));
      if (!isOwn) doneUpstream.add(change);
      if (isOwn ? isAsOrig : !atFork.has(change)) open.delete(change);
    }
    if (isCulprit) (isOwn ? own : upstream).unshift(commit);
    if (open.size === 0) break;
  }
  return { own, upstream };
}
