// Rebases a series in memory: each patch's change is merged in turn into other upstream files.
import { mergeTrees } from '../../git/merge.ts';
import type { TreeId } from '../../git/object.ts';
import { patchedTreeOf, type PlannedPatch, type Rewritten, type Stack } from '../../quilt/editing/stack.ts';
import type { SeriesStep } from '../../quilt/patched-tree.ts';

export interface Done {
  readonly kind: 'done';
  /** The rebased patches, less any that has nothing left to change. */
  readonly patches: PlannedPatch[];
}

export interface Conflict {
  readonly kind: 'conflict';
  /** The rebased patches before the conflict. */
  readonly patches: PlannedPatch[];
  readonly step: SeriesStep;
  readonly paths: readonly string[];
  /** The upstream tree with each conflict settled in the patch's favour. */
  readonly tree: TreeId;
}

/** For each patch that was merged by hand, the upstream files after it. */
export type Resolutions = ReadonlyMap<string, TreeId>;

/** Rebases the series onto the upstream tree `onto`, as far as the first conflict. */
export async function rebaseSeries(
  { patcher, steps }: Pick<Stack, 'patcher' | 'steps'>,
  onto: TreeId,
  resolutions: Resolutions = new Map(),
): Promise<Done | Conflict> {
  const patches: PlannedPatch[] = [];
  for (const step of steps) {
    const reached = patchedTreeOf(onto, patches);
    const resolved = resolutions.get(step.name);
    const { tree, conflicts } = resolved
      ? { tree: resolved, conflicts: [] }
      : await mergeTrees(patcher.repository, reached, step, 'all');
    if (conflicts.length > 0) return { kind: 'conflict', patches, step, paths: conflicts, tree };
    if (tree !== reached || step.before === step.after) patches.push({ ...step, after: tree });
  }
  return { kind: 'done', patches };
}

export interface RebasedPatch {
  readonly name: string;
  /** A patch is `absorbed` if the new files have its change already, and `dropped` if it was resolved to nothing. */
  readonly status: 'kept' | 'refreshed' | 'absorbed' | 'dropped' | 'conflicting';
  /** The upstream commit since which it is absorbed or conflicts, with its subject. */
  readonly cause?: string;
}

/** What became of each patch, in the old order. */
export function rebasedPatches({ steps }: Stack, { outcomes }: Rewritten, resolutions: Resolutions): RebasedPatch[] {
  return steps.map(({ name }) => {
    const status = outcomes.find((outcome) => outcome.name === name)?.status;
    if (status === 'dropped') return { name, status: resolutions.has(name) ? 'dropped' : 'absorbed' };
    return { name, status: status === 'kept' ? 'kept' : 'refreshed' };
  });
}

export function describeRebasedPatch({ name, status, cause }: RebasedPatch): string {
  return `${status.padEnd(11)} ${name}${status === 'absorbed' ? ' (dropped)' : ''}${cause ? `, since upstream's ${cause}` : ''}`;
}
