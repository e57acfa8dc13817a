import { ownCommitMark } from '../debian/dgit-marks.ts';
import { readCommit, type Signature } from '../git/commit.ts';
import { mergeTrees } from '../git/merge.ts';
import type { CommitId, TreeId } from '../git/object.ts';
import { Tree } from '../git/tree.ts';
import { DgitError } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';
import { command } from '../system/shell.ts';
import { explainPending, findPending } from './fixup/pending.ts';
import { filesLacking, type MismatchedPatch, type SeriesMismatch } from './fixup/series-mismatch.ts';
import { upstreamTreeOf } from './package-tree.ts';
import { commitTree, type QuiltPackage, treeOf } from './quilt-package.ts';
import { PATCH_DIRECTORY } from './series.ts';

export interface Followed {
  /** HEAD, or a child of it. */
  readonly tip: CommitId;
  readonly patches: readonly MismatchedPatch[];
}

const VERB: Record<MismatchedPatch['state'], string> = { unapplied: 'Apply', edited: 'Reapply', dropped: 'Unapply' };

export function describeFollowing({ name, state }: MismatchedPatch): string {
  return `${VERB[state]} ${name}`;
}

/** Writes a commit that makes in the upstream files the changes made to debian/patches. Other changes are kept. */
export async function followSeries(quiltPackage: QuiltPackage, sign: () => Promise<Signature>): Promise<Followed> {
  const patches: MismatchedPatch[] = [];
  const tree = treeOf(quiltPackage);
  let current = quiltPackage;
  // Mending one mismatch can bring an older one to light.
  for (const seen = new Set<TreeId>(); !seen.has(current.head.tree);) {
    seen.add(current.head.tree);
    const pending = await findPending(current);
    const { mismatches } = await explainPending(current, pending);
    if (mismatches.length === 0) break;
    for (const mismatch of mismatches) await makeUp(quiltPackage, tree, mismatch, pending.baseline.applied);
    patches.push(...mismatches.flatMap((mismatch) => mismatch.patches));
    const tip = await commitTree(tree, [quiltPackage.head.id], await sign(), commitMessage(patches));
    current = { ...quiltPackage, head: await readCommit(tree.objects, tip) };
  }
  return { tip: current.head.id, patches };
}

function commitMessage(patches: readonly MismatchedPatch[]): string {
  const lines = patches.map(describeFollowing);
  const summary = lines.length === 1 ? lines : [`Make the upstream files follow ${PATCH_DIRECTORY}`, lines.join('\n')];
  // The commit that changed debian/patches is the item for the changelog.
  return [...summary.filter(Boolean), 'Gbp-Dch: Ignore', ownCommitMark('patches-apply')].join('\n\n');
}

async function makeUp({ patcher }: QuiltPackage, tree: Tree, mismatch: SeriesMismatch, applied: TreeId): Promise<void> {
  const { repository } = patcher;
  const upstreamTree = await upstreamTreeOf(tree.objects, await tree.write());
  const lacking = await filesLacking(repository, upstreamTree, mismatch.before, mismatch.after);
  const merged = await mergeTrees(repository, upstreamTree, mismatch);
  const conflicts = merged.conflicts.filter((path) => lacking.includes(path));
  if (conflicts.length > 0) {
    await tree.objects.flush(applied);
    const names = abbreviateList(mismatch.patches.map(({ name }) => name)) || 'the series';
    throw new DgitError(`the change to ${names} conflicts with HEAD's own changes in ${abbreviateList(conflicts)}`, {
      hint:
        `Take those files as the series has them: ${command`git restore -SW --source=${applied} -- ${conflicts}`} && git commit\n` +
        'Then run this command again, and redo your own changes in a later commit.',
    });
  }
  const result = new Tree(tree.objects, merged.tree);
  for (const path of lacking) {
    const entry = await result.entry(path);
    await (entry ? tree.set(path, entry) : tree.remove(path));
  }
}
