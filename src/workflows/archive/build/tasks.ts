// What each source of a suite needs, on each architecture.
import type { Version } from '../../../debian/version.ts';
import { type HeldPackage, type Holding, lackingArchitectures } from '../../../local-archive/contents.ts';
import { binNmuNumber } from './history.ts';
import { type BuildRequest, type Place, requestFor, type Requests } from './requests.ts';
import type { BuiltSuite } from './suites.ts';

export interface Task extends Place {
  readonly source: HeldPackage;
  /** Those that the suite has, of any version. */
  readonly binaries: readonly HeldPackage[];
  /** Whether it is to get packages of `Architecture: all`, and packages of its own architecture. */
  readonly archAll: boolean;
  readonly archAny: boolean;
  /** The N of `+bN`. */
  readonly number?: number;
  readonly request?: BuildRequest;
}

/** The binaries that the suite's source has given for one architecture, or for `all`. */
export function builtFor({ source, binaries }: Omit<Holding, 'name'>, architecture: string): HeldPackage[] {
  return binaries.filter((it) => it.sourceVersion === source?.version && it.architecture === architecture);
}

export function highestNumber(binaries: readonly HeldPackage[]): number {
  return Math.max(0, ...binaries.map(({ version }) => binNmuNumber(version)));
}

export function isNeeded({ archAll, archAny }: Task): boolean {
  return archAll || archAny;
}

/** The version of the binaries that it is to get, or has. */
export function versionOf(task: Task): Version {
  const number = task.number ?? (isNeeded(task) ? 0 : highestNumber(builtFor(task, task.architecture)));
  return `${task.source.version}${number > 0 ? `+b${number}` : ''}` as Version;
}

export function titleOf(task: Task): string {
  return `${task.package} ${versionOf(task)} in ${task.suite}/${task.architecture}`;
}

/** One for each architecture that the source has binaries for, or should have. Those for `all` go with the machine's. */
export function tasksOf(suite: BuiltSuite, holding: Holding, requests: Requests, machine: string): Task[] {
  const { name, source, binaries } = holding;
  if (!source) return [];
  const lacking = lackingArchitectures(holding, suite.architectures);
  const forAll = suite.architectures.includes(machine) ? machine : suite.architectures[0];
  return suite.architectures.flatMap((architecture) => {
    const place = { suite: suite.name, architecture, package: name };
    const built = builtFor(holding, architecture);
    const asked = requestFor(requests, place, source.version);
    const request = asked?.isDone ? undefined : asked;
    const number = (request?.number ?? 0) > highestNumber(built) ? request?.number : undefined;
    const archAll = architecture === forAll && lacking.includes('all');
    const archAny = lacking.includes(architecture) || number !== undefined;
    const hasAny = built.length > 0 || (architecture === forAll && builtFor(holding, 'all').length > 0);
    return archAll || archAny || hasAny ? { ...place, source, binaries, archAll, archAny, number, request } : [];
  });
}
