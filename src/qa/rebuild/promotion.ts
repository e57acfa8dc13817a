import { join } from 'node:path';
import { include, planInclusion } from '../../archive/local/include.ts';
import { type LocalArchive, pathIn } from '../../archive/local/layout.ts';
import { compareVersions } from '../../debian/version.ts';
import { compareBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import type { Programs } from '../../system/programs.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { overallOutcome } from '../results.ts';
import { leadingFile, type SourceDownloader } from './sources.ts';
import { jobDirectoryName, type JobRecord, uploadDirectoryIn } from './records.ts';

export interface Promotion {
  /** The run's. */
  readonly directory: string;
  readonly archive: LocalArchive;
  readonly suite: string;
  readonly programs: Programs;
  readonly download: SourceDownloader;
}

/** Every check passed or had nothing to look at, and at least one did look. */
function hasPassed({ outcome: { results } }: JobRecord): boolean {
  return overallOutcome(results) === 'passed' && results.some(({ status }) => status === 'passed');
}

/**
 * Of each package, the highest version that passed, with its source first. A version that came in several uploads
 * must have passed in them all.
 */
export function choose(records: readonly JobRecord[]): { chosen: JobRecord[]; heldBack: JobRecord[] } {
  const keyOf = ({ job }: JobRecord): string => `${job.package} ${job.version}`;
  const heldBack = records.filter((record) => !hasPassed(record));
  const spoilt = new Set(heldBack.map(keyOf));
  const fit = records.filter((record) => !spoilt.has(keyOf(record)));
  const ascending = fit.toSorted((a, b) => compareVersions(a.job.version, b.job.version));
  const highest = new Map(ascending.map(({ job }) => [job.package, job.version]));
  const hasSource = ({ job }: JobRecord): number => Number(job.files.some(({ name }) => name.endsWith('.dsc')));
  const chosen = fit
    .filter(({ job }) => highest.get(job.package) === job.version)
    .sort((a, b) => compareBytes(a.job.package, b.job.package) || hasSource(b) - hasSource(a));
  return { chosen, heldBack };
}

/** Publishes a job's source or upload, and what it built. All the files are verified before any goes in. */
export function promote(promotion: Promotion, { job, outcome }: JobRecord): Promise<void> {
  const { directory, archive, suite, programs } = promotion;
  return withScratchDirectory(pathIn(archive, 'incoming'), async (scratch) => {
    // Binaries that came in an upload are the signed ones, and an archive takes only one file of a name.
    const wantsBuilt =
      outcome.results.some(({ check, status }) => check === 'build' && status === 'passed') &&
      !job.files.some(({ name }) => /\.u?deb$/.test(name));
    if (wantsBuilt && outcome.builtChanges === undefined) {
      throw new DgitError('its built packages were not kept', { hint: 'Rebuild it without --discard-built.' });
    }
    if (job.origin) await promotion.download(job.origin, job.files, scratch);
    const paths = [
      join(job.origin ? scratch : uploadDirectoryIn(directory, job), leadingFile(job)),
      ...(wantsBuilt ? [join(directory, 'built', jobDirectoryName(job), outcome.builtChanges ?? '')] : []),
    ];
    const inclusions = await Promise.all(paths.map((path) => planInclusion(programs, archive, path, suite)));
    // A .changes may leave out the orig, which an archive that lacks it takes only by way of the .dsc.
    const dsc = job.upload && job.files.find(({ name }) => name.endsWith('.dsc'));
    const listed = inclusions[0]?.files.length ?? 0;
    if (dsc && job.files.length > listed + 1)
      inclusions.unshift(
        await planInclusion(programs, archive, join(uploadDirectoryIn(directory, job), dsc.name), suite),
      );
    for (const inclusion of inclusions) await include(programs, archive, inclusion);
  });
}
