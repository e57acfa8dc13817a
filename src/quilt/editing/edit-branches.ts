// The two branches of `patches edit`. One is the other's upstream, so that a bare `git rebase -i` lists the patches.
import type { ObjectId } from '../../git/object.ts';
import { branchRef, listRefs, type RefName, updateRefs } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { DgitError } from '../../system/error.ts';
import { branchName } from './excursion.ts';

export function editBranches(branch: RefName): { readonly work: RefName; readonly base: RefName } {
  const name = branchName(branch);
  return { work: branchRef(`dgit-patches/${name}`), base: branchRef(`dgit-unpatched/${name}`) };
}

export async function refuseOldEditBranches(repository: Repository, branch: RefName): Promise<void> {
  const names = [...(await listRefs(repository, Object.values(editBranches(branch)))).keys()].map(branchName);
  if (names.length === 0) return;
  throw new DgitError(`the branch ${names[0]} exists already`, {
    hint: `Rename it if you need it. Otherwise: git branch -D ${names.join(' ')}`,
  });
}

export async function makeEditBranches(
  repository: Repository,
  branch: RefName,
  first: ObjectId,
  last: ObjectId,
): Promise<void> {
  const { work, base } = editBranches(branch);
  const updates = [
    { ref: base, from: undefined, to: first },
    { ref: work, from: undefined, to: last },
  ];
  await updateRefs(repository.withoutUndo(), updates, 'dgit patches edit');
  await repository.git(['branch', '--quiet', `--set-upstream-to=${base}`, branchName(work)]);
}

export async function removeEditBranches(repository: Repository, branch: RefName): Promise<void> {
  const names = [...(await listRefs(repository, Object.values(editBranches(branch)))).keys()].map(branchName);
  if (names.length > 0) await repository.git(['branch', '--quiet', '-D', ...names]);
}
