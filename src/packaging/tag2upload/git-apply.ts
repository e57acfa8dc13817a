// The service applies the series of a patches-unapplied branch with `git apply`, which refuses some patches that
// dpkg-source takes.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type TreeId, treeId } from '../../git/object.ts';
import { withPlainGit } from '../../git/plain-git.ts';
import type { Repository } from '../../git/repository.ts';
import { readThroughSymlinks } from '../../git/symlinks.ts';
import type { Tree } from '../../git/tree.ts';
import { PATCH_DIRECTORY, readSeries } from '../../quilt/series.ts';
import { DgitError } from '../../system/error.ts';

/** The tree with its own series applied. */
export async function applySeriesWithGit(repository: Repository, tree: Tree): Promise<TreeId> {
  const [names, start] = [await readSeries(tree), await tree.write()];
  if (names.length === 0) return start;
  return withPlainGit(repository, async (git, directory) => {
    const files = names.map((_, index) => `${index}.patch`);
    for (const [index, name] of names.entries()) {
      const content = await readThroughSymlinks(tree, `${PATCH_DIRECTORY}/${name}`);
      if (!content) {
        throw new DgitError(`the series lists ${name}, which is not in ${PATCH_DIRECTORY}`, {
          hint: 'Commit that patch, or take it out of the series.',
        });
      }
      writeFileSync(join(directory, `${index}.patch`), content);
    }
    const apply = (patches: readonly string[]) =>
      git(['apply', '--cached', '--whitespace=nowarn', ...patches], { allow: [1, 128] });
    await git(['read-tree', start]);
    // One run is enough unless a patch fails. git then leaves the index as it was, and does not say which one did.
    for (const [index, name] of (await apply(files)).status === 0 ? [] : names.entries()) {
      const { status, stderr } = await apply([`${index}.patch`]);
      if (status === 0) continue;
      throw new DgitError(`git apply, which the service uses, refuses ${PATCH_DIRECTORY}/${name}:\n${stderr.trim()}`, {
        hint: 'Write that patch afresh, with git diff or quilt refresh. If dpkg-source takes it as it is: dgit push-source',
      });
    }
    return treeId((await git(['write-tree'])).stdout.toString().trim());
  });
}
