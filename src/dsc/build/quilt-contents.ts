// What goes into the Debian tarball of a 3.0 (quilt) package.
import { posix } from 'node:path';
import { isSafeTreePath } from '../../git/reserved-names.ts';
import { isRegularFile, sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { applySeries } from '../../quilt/apply.ts';
import { refuseVendorSeries } from '../../quilt/series.ts';
import { compareBytes, decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { refuseEscapingSymlinks } from './escaping-symlinks.ts';
import type { Importer } from '../importer.ts';
import { type Member, readThroughSymlinks, withContents } from './members.ts';
import { meaningfulLines } from './source-options.ts';
import { requireSameTree } from './unpack-check.ts';
import type { ObjectId } from '../../git/object.ts';

const INCLUDE_BINARIES = 'debian/source/include-binaries';

/** As dpkg-source judges it. */
function isBinary(content: Buffer): boolean {
  return content.subarray(0, 4096).includes(0);
}

export async function readIncludeBinaries(tree: Tree): Promise<Set<string>> {
  const content = await readThroughSymlinks(tree, INCLUDE_BINARIES);
  return new Set(meaningfulLines(content ? decodeBytes(content) : '').map((path) => posix.normalize(path)));
}

export async function refuseUnwantedBinaries(
  tree: Tree,
  debian: readonly Member[],
  allowed: ReadonlySet<string>,
): Promise<void> {
  const unlisted = debian.filter(({ path, entry }) => isRegularFile(entry) && !allowed.has(path));
  const unwanted: string[] = [];
  for await (const batch of withContents(tree.objects, unlisted)) {
    unwanted.push(...batch.filter(({ content }) => isBinary(content)).map(({ path }) => path));
  }
  if (unwanted.length === 0) return;
  throw new DgitError(unwanted.map((path) => `unwanted binary file: ${path}`).join('\n'), {
    hint: `Remove each from git, or add its path as a line of ${INCLUDE_BINARIES}, and commit.`,
  });
}

/** The listed files outside debian/ that are not as upstream has them. */
export async function upstreamOverlay(tree: Tree, upstream: ObjectId, listed: ReadonlySet<string>): Promise<Member[]> {
  const orig = new Tree(tree.objects, upstream);
  const overlay: Member[] = [];
  for (const path of [...listed].sort(compareBytes)) {
    if (!isSafeTreePath(path) || /^(?:debian|\.pc)(?:\/|$)/.test(path)) continue;
    const entry = await tree.entry(path);
    if (entry && isRegularFile(entry) && !sameEntry(entry, await orig.entry(path))) overlay.push({ path, entry });
  }
  return overlay;
}

/** Does in memory what `dpkg-source -x` will do, and compares the result with `tree`. */
export async function requireSeriesGivesTree(
  importer: Importer,
  tree: Tree,
  upstream: ObjectId,
  overlay: readonly Member[],
): Promise<void> {
  const unpacked = new Tree(tree.objects, upstream);
  const debian = await tree.entry('debian');
  if (debian) await unpacked.set('debian', debian);
  for (const { path, entry } of overlay) await unpacked.set(path, entry);
  await refuseEscapingSymlinks(unpacked, 'dpkg-source would not unpack this source');
  await refuseVendorSeries(unpacked, importer.vendors);
  await applySeries(importer, unpacked);
  await requireSameTree(
    unpacked,
    await tree.write(),
    'Check that the orig is the right one, and record upstream changes as patches: dgit quilt-fixup',
  );
}
