// Publishing is permanent, so only the very files that the checks looked at go in.
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UNRELEASED } from '../../debian/changelog.ts';
import { compareVersions } from '../../debian/version.ts';
import {
  changeArchive,
  completeSteps,
  emptyHolding,
  publishedSuites,
  type ReadSuite,
  type Step,
  withPackages,
} from '../../local-archive/change.ts';
import type { HeldPackage, SuiteContents } from '../../local-archive/contents.ts';
import { type Inclusion, packagesIn, planInclusion } from '../../local-archive/include.ts';
import { withdrawnVersions } from '../../local-archive/kept.ts';
import { type LocalArchive, pathIn, suiteNames } from '../../local-archive/layout.ts';
import { compareBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import type { Programs } from '../../system/programs.ts';
import type { Reporter } from '../../system/reporter.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { overallOutcome } from '../results.ts';
import { describeOutcome, type Job } from './job.ts';
import { jobDirectoryName, type JobRecord, uploadDirectoryIn } from './records.ts';
import { leadingFile, type SourceDownloader } from './sources.ts';

export interface Promotion {
  /** The run's. */
  readonly directory: string;
  readonly archive: LocalArchive;
  readonly suite: string;
  readonly programs: Programs;
  readonly reporter: Reporter;
  readonly download: SourceDownloader;
}

export interface Choice {
  /** Each package's source comes first. */
  readonly chosen: JobRecord[];
  readonly heldBack: { readonly job: Job; readonly reason: string }[];
}

/** Why a job is not wanted, though it may have passed. */
export type Objection = (job: Job) => string | undefined;

export function titleOf(job: Job): string {
  return job.upload ?? versionOf(job);
}

function versionOf(job: Job): string {
  return `${job.package} ${job.version}`;
}

function dscOf(job: Job): string | undefined {
  return job.files.find(({ name }) => name.endsWith('.dsc'))?.name;
}

/** Every check passed or had nothing to look at, and at least one did look. */
function hasPassed({ outcome: { results } }: JobRecord): boolean {
  return overallOutcome(results) === 'passed' && results.some(({ status }) => status === 'passed');
}

export function hasBuilt({ outcome: { results } }: JobRecord): boolean {
  return results.some(({ check, status }) => check === 'build' && status === 'passed');
}

/** The suite that the run checked for, if the archive has it; or else the archive's only one. */
export function defaultSuiteFor(archive: LocalArchive, checkedFor = ''): string {
  const suite = suiteNames(archive).get(checkedFor);
  if (suite !== undefined || archive.suites.length === 1) return suite ?? archive.suites[0];
  throw new DgitError(`the run was for ${checkedFor}, and the archive has the suites ${archive.suites.join(', ')}`, {
    kind: 'usage',
    hint: 'Choose one with --suite.',
  });
}

/** Objects to an upload that says that it is for another of the archive's suites. */
export function objectionToOtherSuites(archive: LocalArchive, suite: string): Objection {
  const names = suiteNames(archive);
  return ({ distribution = '' }) =>
    (names.get(distribution) ?? suite) === suite ? undefined : `it is for ${distribution}; --suite overrides that`;
}

/** Objects to a version that was removed from the suite or rolled back; and to lower ones, while the package is out. */
export function objectionToWithdrawn(
  archive: LocalArchive,
  suite: string,
  contents: SuiteContents | undefined,
): Objection {
  return ({ package: name, version }) => {
    const held = contents?.get(name)?.source;
    if (held?.version === version) return undefined;
    const withdrawn = withdrawnVersions(archive, suite, name).findLast((each) =>
      held ? each === version : compareVersions(each, version) >= 0,
    );
    return (
      withdrawn && `${withdrawn} was removed from ${suite}, or rolled back; "dgit archive rollback" can bring it back`
    );
  };
}

/**
 * Of each package among the `wanted`, the highest version that passed. A version that came in several uploads must
 * have passed in them all, wanted or not.
 */
export function choose(records: readonly JobRecord[], wanted = records, objection?: Objection): Choice {
  const spoilers = new Map(records.filter((record) => !hasPassed(record)).map(({ job }) => [versionOf(job), job]));
  const faultOf = (record: JobRecord): string | undefined => {
    const spoiler = spoilers.get(versionOf(record.job));
    if (spoiler) return hasPassed(record) ? `${titleOf(spoiler)} did not pass` : describeOutcome(record.outcome);
    return record.job.distribution === UNRELEASED ? `it is ${UNRELEASED}` : objection?.(record.job);
  };
  const fit = wanted.filter((record) => faultOf(record) === undefined);
  const ascending = fit.toSorted((a, b) => compareVersions(a.job.version, b.job.version));
  const highest = new Map(ascending.map(({ job }) => [job.package, job.version]));
  const hasSource = ({ job }: JobRecord): number => Number(dscOf(job) !== undefined);
  const chosen = fit
    .filter(({ job }) => highest.get(job.package) === job.version)
    .sort((a, b) => compareBytes(a.job.package, b.job.package) || hasSource(b) - hasSource(a));
  const heldBack = wanted.flatMap((record) => {
    const reason = faultOf(record);
    return reason === undefined ? [] : { job: record.job, reason };
  });
  return { chosen, heldBack };
}

/** `sources` has the job's own files. */
async function planJob(promotion: Promotion, record: JobRecord, sources: string): Promise<Inclusion[]> {
  const { directory, archive, suite, programs } = promotion;
  const { job, outcome } = record;
  const plan = async (path: string): Promise<Inclusion> => {
    const inclusion = await planInclusion(programs, archive, path, suite);
    // A binary-only rebuild has the source's version after the name.
    if (inclusion.title.replace(/ \(.*\)/, '') === versionOf(job)) return inclusion;
    throw new DgitError(`${path} is ${inclusion.title}, not ${versionOf(job)}`, {
      hint: 'Check it afresh with --again=passed, and then promote it.',
    });
  };
  const dsc = dscOf(job);
  // After a build, the checks saw its binaries, and not any that came in the upload.
  if (dsc && hasBuilt(record)) {
    const built = join(directory, 'built', jobDirectoryName(job), outcome.builtChanges ?? '');
    return [await plan(join(sources, dsc)), await plan(built)];
  }
  if (dsc && !job.files.some(({ name }) => /\.u?deb$/.test(name))) return [await plan(join(sources, dsc))];
  return [await plan(join(sources, leadingFile(job)))];
}

/** Gets and verifies all of a job's files. `scratch` takes those that must be downloaded. */
async function gatherJob(promotion: Promotion, record: JobRecord, scratch: string): Promise<Inclusion[]> {
  const { job, outcome } = record;
  if (hasBuilt(record) && outcome.builtChanges === undefined) {
    throw new DgitError('its built packages were not kept', {
      hint: 'Rebuild it with --again=passed, and without --discard-built.',
    });
  }
  if (job.origin) await promotion.download(job.origin, job.files, scratch);
  return planJob(promotion, record, job.origin ? scratch : uploadDirectoryIn(promotion.directory, job));
}

/** The step that publishes these jobs, which are of one version of one package. All their files are verified first. */
async function planStep(
  promotion: Promotion,
  records: readonly JobRecord[],
  scratch: string,
): Promise<(read: ReadSuite) => Promise<Step[]>> {
  const { programs, suite } = promotion;
  const arriving: HeldPackage[][] = [];
  for (const record of records) {
    for (const inclusion of await gatherJob(promotion, record, mkdtempSync(`${scratch}/`)))
      arriving.push(await packagesIn(programs, inclusion, scratch));
  }
  return async (read) => {
    const [first] = records;
    if (!first) return [];
    const name = first.job.package;
    const held = (await read(suite)).get(name) ?? emptyHolding(name);
    const wanted = arriving.reduce((holding, packages) => withPackages(suite, holding, packages), held);
    return [{ suite, wanted, action: `promote ${versionOf(first.job)} to ${suite}` }];
  };
}

/** Fails where `promote` would, as far as that shows without reprepro. */
export async function verifyPromotion(promotion: Promotion, ...records: JobRecord[]): Promise<void> {
  await withScratchDirectory(tmpdir(), async (scratch) => {
    const [plan, read] = [await planStep(promotion, records, scratch), publishedSuites(promotion)];
    await completeSteps(promotion.archive, read, await plan(read));
  });
}

/** Publishes the jobs of one version of a package: the source, the uploads and what was built, together or not at all. */
export async function promote(promotion: Promotion, ...records: JobRecord[]): Promise<void> {
  await withScratchDirectory(pathIn(promotion.archive, 'incoming'), async (scratch) =>
    changeArchive(promotion, await planStep(promotion, records, scratch)),
  );
}
