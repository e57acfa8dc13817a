// Finds the upstream commit since which a patch is absorbed, or conflicts.
//
//   old ── a ── b ── M ── c ── new      The search bisects upstream's first parents, and here arrives at M.
//           \       /                   If y has the same effect on the patch, it goes on among x and y.
//            x ─── y
import { readCommit } from '../../git/commit.ts';
import { mergeTrees } from '../../git/merge.ts';
import { commitId, shortId, type CommitId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Tree } from '../../git/tree.ts';
import type { Stack } from '../../quilt/editing/stack.ts';
import type { SeriesStep } from '../../quilt/patched-tree.ts';
import type { RebasedPatch } from './series.ts';

/** Upstream's own commits for the two releases. */
export interface UpstreamRange {
  readonly old?: CommitId;
  readonly new: CommitId;
}

type Test = (commit: CommitId) => Promise<boolean>;

async function pathsOf({ objects }: Repository, { before, after }: SeriesStep): Promise<string[]> {
  return (await diffTrees(objects, before, after)).map(({ path }) => path);
}

/** Whether the patch would have `status` if the release were made at a commit. */
async function testFor({ patcher: { repository }, steps }: Stack, step: SeriesStep, status: string): Promise<Test> {
  const { objects } = repository;
  const paths = await pathsOf(repository, step);
  const beneath: SeriesStep[] = [];
  for (const earlier of steps.slice(0, steps.indexOf(step)))
    if ((await pathsOf(repository, earlier)).some((path) => paths.includes(path))) beneath.push(earlier);

  // Most commits leave the patch's files alone, and need no merge of their own.
  const known = new Map<string, boolean>();
  return async (commit) => {
    let { tree } = await readCommit(objects, commit);
    const files = new Tree(objects, tree);
    const entries = await Promise.all(paths.map((path) => files.entry(path)));
    const key = entries.map((entry) => (entry ? `${entry.mode} ${entry.id}` : commit)).join();
    const answer = known.get(key);
    if (answer !== undefined) return answer;
    for (const earlier of beneath) {
      const merged = await mergeTrees(repository, tree, earlier, 'all');
      if (merged.conflicts.length === 0) ({ tree } = merged);
    }
    const merged = await mergeTrees(repository, tree, step, 'all');
    const found = merged.conflicts.length > 0 ? 'conflicting' : merged.tree === tree ? 'absorbed' : 'kept';
    known.set(key, found === status);
    return found === status;
  };
}

/** `tip` passes the test. Undefined if all of its history does, as far back as `old`. */
async function firstToPass(
  repository: Repository,
  passes: Test,
  tip: CommitId,
  old: CommitId | undefined,
): Promise<CommitId | undefined> {
  const listing = await repository.gitText(['rev-list', '--first-parent', tip, ...(old ? [`^${old}`] : []), '--']);
  if (listing === '') return undefined;
  const line = listing.split('\n').map(commitId);
  line.push(...(await readCommit(repository.objects, line.at(-1) ?? tip)).parents.slice(0, 1));
  const at = (index: number): CommitId => line[index] ?? tip;
  // Steps that double find the latest change, as a patch conflicts with very old commits too.
  let [passing, failing] = [0, Math.min(1, line.length - 1)];
  while (await passes(at(failing))) {
    if (failing === line.length - 1) return undefined;
    [passing, failing] = [failing, Math.min(failing * 2, line.length - 1)];
  }
  while (failing - passing > 1) {
    const middle = (passing + failing) >> 1;
    if (await passes(at(middle))) passing = middle;
    else failing = middle;
  }
  for (const merged of (await readCommit(repository.objects, at(passing))).parents.slice(1))
    if (await passes(merged)) return (await firstToPass(repository, passes, merged, at(failing))) ?? at(passing);
  return at(passing);
}

/** Adds `cause` to each absorbed or conflicting patch for which upstream's history shows one. */
export async function withUpstreamCauses(
  stack: Stack,
  patches: readonly RebasedPatch[],
  range: UpstreamRange | undefined,
): Promise<readonly RebasedPatch[]> {
  if (!range) return patches;
  const { repository } = stack.patcher;
  const explained: RebasedPatch[] = [];
  for (const patch of patches) {
    const step = patch.cause ? undefined : stack.steps.find(({ name }) => name === patch.name);
    const passes =
      step && ['absorbed', 'conflicting'].includes(patch.status) && (await testFor(stack, step, patch.status));
    const commit = passes && (await passes(range.new)) && (await firstToPass(repository, passes, range.new, range.old));
    const subject = commit && (await readCommit(repository.objects, commit)).message.split('\n', 1)[0];
    explained.push(commit ? { ...patch, cause: `${shortId(commit)} ("${subject}")` } : patch);
  }
  return explained;
}
