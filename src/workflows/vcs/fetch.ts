// What `git fetch` does with a forge, as a plan: the objects come at once, and the refs move with the pull's own.
import { fetchRefs } from '../../archive/server-refs.ts';
import { commitId, type CommitId } from '../../git/object.ts';
import { type RefUpdate, resolveCommit, tagRef } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { branchName, type BranchTips, fetchedBranches, forgeTrackingRef } from '../../packaging/forge/remote.ts';
import { forgetUnpushedTags, listLocalTags, notedTagNames } from '../../packaging/forge/tags.ts';
import type { Reporter } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';

export interface ForgeFetch {
  readonly branches: BranchTips;
  /** As last fetched. */
  readonly before: BranchTips;
  readonly newTags: readonly string[];
  readonly updates: readonly RefUpdate[];
}

/** git cannot hold both `upstream` and `upstream/latest`. */
export function clashingName(names: Iterable<string>, name: string): string | undefined {
  for (const other of names) if (other.startsWith(`${name}/`) || name.startsWith(`${other}/`)) return other;
  return undefined;
}

/** A tag that is here already is never moved. */
export async function fetchForge(repository: Repository, reporter: Reporter, remote: string): Promise<ForgeFetch> {
  const [refs, before, tags, noted] = await Promise.all([
    fetchRefs(repository, remote, ['refs/heads/*', 'refs/tags/*']),
    fetchedBranches(repository, remote),
    listLocalTags(repository),
    notedTagNames(repository),
  ]);
  const [branches, newTags, arrived] = [new Map<string, CommitId>(), [] as string[], [] as string[]];
  const updates: RefUpdate[] = [];
  for (const [ref, id] of refs) {
    if (ref.startsWith('refs/heads/')) {
      const name = branchName(ref);
      if (name === 'HEAD') continue;
      branches.set(name, commitId(id));
      if (before.get(name) !== id)
        updates.push({ ref: forgeTrackingRef(remote, name), from: before.get(name), to: id });
      continue;
    }
    const name = ref.slice(tagRef('').length);
    const ours = tags.get(name);
    const clash = ours ? undefined : clashingName(tags.keys(), name);
    if (clash !== undefined) {
      reporter.warn(`not fetching the tag ${name}, as the tag ${clash} is in its way`);
    } else if (!ours) {
      newTags.push(name);
      updates.push({ ref, from: undefined, to: id });
    } else if (ours.id === id || ours.target === (await resolveCommit(repository, id))) {
      if (noted.includes(name)) arrived.push(name);
    } else {
      const take = command`git fetch ${remote} +${ref}:${ref}`;
      reporter.warn(`keeping your tag ${name}, which ${remote} has on another commit. To take that one: ${take}`);
    }
  }
  return { branches, before, newTags, updates: [...updates, ...forgetUnpushedTags(arrived)] };
}
