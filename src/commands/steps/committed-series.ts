import { readCommitTree } from '../../git/commit.ts';
import { Tree } from '../../git/tree.ts';
import { readRevision } from '../../packaging/revision.ts';
import { openPackageWorkspace } from '../../packaging/workspace.ts';
import { readState } from '../../quilt/editing/state.ts';
import type { Patcher } from '../../quilt/patch.ts';
import type { Invocation } from '../invocation.ts';
import { hostOf } from '../requests.ts';

/** The tree whose series is shown: HEAD's or, during an edit, the one that the edit began with. */
export async function committedSeries(invocation: Invocation): Promise<{ patcher: Patcher; tree: Tree }> {
  const workspace = await openPackageWorkspace(hostOf(invocation));
  const { objects, location } = workspace.repository;
  const start = readState(location)?.start;
  const tree = start ? await readCommitTree(objects, start) : (await readRevision(workspace)).tree;
  return { patcher: workspace.importer, tree };
}
