import { resolve } from 'node:path';
import { codename } from '../archive/local/include.ts';
import { openLocalArchive } from '../archive/local/layout.ts';
import { MACHINE_MIRROR } from '../config/mirror-distro.ts';
import { describeOutcome } from '../qa/rebuild/job.ts';
import { choose, promote } from '../qa/rebuild/promotion.ts';
import { type SourceDownloader, sourceDownloader } from '../qa/rebuild/sources.ts';
import { Records } from '../qa/rebuild/records.ts';
import { DgitError, errorMessage } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';
import type { Invocation } from './invocation.ts';
import { loadConfig } from './session.ts';
import { mirrorAccess } from './steps/rebuild/machine.ts';
import { lastValue, requireValue } from './steps/rebuild/options.ts';

/** The journal keeps no password, so --mirror can give the address again. */
async function openMirror(invocation: Invocation): Promise<SourceDownloader> {
  const access = mirrorAccess(invocation, await loadConfig(invocation, 'global'));
  const download = sourceDownloader(access);
  if ([undefined, MACHINE_MIRROR].includes(invocation.options.mirror)) return download;
  return (origin, files, target) => download({ ...origin, mirror: access.distro.require('mirror') }, files, target);
}

export async function run(invocation: Invocation): Promise<void> {
  const { operands, options, programs, reporter } = invocation;
  const [typed = '', ...names] = operands;
  const directory = resolve(programs.cwd, typed);
  const archive = openLocalArchive(resolve(programs.cwd, requireValue(invocation, '--to')));
  const suite = codename(archive, lastValue(invocation, '--suite') ?? archive.suites[0]);
  const group = lastValue(invocation, '--group');
  const records = Records.read(directory)
    .all()
    .filter(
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

  const promotion = { directory, archive, suite, programs, download: await openMirror(invocation) };
  const { chosen, heldBack } = choose(records);
  for (const { job, outcome } of heldBack)
    reporter.info(`holding back ${job.upload ?? `${job.package} ${job.version}`}: ${describeOutcome(outcome)}`);
  const refused: string[] = [];
  for (const record of chosen) {
    const title = record.job.upload ?? `${record.job.package} ${record.job.version}`;
    try {
      if (options.run === 'real') await promote(promotion, record);
      reporter.info(`${options.run === 'real' ? 'published' : 'would publish'} ${title} in ${suite}`);
    } catch (error) {
      const hint = error instanceof DgitError && error.hint ? `\n${error.hint}` : '';
      reporter.warn(`cannot publish ${title}: ${errorMessage(error)}${hint}`);
      refused.push(title);
    }
  }
  if (refused.length === 0) return;
  throw new DgitError(`${refused.length} of ${chosen.length} could not be published: ${abbreviateList(refused)}`, {
    hint: 'The warnings above say why. Running the command again is harmless.',
  });
}
