// What a package's new binaries break among the source packages that are built with them.
import { appendFileSync, existsSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { errorMessage } from '../../system/error.ts';
import { listDirectory } from '../../system/files.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { type Binary, readBinaries } from '../binaries.ts';
import type { Check, CheckContext } from '../check.ts';
import { broken, type Finding, judge, nothingToCheck, type Severity, skipped, type Verdict } from '../results.ts';
import { findDependents } from '../reverse/dependents.ts';
import { type IndexedSource, readIndexes } from '../reverse/indexes.ts';
import { newlyUnsatisfiable } from '../reverse/satisfiability.ts';
import { type Trial, TRIAL_LOG, trialLogs, tryBuilding } from '../reverse/trial.ts';

/** With more than this to build, the user must say how many. */
const USUAL_LIMIT = 20;

const OUTCOMES: Readonly<Record<Trial['outcome'], string>> = {
  builds: 'built with the new binaries',
  unaffected: 'built without installing any of them',
  broken: 'broken by them',
  'fails-anyway': 'failed without them too',
  'other-architecture': 'not for this architecture',
};

function finding(severity: Severity, tag: string, message: string): Finding {
  return { check: 'reverse-builds', severity, tag, message };
}

function titleOf({ name, version }: IndexedSource): string {
  return `${name} ${version}`;
}

/** A breakage that was seen fails the check, whatever else went wrong. */
function unlessFailed(findings: readonly Finding[], otherwise: Verdict): Verdict {
  const verdict = judge(findings);
  return verdict.status === 'failed' ? verdict : { ...otherwise, findings };
}

function notRebuilt(sources: readonly IndexedSource[], why: string): Finding[] {
  const names = abbreviateList(sources.map(({ name }) => name));
  return sources.length > 0
    ? [finding('warning', 'not-rebuilt', `${sources.length} left out, as ${why}: ${names}`)]
    : [];
}

/** `trouble` says why one of them has no verdict. */
async function buildInTurn(
  context: CheckContext,
  sources: readonly IndexedSource[],
  fresh: readonly Binary[],
): Promise<{ findings: Finding[]; trouble?: string }> {
  const { reporter, signal, log } = context;
  const findings: Finding[] = [];
  const outcomes: string[] = [];
  let trouble: string | undefined;
  for (const [index, source] of sources.entries()) {
    const title = titleOf(source);
    if (signal.aborted) {
      trouble = errorMessage(signal.reason);
      findings.push(...notRebuilt(sources.slice(index), trouble));
      break;
    }
    const report = (severity: Severity, tag: string, message: string): void => {
      const logs = trialLogs(context, source).flatMap((path) => (existsSync(path) ? basename(path) : []));
      findings.push({ ...finding(severity, tag, `${title}: ${message}`), logs });
    };
    reporter.info(`building ${title} with the new binaries (${index + 1} of ${sources.length})`);
    try {
      const trial = await tryBuilding(context, source, fresh);
      appendFileSync(log.path, `${title}: ${OUTCOMES[trial.outcome]}\n`);
      outcomes.push(trial.outcome);
      if (trial.outcome !== 'broken') continue;
      const { tag, message } = trial.cause;
      report(
        'error',
        tag === 'unsatisfiable-build-dependencies' ? 'breaks-build-dependencies' : 'breaks-build',
        message,
      );
    } catch (error) {
      const reason = errorMessage(signal.aborted ? signal.reason : error);
      trouble ??= `${title}: ${reason}`;
      report('warning', 'no-verdict', reason);
    }
  }
  const counts = Object.entries(OUTCOMES).flatMap(([outcome, words]) => {
    const { length } = outcomes.filter((each) => each === outcome);
    return length > 0 ? `${length} ${words}` : [];
  });
  if (counts.length > 0) findings.push(finding('info', 'rebuilt', counts.join(', ')));
  return { findings, trouble };
}

/** The sources to build, and what is known without building any; or the verdict, if there is none to look at. */
async function survey(
  context: CheckContext,
  fresh: readonly Binary[],
): Promise<{ toBuild: IndexedSource[]; findings: Finding[] } | Verdict> {
  const { programs, settings, underCheck } = context;
  const indexes = await readIndexes(context);
  const { architecture } = indexes;
  const foreign = fresh.find(({ control }) => !['all', architecture].includes(control.get('Architecture') ?? ''));
  if (foreign) return skipped(`${basename(foreign.path)} is not for ${architecture}: give its architecture as --arch`);
  if (!indexes.hasSources) return skipped(`no repository of ${settings.suite} has a Sources index`);
  const findings = indexes.withoutSources.map((each) => finding('info', 'no-sources', `${each} has no Sources index`));

  const controlsOf = (binaries: readonly Binary[]): Binary['control'][] => binaries.map(({ control }) => control);
  const extra = controlsOf(await readBinaries(programs, settings.extraPackages ?? []));
  const before = { ...indexes, binaries: [...indexes.binaries, ...extra] };
  const { direct, indirect, binariesAfter } = findDependents(underCheck, before, controlsOf(fresh));
  if (direct.length + indirect.length === 0)
    return { ...nothingToCheck(`nothing in ${settings.suite} build-depends on its binaries`), findings };

  const unsatisfiable = await newlyUnsatisfiable(context, before, [...direct, ...indirect], binariesAfter);
  for (const [source, why] of unsatisfiable)
    findings.push(finding('error', 'breaks-build-dependencies', `${titleOf(source)}: ${why}`));
  if (indirect.length > 0) {
    const message = `${indirect.length} checked for installable build dependencies, but not built`;
    findings.push(finding('info', 'indirect-dependents', message));
  }
  return { toBuild: direct.filter((source) => !unsatisfiable.has(source)), findings };
}

export const reverseBuilds: Check = {
  programs: ['sbuild', 'apt-get', 'dose-builddebcheck'],
  needs: ['binaries', 'archive', 'chroot'],
  async run(context) {
    const { programs, underCheck, settings, log } = context;
    const logDirectory = dirname(log.path);
    for (const name of listDirectory(logDirectory)) if (TRIAL_LOG.test(name)) rmSync(join(logDirectory, name));
    const fresh = await readBinaries(programs, underCheck.binaries);
    if (fresh.length === 0) return nothingToCheck('there are only packages for the installer');
    const surveyed = await survey(context, fresh);
    if ('status' in surveyed) return surveyed;

    const { toBuild } = surveyed;
    const limit = settings.reverseLimit;
    if (limit === undefined && toBuild.length > USUAL_LIMIT) {
      const reason =
        `${toBuild.length} packages build-depend on its binaries, which is more than ${USUAL_LIMIT}: ` +
        'say how many to build with --reverse-limit=N, or set check-reverse-limit';
      return unlessFailed([...surveyed.findings, ...notRebuilt(toBuild, 'no limit is given')], skipped(reason));
    }
    const chosen = toBuild.slice(0, limit);
    const built = await buildInTurn(context, chosen, fresh);
    const beyond = notRebuilt(toBuild.slice(chosen.length), `the limit is ${limit}`);
    const findings = [...surveyed.findings, ...built.findings, ...beyond];
    return built.trouble === undefined ? judge(findings) : unlessFailed(findings, broken(built.trouble));
  },
};
