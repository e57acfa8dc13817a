import type { ObjectId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import type { SeriesStep } from '../effect.ts';
import { carry } from './carry.ts';
import { effectOf, type PlannedPatch } from './stack.ts';

export interface Conflict {
  readonly step: SeriesStep;
  readonly paths: readonly string[];
}

export interface Replay {
  /** Those before the conflict, if there is one. A patch with nothing left to change is not among them. */
  readonly patches: PlannedPatch[];
  readonly conflict?: Conflict;
}

/** Carries each patch over in turn. `resolutions` has the outcome of those that were merged by hand. */
export async function replay(
  repository: Repository,
  base: ObjectId,
  steps: readonly SeriesStep[],
  resolutions: ReadonlyMap<string, ObjectId> = new Map(),
): Promise<Replay> {
  const patches: PlannedPatch[] = [];
  for (const step of steps) {
    const onto = effectOf(base, patches);
    const resolved = resolutions.get(step.name);
    const { tree, conflicts } = resolved ? { tree: resolved, conflicts: [] } : await carry(repository, onto, step);
    if (conflicts.length > 0) return { patches, conflict: { step, paths: conflicts } };
    if (tree !== onto || step.before === step.after) patches.push({ ...step, after: tree });
  }
  return { patches };
}
