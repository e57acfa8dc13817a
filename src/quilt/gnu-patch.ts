// Runs GNU patch as dpkg-source does, but on just the files that a patch could touch.
import { PartialCheckout } from '../git/partial-checkout.ts';
import type { Tree } from '../git/tree.ts';
import { decodeBytes } from '../system/bytes.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { Patch, Patcher, PatchKind } from './patch.ts';
import { BACKUP_SUFFIX, checkPatch, parseWithinLimit } from './patch-checks.ts';
import { patchFailure } from './patch-failure.ts';
import { isLeftOutOfGit, mentionedPaths } from './patch-names.ts';
import type { Doubt } from './patch-plan.ts';
import { readSeries } from './series.ts';
import { readPatch } from './series-patches.ts';

const SHARED_ARGUMENTS = ['-t', '-F', '0', '-N', '-p1', '-u', '-V', 'never', '-b', '--reject-file=-'];
const ARGUMENTS: Readonly<Record<PatchKind, readonly string[]>> = {
  quilt: [...SHARED_ARGUMENTS, '-E', '-B', '.pc/patch/'],
  diff: [...SHARED_ARGUMENTS, '-z', BACKUP_SUFFIX],
};
const ENVIRONMENT = { LC_ALL: 'C', LANG: 'C', PATCH_GET: '0', POSIXLY_CORRECT: undefined, QUOTING_STYLE: 'literal' };

/** Edits the tree only if the whole patch applies. `doubt` is what the in-memory attempt found, for the error. */
export async function runGnuPatch(
  { repository }: Patcher,
  tree: Tree,
  { name, content }: Patch,
  kind: PatchKind,
  doubt?: Doubt,
): Promise<void> {
  await withScratchDirectory(repository.scratchParent, async (directory) => {
    const checkout = new PartialCheckout(tree, directory);
    await checkout.add([...mentionedPaths(content)].filter((path) => !isLeftOutOfGit(path, kind)));
    const { status, stdout, stderr } = await repository.programs.run('patch', ARGUMENTS[kind], {
      cwd: directory,
      env: ENVIRONMENT,
      input: content,
      allow: [1, 2],
    });
    if (status !== 0) throw await patchFailure(name, decodeBytes(stdout) + stderr, doubt);
    await checkout.readBack((path) => isLeftOutOfGit(path, kind));
  });
}

/** Applies the tree's series with GNU patch alone, as a second opinion on the in-memory applier. */
export async function applySeriesWithGnuPatch(patcher: Patcher, tree: Tree): Promise<void> {
  for (const name of await readSeries(tree)) {
    const patch = parseWithinLimit(patcher, await readPatch(patcher, tree, name));
    await runGnuPatch(patcher, tree, await checkPatch(patcher, tree, patch, 'quilt'), 'quilt');
  }
}
