import { readCommitTree } from '../../git/commit.ts';
import { Tree } from '../../git/tree.ts';
import { readState } from '../../quilt/editing/state.ts';
import type { Patcher } from '../../quilt/patch.ts';
import type { Invocation } from '../invocation.ts';
import { startPackageSession } from '../session.ts';
import { readHead } from './head.ts';

/** The tree whose series is shown: HEAD's or, during an edit, the one that the edit began with. */
export async function committedSeries(invocation: Invocation): Promise<{ patcher: Patcher; tree: Tree }> {
  const session = await startPackageSession(invocation);
  const { objects, location } = session.repository;
  const start = readState(location)?.start;
  const tree = start ? await readCommitTree(objects, start) : (await readHead(session)).tree;
  return { patcher: session.importer, tree };
}
