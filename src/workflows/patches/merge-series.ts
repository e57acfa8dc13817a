// git's merge driver for debian/patches/series.
import { readFileSync, writeFileSync } from 'node:fs';
import { commitId } from '../../git/object.ts';
import { locateRepository, Repository } from '../../git/repository.ts';
import type { Host } from '../../packaging/host.ts';
import { mergeSeries } from '../../quilt/editing/series-merge.ts';
import { cameWithUpload } from '../../quilt/merged-series.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { SERIES_PATH } from '../../quilt/series.ts';
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';
import type { Programs } from '../../system/programs.ts';

/** `git merge` names the commits that it merges in the environment. A rebase or a cherry-pick names none. */
async function isMergingArchive(programs: Programs): Promise<boolean> {
  const merged = Object.keys(programs.env).flatMap((name) => /^GITHEAD_([0-9a-f]{40})$/.exec(name)?.[1] ?? []);
  const [commit] = merged;
  if (!commit || merged.length > 1) return false;
  return cameWithUpload(new Repository(programs, await locateRepository(programs)), commitId(commit));
}

/** The work of git's merge driver: the result replaces the file `ours`. It says whether the merge was clean. */
export async function mergeSeriesFiles(
  { programs, reporter }: Host,
  { base, ours, theirs }: Readonly<Record<'base' | 'ours' | 'theirs', string>>,
): Promise<boolean> {
  const read = (path: string): string => decodeBytes(readFileSync(path));
  // The archive's patches must stay as they are, so ours go on top of them.
  const [first, second] = (await unlessFaulty(isMergingArchive(programs))) ? [theirs, ours] : [ours, theirs];
  const merged = mergeSeries(read(base), read(first), read(second));
  if (merged !== undefined) {
    writeFileSync(ours, encodeBytes(merged));
    return true;
  }
  // Even where git sees no conflict there is one: it would list a patch twice that both sides moved.
  const labels = ['ours', 'base', 'theirs'].flatMap((label) => ['-L', label]);
  await programs.run('git', ['merge-file', ...labels, ours, base, theirs], { allow: 'any' });
  reporter.warn(
    `both sides have changed the order of ${SERIES_PATH}, or the same line; check it, even if it has no conflict markers`,
  );
  return false;
}
