// The series as a row of plain commits, and the series that such a row stands for once the user has rebased it.
import { readCommit, type Signature, type StoredCommit, writeCommit } from '../../git/commit.ts';
import { commitId, shortId, type CommitId, type TreeId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Tree } from '../../git/tree.ts';
import { packagingFrom, workingTree } from '../../packaging/rebase/checkout.ts';
import { freePatchName } from '../../quilt/editing/new-patch.ts';
import { commitFor, followCommit, readMessage } from '../../quilt/editing/patch-commit.ts';
import { joinPatch, splitPatch } from '../../quilt/editing/patch-text.ts';
import { checkPatchName, type PlannedPatch, type Stack } from '../../quilt/editing/stack.ts';
import { upstreamTreeOf } from '../../quilt/package-tree.ts';
import type { SeriesStep } from '../../quilt/patched-tree.ts';
import { commitTree } from '../../quilt/quilt-package.ts';
import { encodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { patchFormFor } from './patch-form.ts';

/** `first` has no patches, and no parent. After it comes one commit for each patch. */
export async function presentAsCommits(
  stack: Stack,
  signature: Signature,
): Promise<{ first: CommitId; tip: CommitId }> {
  const { patcher, base, steps, start } = stack;
  const { objects } = patcher.repository;
  const packaging = new Tree(objects, start.tree);
  const first = await commitTree(await workingTree(base, packaging), [], signature, 'The source without its patches\n');
  let tip = first;
  for (const step of steps) {
    const tree = await (await workingTree(step.after, packaging)).write();
    tip = writeCommit(objects, {
      ...signature,
      ...(await commitFor(patcher, step, signature.author)),
      tree,
      parents: [tip],
    });
  }
  return { first, tip };
}

/** The first-parent history of a commit, oldest first. */
async function rowTo(repository: Repository, tip: CommitId): Promise<StoredCommit[]> {
  const ids = await repository.gitText(['rev-list', '--first-parent', '--reverse', tip, '--']);
  return Promise.all(ids.split('\n').map((id) => readCommit(repository.objects, commitId(id))));
}

interface Original {
  readonly step: SeriesStep;
  readonly commit: StoredCommit;
}

interface Edited {
  readonly commit: StoredCommit;
  readonly before: TreeId;
  readonly after: TreeId;
  original?: Original;
}

export interface EditedSeries {
  readonly patches: PlannedPatch[];
  /** The former name of each patch that was renamed, by its new one. */
  readonly oldNames: ReadonlyMap<string, string>;
  /** The stack's commit, followed by one for each change that was made in debian/. */
  readonly packaging: CommitId;
}

/** `presented` is the tip that `presentAsCommits` gave, and `tip` is what it has become. */
export async function readFromCommits(
  stack: Stack,
  presented: CommitId,
  tip: CommitId,
  committer: string,
): Promise<EditedSeries> {
  const { repository } = stack.patcher;
  const { objects } = repository;
  const [[first, ...old], [root, ...row]] = await Promise.all([rowTo(repository, presented), rowTo(repository, tip)]);
  if (!root || root.tree !== first?.tree) {
    throw new DgitError(`${shortId(tip)} does not start from the source without its patches`, {
      hint: 'The first commit must stay as it is. "git reflog" lists earlier states, to give to "git reset --hard".',
    });
  }

  let packaging = stack.start;
  let before = stack.base;
  const edited: Edited[] = [];
  for (const commit of row) {
    const working = new Tree(objects, commit.tree);
    const tree = await (await packagingFrom(working, stack.start.tree)).write();
    if (tree !== packaging.tree) {
      const { text: message } = readMessage(commit);
      const id = writeCommit(objects, { tree, parents: [packaging.id], author: commit.author, committer, message });
      packaging = await readCommit(objects, id);
    }
    const after = await upstreamTreeOf(objects, commit.tree);
    edited.push({ commit, before, after });
    before = after;
  }
  const originals = old.flatMap((commit, i) => (stack.steps[i] ? [{ commit, step: stack.steps[i] }] : []));
  await matchOriginals(repository, originals, edited);
  return { ...(await planPatches(stack, edited)), packaging: packaging.id };
}

/** Finds the patch that each commit was: by its name or, if that line was lost or changed, by its subject or its diff. */
async function matchOriginals(
  { objects }: Repository,
  originals: Original[],
  edited: readonly Edited[],
): Promise<void> {
  const changes = async ({ before, after }: Pick<Edited, 'before' | 'after'>): Promise<string> =>
    JSON.stringify(await diffTrees(objects, before, after));
  const tests: ((original: Original, now: Edited) => boolean | Promise<boolean>)[] = [
    ({ commit }, now) => readMessage(commit).name === readMessage(now.commit).name,
    ({ commit }, now) => readMessage(commit).subject === readMessage(now.commit).subject,
    async ({ step }, now) => (await changes(step)) === (await changes(now)),
  ];
  const free = new Set(originals);
  for (const isSame of tests) {
    for (const now of edited) {
      for (const original of now.original ? [] : free) {
        const isEmptied = now.before === now.after && original.step.before !== original.step.after;
        if (isEmptied || !(await isSame(original, now))) continue;
        now.original = original;
        free.delete(original);
        break;
      }
    }
  }
}

async function planPatches(stack: Stack, edited: readonly Edited[]): Promise<Omit<EditedSeries, 'packaging'>> {
  const packaging = new Tree(stack.patcher.repository.objects, stack.start.tree);
  const form = await patchFormFor(stack);
  const patches: PlannedPatch[] = [];
  const oldNames = new Map<string, string>();
  const isRenamed = ({ commit, original }: Edited): boolean =>
    ![undefined, original && readMessage(original.commit).name].includes(readMessage(commit).name);
  const taken = new Set(edited.flatMap((now) => (now.original && !isRenamed(now) ? [now.original.step.name] : [])));
  const takeName = async (commit: StoredCommit): Promise<string> => {
    const { name: given } = readMessage(commit);
    const name =
      given && !taken.has(given)
        ? checkPatchName(given)
        : await freePatchName(packaging, await form.name(commit, patches.length + 1), taken);
    taken.add(name);
    return name;
  };

  for (const now of edited) {
    const { commit, before, after, original } = now;
    if (original) {
      const text = splitPatch(original.step);
      const content = encodeBytes(joinPatch({ ...text, header: followCommit(text.header, original.commit, commit) }));
      const name = isRenamed(now) ? await takeName(commit) : original.step.name;
      if (name !== original.step.name) oldNames.set(name, original.step.name);
      patches.push({ name, content, after });
    } else if (before !== after) {
      const name = await takeName(commit);
      patches.push({ name, content: await form.content(commit, name, now), after });
    }
  }
  return { patches, oldNames };
}
