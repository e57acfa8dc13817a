// `dgit rebuild promote`: publishes what passed a rebuild into a local archive.
import { MACHINE_MIRROR } from '../../config/mirror-distro.ts';
import { lookAtSuite } from '../../local-archive/contents.ts';
import { codename } from '../../local-archive/include.ts';
import { openLocalArchive } from '../../local-archive/layout.ts';
import { type Host, loadConfig } from '../../packaging/host.ts';
import {
  type Choice,
  choose,
  defaultSuiteFor,
  hasBuilt,
  objectionToOtherSuites,
  objectionToWithdrawn,
  promote,
  type Promotion,
  titleOf,
  verifyPromotion,
} from '../../qa/rebuild/promotion.ts';
import { readRun, type Terms } from '../../qa/rebuild/records.ts';
import { type SourceDownloader, sourceDownloader } from '../../qa/rebuild/sources.ts';
import { DgitError, errorMessage } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { mirrorAccess } from './machine.ts';

/** With these, binaries may be unlike what the suite itself would build, or need packages that it lacks. */
const TRIAL_OPTIONS = ['--extra-package', '--extra-repository', '--build-options'];

export interface PromoteRequest {
  /** The rebuild's, and the archive's. Both are absolute. */
  readonly directory: string;
  readonly archiveDirectory: string;
  /** By default the one that the rebuild checked for, or the archive's only one. */
  readonly suite?: string;
  readonly group?: string;
  /** None means all. */
  readonly names: readonly string[];
}

export interface PromotePlan extends Choice {
  readonly promotion: Promotion;
  readonly terms: Terms;
  /** Packages that were asked for by name, and are held back. That counts as a failure. */
  readonly unmet: readonly string[];
}

/** A rebuild's records leave out the mirror's password, so its address can be given again. */
async function openMirror(host: Host): Promise<SourceDownloader> {
  const access = mirrorAccess(host, await loadConfig(host, 'global'));
  const download = sourceDownloader(access);
  if ([undefined, MACHINE_MIRROR].includes(host.overrides.mirror)) return download;
  return (origin, files, target) => download({ ...origin, mirror: access.distro.require('mirror') }, files, target);
}

export async function planPromotion(host: Host, request: PromoteRequest): Promise<PromotePlan> {
  const { directory, suite: named, group, names } = request;
  const { programs, reporter } = host;
  const archive = openLocalArchive(request.archiveDirectory);
  const { terms, records: all } = readRun(directory);
  const suite = named === undefined ? defaultSuiteFor(archive, terms['--target-suite']) : codename(archive, named);
  const records = all.filter(
    ({ job }) => (group === undefined || job.group === group) && (names.length === 0 || names.includes(job.package)),
  );
  const missing = names.filter((name) => !records.some(({ job }) => job.package === name));
  if (records.length === 0 || missing.length > 0) {
    const what = [missing.length > 0 && ` for ${abbreviateList(missing)}`, group && ` in the group ${group}`];
    throw new DgitError(`${directory} has no results${what.filter(Boolean).join('')}`, {
      kind: 'absent',
      hint: 'Its index.html shows what it has.',
    });
  }
  const promotion = { directory, archive, suite, programs, reporter, download: await openMirror(host) };
  const isWithdrawn = objectionToWithdrawn(archive, suite, await lookAtSuite(programs, archive, suite));
  const isForOtherSuite = named === undefined ? objectionToOtherSuites(archive, suite) : undefined;
  const choice = choose(all, records, (job) => isForOtherSuite?.(job) ?? isWithdrawn(job));
  const unmet = [...new Set(names)].filter((name) => !choice.chosen.some(({ job }) => job.package === name));
  return { ...choice, promotion, terms, unmet };
}

/** One package's failure does not stop the others. */
async function forEachChosen(plan: PromotePlan, act: typeof promote, verb: string): Promise<void> {
  const { promotion, chosen, heldBack, terms, unmet } = plan;
  const { reporter, suite } = promotion;
  for (const { job, reason } of heldBack) reporter.info(`holding back ${titleOf(job)}: ${reason}`);
  for (const name of chosen.some(hasBuilt) ? TRIAL_OPTIONS : [])
    if (terms[name]) reporter.warn(`the binaries were built with ${name}=${terms[name]}`);
  const refused = [...unmet];
  for (const name of new Set(chosen.map(({ job }) => job.package))) {
    const records = chosen.filter(({ job }) => job.package === name);
    const titles = records.map(({ job }) => titleOf(job));
    try {
      await act(promotion, ...records);
      for (const title of titles) reporter.info(`${verb} ${title} in ${suite}`);
    } catch (error) {
      const hint = error instanceof DgitError && error.hint ? `\n${error.hint}` : '';
      reporter.warn(`cannot publish ${titles.join(', ')}: ${errorMessage(error)}${hint}`);
      refused.push(...titles);
    }
  }
  if (refused.length === 0) return;
  const total = chosen.length + unmet.length;
  throw new DgitError(`${refused.length} of ${total} could not be published: ${abbreviateList(refused)}`, {
    hint: 'The lines above say why. Running the command again is harmless.',
  });
}

export function describePromotion(plan: PromotePlan): Promise<void> {
  return forEachChosen(plan, verifyPromotion, 'would publish');
}

export function applyPromotion(plan: PromotePlan): Promise<void> {
  return forEachChosen(plan, promote, 'published');
}
