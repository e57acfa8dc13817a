// A rebuild's jobs, as plain data that is sent through Redis and kept in the journal, and the `Executor` and `Pool`
// that run them.
import { createHash } from 'node:crypto';
import type { ListedFile } from '../../debian/file-list.ts';
import type { Version } from '../../debian/version.ts';
import type { ArchiveBuild, CheckSettings } from '../check.ts';
import {
  broken,
  CHECK_NAMES,
  type CheckName,
  type CheckResult,
  DEFAULT_CHECKS,
  type Finding,
  type Status,
} from '../results.ts';

export const STATUSES = ['passed', 'failed', 'error', 'skipped'] as const satisfies readonly Status[];

/** A directory on a mirror. */
export interface Origin {
  readonly mirror: string;
  readonly directory: string;
}

/** Something to check: a source package with an `origin`, or an `upload`, which is the name of its .changes. */
export interface Candidate {
  readonly package: string;
  readonly version: Version;
  readonly origin?: Origin;
  readonly upload?: string;
  /** What the .changes says that it is for. */
  readonly distribution?: string;
  readonly files: readonly ListedFile[];
  /** Differs if the content does. */
  readonly digest: string;
}

/** What decides whether there is a result for it already. */
export type Identity = Pick<Candidate, 'package' | 'version' | 'upload' | 'digest'>;

export interface Job extends Candidate {
  readonly id: string;
  readonly group?: string;
  readonly estimatedSeconds: number;
  readonly queuedAt: number;
  /** Only in a job of `archive build`, whose source is in its upload directory. */
  readonly forArchive?: ArchiveJob;
}

/** Where the upload directory of an archive's job has the suite, as an apt archive, and the key that signed it. */
export const SUITE_COPY = { mirror: '_suite', key: '_suite/archive-key.gpg' } as const;

export interface ArchiveJob {
  readonly build: ArchiveBuild;
  /** Those of the suite that the chroots have. */
  readonly components: readonly string[];
  /** Differs if the binaries that the base and the suite offer do. */
  readonly offered: string;
}

/** What is the same for all the jobs of a run. */
export interface Plan extends CheckSettings {
  readonly architecture: string;
  readonly checks: readonly CheckName[];
  readonly keepBuilt: boolean;
  /** Whether the jobs have `forArchive`. */
  readonly isForArchive?: true;
}

/** Its `log` is a name in the job's directory of logs. */
export interface JobResult extends Omit<CheckResult, 'package' | 'version'> {
  /** Of a build that failed, and was then run again. */
  readonly firstLog?: string;
}

export interface Outcome {
  readonly worker: string;
  /** One for each check of the plan, and for a build that they needed. */
  readonly results: readonly JobResult[];
  /** The name of the .changes among the built files. */
  readonly builtChanges?: string;
}

export interface Task {
  readonly job: Job;
  readonly plan: Plan;
  /** Has the files of an upload. */
  readonly uploadDirectory: string;
  /** Gets the logs, and in `built/` the packages. */
  readonly output: string;
}

/** Rejects only if the machine cannot do any job. */
export type Executor = (task: Task, signal: AbortSignal) => Promise<Outcome>;

export interface Finished {
  readonly job: Job;
  readonly outcome: Outcome;
  readonly output: string;
}

/** Where jobs run: this machine, or the workers of a queue. */
export interface Pool {
  add(jobs: readonly Job[]): Promise<void>;
  /** Lets jobs run for a moment, and hands over any that have finished. */
  collect(record: (finished: readonly Finished[]) => void): Promise<void>;
  close(): Promise<void>;
}

export function digestOf(content: Buffer | string): string {
  return createHash('sha256').update(content).digest('hex').slice(0, 16);
}

/** The plan as another machine is to see it, with the files that it names moved. */
export function withPaths(plan: Plan, move: (path: string) => string): Plan {
  return { ...plan, keyrings: plan.keyrings?.map(move), extraPackages: plan.extraPackages?.map(move) };
}

/** The checks that run on a source package: those that need binaries bring a build with them. */
export function withImpliedBuild(checks: readonly CheckName[]): CheckName[] {
  const builds = checks.some((check) => !DEFAULT_CHECKS.includes(check));
  return CHECK_NAMES.filter((check) => checks.includes(check) || (builds && check === 'build'));
}

export function brokenOutcome({ checks }: Plan, worker: string, reason: string): Outcome {
  return { worker, results: checks.map((check) => ({ check, ...broken(reason), seconds: 0 })) };
}

/** Whether what another machine sent is fit to be recorded. */
export function isOutcomeOf({ checks }: Plan, outcome: Partial<Outcome> | undefined): outcome is Outcome {
  const isName = (name: unknown): boolean => name === undefined || (typeof name === 'string' && /^\w[^/]*$/.test(name));
  const isFinding = (finding: Partial<Finding> | null): boolean =>
    [finding?.severity, finding?.tag, finding?.message].every((text) => typeof text === 'string') &&
    (finding?.logs === undefined || (Array.isArray(finding.logs) && finding.logs.every(isName)));
  const isResult = (result: Partial<JobResult> | null): boolean =>
    result !== null &&
    CHECK_NAMES.some((check) => check === result.check) &&
    STATUSES.some((status) => status === result.status) &&
    (result.status === 'skipped' || !result.nothingToCheck) &&
    typeof result.seconds === 'number' &&
    Array.isArray(result.findings) &&
    result.findings.every(isFinding) &&
    [result.log, result.firstLog].every(isName);
  return (
    Array.isArray(outcome?.results) &&
    outcome.results.every(isResult) &&
    checks.every((check) => outcome.results?.some((result) => result.check === check)) &&
    isName(outcome.builtChanges)
  );
}

export function describeOutcome({ results }: Outcome): string {
  return results
    .map(({ check, status, reason }) => `${check} ${status}${status === 'error' ? ` (${reason})` : ''}`)
    .join(', ');
}
