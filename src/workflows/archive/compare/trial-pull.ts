// What `dgit pull` would make of a package: its own plan, in a scratch clone.
import type { Version } from '../../../debian/version.ts';
import { isAncestor } from '../../../git/history.ts';
import type { CommitId } from '../../../git/object.ts';
import type { Repository } from '../../../git/repository.ts';
import type { MergedChange } from '../../../packaging/merge/merge.ts';
import { readRevision } from '../../../packaging/revision.ts';
import { DgitError } from '../../../system/error.ts';
import type { FetchRequest } from '../../fetch/suite.ts';
import { NoBaseError } from '../../pull/no-base.ts';
import { planPull, type PullPlan } from '../../pull/pull.ts';
import { pathOfChange } from '../../pull/report.ts';
import type { ScratchClone } from './scratch-clone.ts';

export interface TrialChange extends Pick<MergedChange, 'status' | 'kind'> {
  readonly path: string;
  /** The parent's patch that has taken it, or `upstream`. */
  readonly takenBy: string | null;
}

export interface TrialPull {
  readonly result: 'clean' | 'conflict' | 'no-base' | 'nothing';
  readonly base: Version | null;
  /** A .dsc that the archive still has, which the pull must be given as `--base`. */
  readonly baseFile: string | null;
  /** Why there is no base, or nothing to merge. */
  readonly reason: string | null;
  readonly conflicts: readonly string[];
  /** What becomes of each change of ours; null where the pull does not say. */
  readonly changes: readonly TrialChange[] | null;
}

function withoutMerge(result: 'no-base' | 'nothing', reason: string): TrialPull {
  return { result, base: null, baseFile: null, reason, conflicts: [], changes: null };
}

function merged(base: Version | undefined, conflicts: readonly string[], changes?: readonly MergedChange[]): TrialPull {
  const ours = changes
    ?.filter(({ side }) => side === 'ours')
    .map((change) => {
      const { status, kind, takenBy } = change;
      return { path: pathOfChange(change), kind, status, takenBy: takenBy || null };
    });
  const result = conflicts.length > 0 ? 'conflict' : 'clean';
  return {
    result,
    base: base ?? null,
    baseFile: null,
    reason: null,
    conflicts: [...new Set(conflicts)],
    changes: ours ?? null,
  };
}

/** A plan that leaves the merge to git does not know how that ends, so git is made to try. */
async function conflictsOfGitMerge(repository: Repository, theirs: CommitId): Promise<string[]> {
  const { status, stderr } = await repository.git(['merge', '--no-commit', '--no-ff', theirs], { allow: 'any' });
  if (status === 0) return [];
  const unmerged = await repository.gitText(['diff', '--name-only', '-z', '--diff-filter=U']);
  if (unmerged === '') throw new DgitError(`git cannot merge: ${stderr.trim()}`);
  return unmerged.split('\0').filter(Boolean);
}

async function outcomeOf({ workspace, incoming, merging }: PullPlan): Promise<TrialPull> {
  if (merging.kind === 'nothing') return withoutMerge('nothing', merging.reason);
  if (merging.kind === 'refused') {
    if (merging.error instanceof NoBaseError) return withoutMerge('no-base', merging.error.message);
    throw merging.error;
  }
  if (merging.kind === 'packages') {
    const { changes } = merging.merge;
    const conflicts = changes.filter(({ status }) => status === 'conflicting').map(pathOfChange);
    return merged(merging.state.baseVersion, conflicts, changes);
  }
  if (!incoming) throw new TypeError('a new pull has no upload');
  const { repository } = workspace;
  const { commit, entry } = incoming.revision;
  if (await isAncestor(repository, commit.id, (await readRevision(workspace)).commit.id))
    return withoutMerge('nothing', `the git history has ${entry.version} already`);
  return merged(merging.baseVersion, await conflictsOfGitMerge(repository, commit.id), merging.changes);
}

/** `listed` is the version that the suite's index has. `findDsc` seeks a base that a clone lacks. */
export async function tryPull(
  { host, access }: ScratchClone,
  request: FetchRequest & { readonly source: string; readonly suites: string },
  listed: Version,
  findDsc: (version: Version) => string | undefined,
): Promise<TrialPull> {
  const plain = { layout: {}, view: {}, allowUnrelatedHistories: false, requireValidSignature: false };
  const withPlan = async <T>(base: string | undefined, work: (plan: PullPlan) => Promise<T>): Promise<T> => {
    const plan = await planPull(host, { ...request, ...plain, access, base });
    return work(plan).finally(() => plan.workspace.repository.objects.close());
  };
  const { outcome, wanted } = await withPlan(undefined, async (plan) => {
    const fetched = plan.incoming?.revision.entry.version;
    if (fetched !== listed)
      host.reporter.warn(`the index lists ${listed}, but a pull gets ${fetched}, so that was tried`);
    const error = plan.merging.kind === 'refused' && plan.merging.error;
    return { outcome: await outcomeOf(plan), wanted: error instanceof NoBaseError ? error.wanted : undefined };
  });
  const baseFile = wanted && findDsc(wanted);
  return baseFile ? { ...(await withPlan(baseFile, outcomeOf)), baseFile } : outcome;
}
