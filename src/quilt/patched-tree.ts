// The patched tree is the upstream tree that a series makes of the orig. Nothing else about debian/patches matters to
// history.
import type { TreeId } from '../git/object.ts';
import type { Tree } from '../git/tree.ts';
import { DgitError } from '../system/error.ts';
import { abbreviateList, silentReporter } from '../system/reporter.ts';
import { command } from '../system/shell.ts';
import { applySeries } from './applying/apply.ts';
import { upstreamTreeOf, withDebian } from './package-tree.ts';
import type { Patcher } from './patch.ts';
import { applySeriesAndRemember, changesInDebian, recallPatchedTree } from './series-cache.ts';
import { PATCH_DIRECTORY, SERIES_PATH } from './series.ts';

/** One patch, with the upstream trees before and after it. */
export interface SeriesStep {
  readonly name: string;
  readonly content: Buffer;
  readonly before: TreeId;
  readonly after: TreeId;
}

export function quietly(patcher: Patcher): Patcher {
  return { ...patcher, reporter: { ...silentReporter, debug: (message) => patcher.reporter.debug(message) } };
}

/** Applies the series of `packaging` to an upstream tree. */
export async function applySeriesToOrig(
  patcher: Patcher,
  orig: TreeId,
  packaging: Tree,
  apply = applySeries,
): Promise<TreeId> {
  const tree = await withDebian(orig, packaging);
  const unpatched = await tree.write();
  await apply(patcher, tree);
  const patched = await tree.write();
  const inDebian = await changesInDebian(tree, unpatched, patched);
  if (inDebian.length > 0) {
    throw new DgitError(`the series changes ${abbreviateList(inDebian)}, inside debian/`, {
      hint: `Make that change in debian/ itself, and take it out of the patch: git grep -l '^+++ .*debian/' ${PATCH_DIRECTORY}`,
    });
  }
  return upstreamTreeOf(tree.objects, patched);
}

/** The same through a cache, for the series that a branch has now. A check must not use it. */
export async function currentPatchedTree(patcher: Patcher, orig: TreeId, packaging: Tree): Promise<TreeId> {
  const known = await recallPatchedTree(patcher, { orig, packaging });
  return known ?? applySeriesToOrig(patcher, orig, packaging, applySeriesAndRemember);
}

/** What `work` gives, or undefined where it meets a fault in the package. */
export async function unlessFaulty<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof DgitError) return undefined;
    throw error;
  }
}

/** The series patch by patch, as far as it applies. */
export async function seriesSteps(patcher: Patcher, orig: TreeId, packaging: Tree): Promise<SeriesStep[]> {
  const tree = await withDebian(orig, packaging);
  const steps: SeriesStep[] = [];
  await unlessFaulty(
    applySeries(quietly(patcher), tree, async ({ name, content }) => {
      const after = await upstreamTreeOf(tree.objects, await tree.write());
      steps.push({ name, content, before: steps.at(-1)?.after ?? orig, after });
    }),
  );
  return steps;
}

/** A command that takes a patch out of the series and commits that. */
export function dropCommand(name: string): string {
  const script = `\\#^\\s*${name.replace(/[.*[\\^$#]/g, '\\$&')}\\(\\s\\|$\\)#d`;
  return [
    command`sed -i --follow-symlinks ${script} ${SERIES_PATH}`,
    command`git rm -q --ignore-unmatch ${`${PATCH_DIRECTORY}/${name}`}`,
    command`git commit -am ${`Drop ${name}`}`,
  ].join(' && ');
}
