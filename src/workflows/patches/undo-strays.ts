// Takes the changes of stray commits back out of a branch whose upstream files are meant to be the orig's, or absent.
//
// The commits are undone one by one, newest first, in HEAD's upstream tree. Each one's patch is then just what its
// undoing took out. So a part of it that was since reverted, or replaced by an import, does not come back.
import { readCommit } from '../../git/commit.ts';
import { mergeTrees, type TreePair } from '../../git/merge.ts';
import { commitId, type CommitId, EMPTY_TREE, type TreeId } from '../../git/object.ts';
import { diffTrees, type TreeChange } from '../../git/tree-diff.ts';
import { Tree } from '../../git/tree.ts';
import { withChangesUndone } from '../../packaging/layout/differences.ts';
import { overlay } from '../../quilt/binaries.ts';
import type { Stack } from '../../quilt/editing/stack.ts';
import { upstreamTreeOf } from '../../quilt/package-tree.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateLines, abbreviateList } from '../../system/reporter.ts';
import { commitsWithin, describeBriefly, type NamedCommit } from './named-commits.ts';

export interface StrayChange {
  /** What the patch is to do, between two whole upstream trees. */
  readonly change: TreePair;
  /** The commit's files, with `before` as they are once all of the named commits are undone. */
  readonly restored: readonly TreeChange[];
}

async function laterChangesError({ patcher, start }: Stack, { commit }: NamedCommit, paths: string[]): Promise<Error> {
  const { repository } = patcher;
  const pathspecs = paths.map((path) => `:(literal)${path}`);
  const listing = await repository.gitText([
    'rev-list',
    '--first-parent',
    `${commit.id}..${start.id}`,
    '--',
    ...pathspecs,
  ]);
  const later = await Promise.all(
    listing.split('\n').flatMap((id) => (id ? [readCommit(repository.objects, commitId(id))] : [])),
  );
  return new DgitError(
    `cannot take ${describeBriefly(commit)} out of ${abbreviateList(paths)}, as a later commit builds on it`,
    {
      hint: `Nothing was changed. Name that commit too. It is among these:${abbreviateLines(later.map(describeBriefly), 8)}`,
    },
  );
}

/** A bare branch has only the files that its commits brought, which stand for the orig's of those names. */
async function asWholeTree({ patcher, layout, base }: Stack, own: TreeId): Promise<TreeId> {
  const { objects } = patcher.repository;
  return layout === 'bare' ? overlay(objects, base, await new Tree(objects, own).files()) : own;
}

function wantedTree({ layout, base }: Stack): TreeId {
  return layout === 'bare' ? EMPTY_TREE : base;
}

interface Undone {
  readonly changes: ReadonlyMap<CommitId, StrayChange>;
  /** HEAD's upstream tree without them. */
  readonly reached: TreeId;
}

async function undoEach(
  stack: Stack,
  commits: readonly NamedCommit[],
  strayPaths: ReadonlySet<string>,
): Promise<Undone> {
  const { repository } = stack.patcher;
  const { objects } = repository;
  const atHead = await upstreamTreeOf(objects, stack.start.tree);
  const differences = await diffTrees(objects, wantedTree(stack), atHead);
  const differing = new Set(differences.map(({ path }) => path));

  let reached = atHead;
  const undone: { id: CommitId; change: TreePair; paths: string[] }[] = [];
  for (const named of commits.toReversed()) {
    const { before, after } = named.change;
    const merged = await mergeTrees(repository, reached, { before: after, after: before }, 'all');
    const changes = (await diffTrees(objects, merged.tree, reached)).filter(({ path }) => differing.has(path));
    const conflicts = merged.conflicts.filter((path) => differing.has(path));
    const paths = changes.map(({ path }) => path);
    if (!named.isExplicit && ![...paths, ...conflicts].some((path) => strayPaths.has(path))) continue;
    if (conflicts.length > 0) throw await laterChangesError(stack, named, conflicts);
    if (changes.length === 0) continue;
    const without = await (await withChangesUndone(new Tree(objects, reached), changes)).write();
    const change = { before: await asWholeTree(stack, without), after: await asWholeTree(stack, reached) };
    undone.push({ id: named.commit.id, change, paths });
    reached = without;
  }

  const restored = await diffTrees(objects, reached, atHead);
  const changes = undone.map(({ id, change, paths }): [CommitId, StrayChange] => [
    id,
    { change, restored: restored.filter(({ path }) => paths.includes(path)) },
  ]);
  return { changes: new Map(changes), reached };
}

export interface Strays {
  /** A commit has none if nothing is left of its change or, unless named by itself, if it touches no stray path. */
  readonly changes: ReadonlyMap<CommitId, StrayChange>;
  /** Commits whose changes are within those of the others. */
  readonly covered: ReadonlySet<CommitId>;
}

/**
 * `commits` are on the branch, oldest first. Where a merge is named with commits that it brings in, those become the
 * patches if they explain it. If it has changes of its own, it becomes one patch in their place.
 */
export async function undoStrayCommits(
  stack: Stack,
  commits: readonly NamedCommit[],
  strayPaths: ReadonlySet<string>,
): Promise<Strays> {
  const { repository } = stack.patcher;
  const ids = commits.map(({ commit }) => commit.id);
  const [merges, brought, mergedPaths] = [new Set<CommitId>(), new Set<CommitId>(), new Set<string>()];
  for (const { commit, parent, change } of commits.filter((each) => each.commit.parents.length > 1)) {
    const older = await commitsWithin(repository, ids, [parent]);
    const inside = [...(await commitsWithin(repository, ids, commit.parents))].filter((id) => !older.has(id));
    if (inside.length === 0) continue;
    merges.add(commit.id);
    for (const id of inside) brought.add(id);
    for (const { path } of await diffTrees(repository.objects, change.before, change.after)) mergedPaths.add(path);
  }
  const undoWithout = (left: ReadonlySet<CommitId>): Promise<Undone> =>
    undoEach(
      stack,
      commits.filter(({ commit }) => !left.has(commit.id)),
      strayPaths,
    );

  const apart = merges.size > 0 ? await unlessFaulty(undoWithout(merges)) : undefined;
  const remaining = apart && (await diffTrees(repository.objects, wantedTree(stack), apart.reached));
  if (apart && !remaining?.some(({ path }) => mergedPaths.has(path) && strayPaths.has(path)))
    return { changes: apart.changes, covered: merges };
  return { changes: (await undoWithout(brought)).changes, covered: brought };
}
