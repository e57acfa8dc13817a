// A 1.0 package has no series. For a new upstream release, all of its changes outside debian/ count as one patch.
import type { TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Tree } from '../../git/tree.ts';
import { formatOneObstacles, refuseObstacles } from '../fixup/representable.ts';
import { withDebian } from '../package-tree.ts';
import type { PatchOutcome, PlannedPatch, RewriteOptions, Rewritten, Stack, StackOfTree } from './stack.ts';

/** Does for a 1.0 diff what `rewriteSeries` does for a series. */
export async function rewriteDiff(
  stack: StackOfTree,
  [patch]: readonly PlannedPatch[],
  { base = stack.base, packaging = stack.start.tree }: RewriteOptions,
): Promise<Rewritten> {
  const { repository, reporter } = stack.patcher;
  const { objects } = repository;
  const [old] = stack.steps;
  const tree = await withDebian(patch?.after ?? base, new Tree(objects, packaging));
  if (!old) return { tree, outcomes: [] };
  let status: PatchOutcome['status'] = 'dropped';
  if (patch) {
    // Changes that the diff already could not carry are left for the build to refuse.
    const known = (await formatOneObstacles(objects, old.before, old.after)).map(({ change }) => change.path);
    const found = await formatOneObstacles(objects, base, patch.after);
    refuseObstacles(
      found.filter(({ change }) => !known.includes(change.path)),
      { reporter, force: false },
    );
    const changes = await Promise.all([
      diffTrees(objects, old.before, old.after),
      diffTrees(objects, base, patch.after),
    ]);
    status = JSON.stringify(changes[0]) === JSON.stringify(changes[1]) ? 'kept' : 'refreshed';
  }
  return { tree, outcomes: [{ name: old.name, status }] };
}

/** The diff cannot delete a file, so the package gets whatever else upstream has in its own debian/. */
export async function withUpstreamDebian({ patcher, start }: Stack, orig: Tree): Promise<TreeId> {
  const tree = new Tree(orig.objects, start.tree);
  for (const [path, entry] of await orig.files('debian')) {
    if (await tree.entry(path)) continue;
    patcher.reporter.warn(`upstream has ${path}, which format 1.0 cannot leave out; adding it`);
    await tree.set(path, entry);
  }
  return tree.write();
}
