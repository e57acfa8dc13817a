import { resolve } from 'node:path';
import { codename } from '../archive/local/include.ts';
import { openLocalArchive } from '../archive/local/layout.ts';
import { MACHINE_MIRROR } from '../config/mirror-distro.ts';
import { loadConfig } from '../packaging/host.ts';
import {
  choose,
  defaultSuiteFor,
  hasBuilt,
  objectionToOtherSuites,
  promote,
  titleOf,
} from '../qa/rebuild/promotion.ts';
import { readRun } from '../qa/rebuild/records.ts';
import { type SourceDownloader, sourceDownloader } from '../qa/rebuild/sources.ts';
import { DgitError, errorMessage } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';
import { mirrorAccess } from './steps/rebuild/machine.ts';
import { lastValue, requireValue } from './steps/rebuild/options.ts';

/** With these, binaries may be unlike what the suite itself would build, or need packages that it lacks. */
const TRIAL_OPTIONS = ['--extra-package', '--extra-repository', '--build-options'];

/** The journal keeps no password, so --mirror can give the address again. */
async function openMirror(invocation: Invocation): Promise<SourceDownloader> {
  const access = mirrorAccess(invocation, await loadConfig(hostOf(invocation), 'global'));
  const download = sourceDownloader(access);
  if ([undefined, MACHINE_MIRROR].includes(invocation.options.mirror)) return download;
  return (origin, files, target) => download({ ...origin, mirror: access.distro.require('mirror') }, files, target);
}

export async function run(invocation: Invocation): Promise<void> {
  const { operands, options, programs, reporter } = invocation;
  const [typed = '', ...names] = operands;
  const directory = resolve(programs.cwd, typed);
  const archive = openLocalArchive(resolve(programs.cwd, requireValue(invocation, '--to')));
  const { terms, records: all } = readRun(directory);
  const [named, group] = [lastValue(invocation, '--suite'), lastValue(invocation, '--group')];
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

  const dryRun = options.run !== 'real';
  const promotion = { directory, archive, suite, programs, reporter, dryRun, download: await openMirror(invocation) };
  const objection = named === undefined ? objectionToOtherSuites(archive, suite) : undefined;
  const { chosen, heldBack } = choose(all, records, objection);
  for (const { job, reason } of heldBack) reporter.info(`holding back ${titleOf(job)}: ${reason}`);
  for (const name of chosen.some(hasBuilt) ? TRIAL_OPTIONS : [])
    if (terms[name]) reporter.warn(`the binaries were built with ${name}=${terms[name]}`);
  // Whoever names a package expects it to go in.
  const refused = [...new Set(names)].filter((name) => !chosen.some(({ job }) => job.package === name));
  const total = chosen.length + refused.length;
  let lastRefused: string | undefined;
  for (const record of chosen) {
    const title = titleOf(record.job);
    try {
      if (record.job.package === lastRefused)
        throw new DgitError('another upload of this version was refused', {
          hint: 'Mend that one first, and run the command again.',
        });
      await promote(promotion, record);
      reporter.info(`${dryRun ? 'would publish' : 'published'} ${title} in ${suite}`);
    } catch (error) {
      const hint = error instanceof DgitError && error.hint ? `\n${error.hint}` : '';
      reporter.warn(`cannot publish ${title}: ${errorMessage(error)}${hint}`);
      refused.push(title);
      lastRefused = record.job.package;
    }
  }
  if (refused.length === 0) return;
  throw new DgitError(`${refused.length} of ${total} could not be published: ${abbreviateList(refused)}`, {
    hint: 'The lines above say why. Running the command again is harmless.',
  });
}
