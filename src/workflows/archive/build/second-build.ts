// A source may lack binaries in one suite though it was built before, for another suite or before it was removed.
// Building it as it stands would make a second, different file of one name and version.
import type { HeldPackage } from '../../../local-archive/contents.ts';
import type { EarlierBuild, History } from './history.ts';
import type { Requests } from './requests.ts';
import type { Task } from './tasks.ts';

export interface SafeTask {
  /** What to build if no candidate will do. It has a `+bN` if it needs one. */
  readonly task: Task;
  /** The earlier packages of `Architecture: all`. They cannot have a `+bN`, so they go with whatever is built. */
  readonly carried: readonly HeldPackage[];
  /** Earlier builds that will do, if they can be installed in the suite. */
  readonly candidates: readonly EarlierBuild[];
  /** Why there is no way, if so. */
  readonly fault?: string;
}

function partsFor(builds: readonly EarlierBuild[], architecture: string): EarlierBuild[] {
  return builds
    .map((build) => ({ ...build, binaries: build.binaries.filter((it) => it.architecture === architecture) }))
    .filter(({ binaries }) => binaries.length > 0);
}

export async function avoidSecondBuild(needed: Task, history: History, requests: Requests): Promise<SafeTask> {
  const { source, architecture } = needed;
  const hadAll = needed.archAll && history.hasPublished(source, 'all', 0);
  const hadAny = needed.archAny && history.hasPublished(source, architecture, needed.number ?? 0);
  const plain = { task: needed, carried: [], candidates: [] };
  // A binary-only rebuild cannot make the packages for all, so they come first.
  if (needed.archAll && !hadAll && (hadAny || needed.number))
    return { ...plain, task: { ...needed, archAny: false, number: undefined } };
  if (!hadAll && !hadAny) return plain;

  const builds = await history.earlierBuilds(source);
  const [forAll] = hadAll ? partsFor(builds, 'all') : [];
  if (hadAll && !forAll)
    return {
      ...plain,
      fault: 'its packages of Architecture: all were published once, and are gone; upload a new version',
    };
  const carried = forAll?.binaries ?? [];
  const task = { ...needed, archAll: false, number: hadAny ? history.nextNumber(source, requests) : needed.number };
  if (forAll && !needed.archAny) return { task, carried, candidates: [forAll] };
  const usable = needed.number ? [] : partsFor(builds, architecture).filter(({ wasRolledBack }) => !wasRolledBack);
  return {
    task,
    carried,
    candidates: usable.map((build) => ({ ...build, binaries: [...build.binaries, ...carried] })),
  };
}
