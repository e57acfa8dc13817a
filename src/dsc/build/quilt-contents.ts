// What goes into the Debian tarball of a 3.0 (quilt) package, and the checks that a full build would make of it.
import type { TreeId } from '../../git/object.ts';
import { sameEntry, type TreeEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { applySeries } from '../../quilt/applying/apply.ts';
import { INCLUDE_BINARIES, listBinaries } from '../../quilt/binaries.ts';
import { withDebian } from '../../quilt/package-tree.ts';
import { refuseVendorSeries } from '../../quilt/series.ts';
import { compareBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { refuseEscapingSymlinks } from '../escaping-symlinks.ts';
import type { Importer } from '../importer.ts';
import type { Member } from './members.ts';
import { compareWithCommit, type OnMismatch } from './unpack-check.ts';

export async function refuseUnwantedBinaries(tree: Tree): Promise<void> {
  const unlisted = await listBinaries(new Tree(tree.objects, await tree.write()), []);
  if (unlisted.length === 0) return;
  throw new DgitError(unlisted.map((path) => `unwanted binary file: ${path}`).join('\n'), {
    hint: `Remove each from git, or add its path as a line of ${INCLUDE_BINARIES}, and commit.`,
  });
}

/** Those of `files` that are not as upstream has them. */
export async function changedFrom(upstreamTree: Tree, files: ReadonlyMap<string, TreeEntry>): Promise<Member[]> {
  const changed: Member[] = [];
  for (const [path, entry] of files)
    if (!sameEntry(entry, await upstreamTree.entry(path))) changed.push({ path, entry });
  return changed.sort((a, b) => compareBytes(a.path, b.path));
}

/** Does in memory what `dpkg-source -x` will do, and compares the result with `tree`. */
export async function checkSeriesGivesTree(
  importer: Importer,
  tree: Tree,
  upstreamTree: TreeId,
  overlay: readonly Member[],
  onMismatch: OnMismatch,
): Promise<void> {
  const unpacked = await withDebian(upstreamTree, tree);
  for (const { path, entry } of overlay) await unpacked.set(path, entry);
  await refuseEscapingSymlinks(unpacked, 'dpkg-source would not unpack this source');
  await refuseVendorSeries(unpacked, importer.vendors);
  await applySeries(importer, unpacked);
  await compareWithCommit(
    unpacked,
    await tree.write(),
    'Check that the orig is the right one, and record upstream changes as patches: dgit quilt-fixup',
    onMismatch,
  );
}
