// The commits that the operands of `patches add` name.
import { readCommit, readCommitTree, type StoredCommit } from '../../git/commit.ts';
import type { TreePair } from '../../git/merge.ts';
import { commitId, type CommitId, shortId } from '../../git/object.ts';
import { resolveCommit, resolveRevision } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { inUtf8 } from '../../quilt/fixup/describe-commit.ts';
import { upstreamTreeOf } from '../../quilt/package-tree.ts';
import { DgitError } from '../../system/error.ts';

export interface Operand {
  readonly ids: readonly CommitId[];
  readonly isRange: boolean;
}

export interface NamedCommit {
  readonly commit: StoredCommit;
  /** Whether it was named by itself, and not only as part of a range. */
  readonly isExplicit: boolean;
  /** Whether it is in HEAD's history. */
  readonly isOnBranch: boolean;
  /** The first parent or, for a merge of the upstream release, that release. */
  readonly parent: CommitId;
  /** From `parent`, without debian/. */
  readonly change: TreePair;
  readonly changesDebian: boolean;
}

export function describeBriefly(commit: StoredCommit): string {
  return `${shortId(commit.id)} (${inUtf8(commit).message.trim().split('\n', 1)[0]})`;
}

function idsIn(listing: string): CommitId[] {
  return listing.split('\n').filter(Boolean).map(commitId);
}

/** Undefined if it names neither a commit nor a range. A range is taken oldest first, and without its merges. */
export async function readOperand(repository: Repository, operand: string): Promise<Operand | undefined> {
  if (/^[-^]|^\.*\/|^\.*$/.test(operand)) return undefined;
  if (operand.startsWith(':/') || !/\.\.|\^(?:!|-\d*)$/.test(operand)) {
    const object = await resolveRevision(repository, operand).catch(() => undefined);
    const id = object && (await resolveCommit(repository, object));
    return id && { ids: [id], isRange: false };
  }
  const args = ['rev-list', '--reverse', '--topo-order', '--no-merges', operand, '--'];
  const { status, stdout } = await repository.git(args, { allow: [128] });
  return status === 0 ? { ids: idsIn(stdout.toString()), isRange: true } : undefined;
}

/** Those of `ids` that are in the history of one of `tips`. */
export async function commitsWithin(
  repository: Repository,
  ids: readonly CommitId[],
  tips: readonly CommitId[],
): Promise<Set<CommitId>> {
  if (tips.length === 0) return new Set();
  const input = `${[...ids, ...tips.map((tip) => `^${tip}`)].join('\n')}\n`;
  const outside = new Set(idsIn(await repository.gitText(['rev-list', '--stdin'], { input })));
  return new Set(ids.filter((id) => !outside.has(id)));
}

async function inHistoryOrder(repository: Repository, ids: ReadonlySet<CommitId>, head: CommitId): Promise<CommitId[]> {
  if (ids.size < 2) return [...ids];
  const fork = await repository.gitText(['merge-base', '--octopus', ...ids], { allow: [1] });
  const args = ['rev-list', '--reverse', '--topo-order', head, ...(fork ? ['--not', `${fork}^@`] : []), '--'];
  const ordered = idsIn(await repository.gitText(args)).filter((id) => ids.has(id));
  return [...new Set([...ordered, ...ids])];
}

async function readChange(
  repository: Repository,
  commit: StoredCommit,
  releases: readonly CommitId[],
): Promise<Pick<NamedCommit, 'parent' | 'change' | 'changesDebian'>> {
  const { objects } = repository;
  const [first = commit.parents[0]] =
    commit.parents.length > 1 ? await commitsWithin(repository, commit.parents, releases) : [];
  const parent = first && (await resolveCommit(repository, first));
  if (!parent) {
    const isShallow = commit.parents.length > 0;
    throw new DgitError(
      `the commit ${describeBriefly(commit)} has no parent${isShallow ? ' here' : ''} to compare it with`,
      {
        hint: isShallow ? 'Fetch more of its history: git fetch --deepen=1 REMOTE' : 'Name a later commit.',
      },
    );
  }
  const [before, after] = [await readCommitTree(objects, parent), await readCommitTree(objects, commit.id)];
  return {
    parent,
    change: {
      before: await upstreamTreeOf(objects, await before.write()),
      after: await upstreamTreeOf(objects, commit.tree),
    },
    changesDebian: (await before.entry('debian'))?.id !== (await after.entry('debian'))?.id,
  };
}

/** Each commit once: those of the branch first, oldest first, and then the others in the order given. */
export async function readNamedCommits(
  repository: Repository,
  operands: readonly Operand[],
  head: CommitId,
  releases: readonly CommitId[],
): Promise<NamedCommit[]> {
  const ids = operands.flatMap((operand) => operand.ids);
  const explicit = new Set(operands.flatMap((operand) => (operand.isRange ? [] : operand.ids)));
  const onBranch = await commitsWithin(repository, ids, [head]);
  const named: NamedCommit[] = [];
  for (const id of new Set([...(await inHistoryOrder(repository, onBranch, head)), ...ids])) {
    const commit = await readCommit(repository.objects, id);
    const [isExplicit, isOnBranch] = [explicit.has(id), onBranch.has(id)];
    if (commit.parents.length === 0 && !isExplicit) continue;
    named.push({
      commit,
      isExplicit,
      isOnBranch,
      ...(await readChange(repository, commit, isOnBranch ? releases : [])),
    });
  }
  return named;
}
