// Commits, other than quilt fixup's and the pseudomerge, that a push may add to the user's branch. No ref moves here.
import { lstatSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readCommit, readCommitTree, userSignature, writeCommit } from '../git/commit.ts';
import { isAncestor } from '../git/history.ts';
import type { CommitId } from '../git/object.ts';
import { readTip, refName, type RefName, type RefUpdate } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { Mode } from '../git/tree-object.ts';
import { commitTree, FIXUP_MESSAGE } from '../quilt/quilt-package.ts';
import { PATCH_DIRECTORY } from '../quilt/series.ts';
import { encodeBytes } from '../system/bytes.ts';

/** Commits the patches that a build by another tool left in the work tree, since the .dsc has them. */
export async function commitPendingPatches(
  repository: Repository,
  head: CommitId,
): Promise<{ tip: CommitId; paths: string[] }> {
  const listing = await repository.gitText(['ls-files', '-z', '--others', '--modified', '--', PATCH_DIRECTORY]);
  const tree = await readCommitTree(repository.objects, head);
  const paths: string[] = [];
  for (const path of listing.split('\0').filter(Boolean)) {
    const file = encodeBytes(join(repository.location.top, path));
    const status = lstatSync(file, { throwIfNoEntry: false });
    if (!status?.isFile()) continue;
    await tree.writeFile(path, readFileSync(file), status.mode & 0o100 ? Mode.executable : Mode.file);
    paths.push(path);
  }
  if (paths.length === 0) return { tip: head, paths };
  const tip = await commitTree(tree, [head], await userSignature(repository), FIXUP_MESSAGE);
  return { tip, paths };
}

/** A git-debrebase branch that has been rebased, and so no longer descends from what it was. */
export interface Unstitched {
  readonly branch: RefName;
  readonly previous: CommitId;
}

function debrebaseRef(kind: 'ffq-prev' | 'debrebase-last', branch: RefName): RefName {
  return refName(branch.replace(/^refs/, `refs/${kind}`));
}

export async function findUnstitched(
  repository: Repository,
  branch: RefName | undefined,
): Promise<Unstitched | undefined> {
  const previous = branch && (await readTip(repository, debrebaseRef('ffq-prev', branch)));
  return branch && previous && { branch, previous };
}

/** The commit and ref updates that `git-debrebase stitch` would make at `tip`; see git-debrebase(5). */
export async function stitch(
  repository: Repository,
  { branch, previous }: Unstitched,
  tip: CommitId,
): Promise<{ tip: CommitId; updates: RefUpdate[] }> {
  const stitched = (await isAncestor(repository, previous, tip))
    ? tip
    : writeCommit(repository.objects, {
        tree: (await readCommit(repository.objects, tip)).tree,
        parents: [tip, previous],
        ...(await userSignature(repository)),
        message: 'Declare fast forward / record previous work\n\n[git-debrebase pseudomerge: stitch]\n',
      });
  return {
    tip: stitched,
    updates: [
      { ref: debrebaseRef('ffq-prev', branch), from: 'any', to: undefined },
      { ref: debrebaseRef('debrebase-last', branch), from: 'any', to: stitched },
    ],
  };
}
