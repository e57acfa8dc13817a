// A patch that conflicts with a new upstream release, handed to the user as an ordinary git conflict.
import { readCommit } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import type { ObjectId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { Tree } from '../../git/tree.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { isRegularFile, type TreeEntry } from '../../git/tree-object.ts';
import { userSignature } from '../../git/user-identity.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import type { SeriesStep } from '../effect.ts';
import { upstreamPart } from '../package-tree.ts';
import { commitTree } from '../quilt-package.ts';
import { goTo, headCommit, packagingFrom, saveState, stagedTree, workingTree } from './excursion.ts';
import type { NewUpstreamState } from './state.ts';

/** Detaches HEAD at the new upstream files with the earlier patches, `reached`, and merges the patch into them. */
export async function presentConflict(
  repository: Repository,
  state: NewUpstreamState,
  reached: ObjectId,
  { name, before, after }: SeriesStep,
): Promise<void> {
  const packaging = new Tree(repository.objects, state.packaging);
  const signature = await userSignature(repository);
  const commit = async (upstream: ObjectId, parents: ObjectId[], message: string): Promise<ObjectId> =>
    commitTree(await workingTree(upstream, packaging), parents, signature, `${message}\n`);
  const onto = await commit(reached, [state.upstream], `New upstream, with the patches before ${name}`);
  const patch = await commit(after, [await commit(before, [], 'Old upstream')], name);

  // The conflict is recorded last: until git has made it, an unchanged index must not pass for a resolution.
  await saveState(repository, state);
  await goTo(repository, onto);
  const pick = ['-c', 'merge.directoryRenames=false', 'cherry-pick', '--no-commit', patch];
  await repository.git(pick, { allow: [1], hint: 'Mend that, and then: dgit new-upstream --continue' });
  await saveState(repository, { ...state, conflict: { patch: name, onto } });
}

/** Adds to the record what the user has staged or committed. */
export async function takeResolution(repository: Repository, state: NewUpstreamState): Promise<NewUpstreamState> {
  const { conflict, ...rest } = state;
  if (!conflict) return state;
  const { objects } = repository;
  if (!(await isAncestor(repository, conflict.onto, await headCommit(repository)))) {
    throw new DgitError(`HEAD has left the commit on which ${conflict.patch} was to be resolved`, {
      hint: 'Go back to your resolution, which "git reflog" lists. Or start again: dgit new-upstream --abort',
    });
  }
  const staged = await stagedTree(repository);
  await refuseMarkers(repository, (await readCommit(objects, conflict.onto)).tree, staged);
  return {
    ...rest,
    packaging: await (await packagingFrom(new Tree(objects, staged), state.packaging)).write(),
    resolutions: [...state.resolutions, [conflict.patch, await upstreamPart(objects, staged)]],
  };
}

export async function refuseUnstaged(repository: Repository): Promise<void> {
  const args = ['status', '--porcelain', '-z', '--no-renames', '--untracked-files=no'];
  const paths = (await repository.gitText(args))
    .split('\0')
    .flatMap((line) => /^[^U][MDT] (.*)/s.exec(line)?.[1] ?? []);
  if (paths.length === 0) return;
  throw new DgitError(`there are changes that are not staged, in ${abbreviateList(paths)}`, {
    hint: 'Stage them with "git add -u", or discard them with "git restore .".',
  });
}

export async function refuseMarkers({ objects }: Repository, from: ObjectId, to: ObjectId): Promise<void> {
  const markers = async (entry: TreeEntry | undefined): Promise<number> => {
    const text = entry && isRegularFile(entry) ? (await objects.read(entry.id, 'blob')).toString('latin1') : '';
    return text.match(/^(?:<{7} HEAD|>{7} [0-9a-f]{7,} \()/gm)?.length ?? 0;
  };
  for (const { path, before, after } of await diffTrees(objects, from, to)) {
    if ((await markers(after)) > (await markers(before)))
      throw new DgitError(`${path} still has conflict markers`, { hint: 'Edit it, and then stage it with git add.' });
  }
}
