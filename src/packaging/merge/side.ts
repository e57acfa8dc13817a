// One side of a merge of packages, taken apart in the same way whatever its layout and format.
import { parseChangelog, topEntry } from '../../debian/changelog.ts';
import type { Version } from '../../debian/version.ts';
import { EMPTY_TREE, type TreeId } from '../../git/object.ts';
import { resolvePath } from '../../git/symlinks.ts';
import { Tree } from '../../git/tree.ts';
import { overlay, shippedFiles } from '../../quilt/binaries.ts';
import { patchedTreeOf } from '../../quilt/editing/stack.ts';
import { readText, upstreamTreeOf, withDebian } from '../../quilt/package-tree.ts';
import type { Patcher } from '../../quilt/patch.ts';
import { quietly, applySeriesToOrig, type SeriesStep, seriesSteps } from '../../quilt/patched-tree.ts';
import { PATCH_DIRECTORY, readSeries, SERIES_PATH } from '../../quilt/series.ts';
import { DgitError, explain } from '../../system/error.ts';

/** All that it takes to read a side again, with no orig at hand. */
export interface SideSource {
  /** A package's tree, in any layout. */
  readonly tree: TreeId;
  /** Its origs' upstream tree. Only format 3.0 (quilt) has one here. */
  readonly orig?: TreeId;
}

export interface Side extends SideSource {
  readonly version: Version;
  /** What the first patch applies to: the origs, with any binaries that the package ships. */
  readonly unpatched: TreeId;
  readonly steps: readonly SeriesStep[];
  /** The upstream files as the source package unpacks. Without a series, those are the tree's own. */
  readonly patched: TreeId;
}

/** The start of `known`, if the series is just that. A base's series mostly is, and then needs no applying. */
async function stepsAmong(
  known: readonly SeriesStep[],
  names: readonly string[],
  tree: Tree,
  unpatched: TreeId,
): Promise<readonly SeriesStep[] | undefined> {
  const steps = known.slice(0, names.length);
  if (steps.length < names.length || steps[0]?.before !== unpatched) return undefined;
  const isSame = await Promise.all(
    steps.map(
      async ({ name, content }, i) =>
        name === names[i] && (await tree.readFile(`${PATCH_DIRECTORY}/${name}`))?.equals(content),
    ),
  );
  return isSame.every(Boolean) ? steps : undefined;
}

export async function readSide(patcher: Patcher, source: SideSource, known: readonly SeriesStep[] = []): Promise<Side> {
  const { objects } = patcher.repository;
  const tree = new Tree(objects, source.tree);
  const { source: name, version } = topEntry(parseChangelog(await readText(tree, 'debian/changelog')));
  if (source.orig === undefined) {
    const files = await upstreamTreeOf(objects, source.tree);
    return { ...source, version, unpatched: files, steps: [], patched: files };
  }
  const unpatched = await overlay(objects, source.orig, await shippedFiles(tree));
  const names = await readSeries(tree, patcher.limits);
  const steps = (await stepsAmong(known, names, tree, unpatched)) ?? (await seriesSteps(patcher, unpatched, tree));
  const twice = names.find((each, index) => names.indexOf(each) !== index);
  if (steps.length < names.length) {
    await applySeriesToOrig(quietly(patcher), unpatched, tree).catch((error: unknown) => {
      throw explain(error, `cannot merge ${name} ${version}`);
    });
  }
  if (twice !== undefined)
    throw new DgitError(`the series of ${name} ${version} lists ${twice} twice`, {
      hint: 'Take one of the lines out, and commit.',
    });
  return { ...source, version, unpatched, steps, patched: patchedTreeOf(unpatched, steps) };
}

/** The package as dpkg-source unpacks it. */
export async function appliedTree({ repository }: Patcher, side: Side): Promise<TreeId> {
  return (await withDebian(side.patched, new Tree(repository.objects, side.tree))).write();
}

/** The series and its patches, which are merged as a series and not as files. */
export async function seriesPaths({ repository }: Patcher, sides: readonly Side[]): Promise<string[]> {
  const paths = new Set([SERIES_PATH]);
  for (const { tree, steps } of sides) {
    for (const path of [SERIES_PATH, ...steps.map(({ name }) => `${PATCH_DIRECTORY}/${name}`)]) {
      const { path: target = path } = await resolvePath(new Tree(repository.objects, tree), path);
      paths.add(path).add(target);
    }
  }
  return [...paths];
}

/** debian/ less `excluded`, and the binaries that are shipped with it. */
export async function packagingOf(tree: Tree, excluded: readonly string[]): Promise<TreeId> {
  const packaging = await withDebian(await overlay(tree.objects, EMPTY_TREE, await shippedFiles(tree)), tree);
  for (const path of excluded) await packaging.remove(path);
  return packaging.write();
}
