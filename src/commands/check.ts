import { join, resolve } from 'node:path';
import { hasUncommittedChanges } from '../build/preconditions.ts';
import { topEntry, UNRELEASED } from '../debian/changelog.ts';
import { fileStem } from '../debian/names.ts';
import { splitWords } from '../debian/text.ts';
import { formatFirehose } from '../qa/formats/firehose.ts';
import { formatSarif } from '../qa/formats/sarif.ts';
import { formatSummary } from '../qa/formats/summary.ts';
import { overallOutcome, type CheckResult } from '../qa/results.ts';
import { runChecks } from '../qa/run-checks.ts';
import type { CheckSettings } from '../qa/settings.ts';
import { readSubject } from '../qa/subject.ts';
import type { Programs } from '../system/programs.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import { usageError, withoutChatter, type Invocation } from './invocation.ts';
import { findSite, loadConfig, programsFor, readWorkTreeChangelog, selectDistro, startSession } from './session.ts';
import { checkSettings, chosenChecks, EXIT_STATUS, usualLogDirectory } from './steps/checks.ts';
import { readHead } from './steps/head.ts';
import { chooseQuiltMode } from './steps/quilt-mode.ts';
import { planQuiltFixup } from './steps/quilt.ts';
import { buildSource } from './steps/source-build.ts';
import { releasedSuite } from './steps/working-suite.ts';

const FALLBACK_SUITE = 'unstable';

type Results = readonly CheckResult[];

const FORMATS: Readonly<Record<string, (results: Results) => string>> = {
  summary: formatSummary,
  json: (results) => `${JSON.stringify({ version: 1, results }, undefined, 2)}\n`,
  sarif: formatSarif,
  firehose: formatFirehose,
};

interface Target {
  readonly file: string;
  /** As in `hello_2.10-3`. */
  readonly stem: string;
  readonly programs: Programs;
  readonly settings: CheckSettings;
}

function suiteFor({ ownOptions }: Invocation, own: string | undefined): string {
  return ownOptions.get('--suite')?.at(-1) ?? (own === undefined || own === UNRELEASED ? FALLBACK_SUITE : own);
}

async function fileTarget(invocation: Invocation, typed: string): Promise<Target> {
  const file = resolve(invocation.programs.cwd, typed);
  const { source, version, distribution } = await readSubject(file);
  const suite = suiteFor(invocation, distribution);
  const distro = selectDistro(invocation, await loadConfig(invocation, 'repository'), suite);
  const settings = checkSettings(invocation, distro, suite);
  return { file, stem: fileStem(source, version), programs: programsFor(invocation, distro), settings };
}

/** Builds the source package that a push of HEAD would upload, as a dry run does: no ref or build product changes. */
async function withHeadTarget(given: Invocation, check: (target: Target) => Promise<Results>): Promise<Results> {
  if (given.options.includeDirty) throw usageError(given, 'check looks at HEAD, so --include-dirty is not supported');
  const invocation = withoutChatter({ ...given, options: { ...given.options, run: 'dry' } });
  const site = await findSite(invocation);
  const [distribution = ''] = splitWords(topEntry(readWorkTreeChangelog(site)).distribution);
  const session = startSession(invocation, site, distribution);
  const { repository } = session;
  const { entry, changelog } = await readHead(session);
  const suite = suiteFor(invocation, releasedSuite(changelog));
  const settings = checkSettings(invocation, selectDistro(invocation, site.config, suite), suite);
  if (await hasUncommittedChanges(repository)) invocation.reporter.warn('uncommitted changes are not checked');
  const layout = await chooseQuiltMode(invocation, session);
  const { view: commit, origDirectory } = await planQuiltFixup(invocation, session, layout);
  return withScratchDirectory(repository.scratchParent, async (outputDirectory) => {
    const request = { commit, layout, origDirectory, outputDirectory, sinceVersion: undefined };
    const { dscPath: file } = await buildSource(invocation, session, request);
    return check({ file, stem: fileStem(entry.source, entry.version), programs: repository.programs, settings });
  });
}

export async function run(invocation: Invocation): Promise<number> {
  const { operands, ownOptions, programs: ours, reporter } = invocation;
  const checks = chosenChecks(invocation);
  const format = ownOptions.get('--format')?.at(-1) ?? (ownOptions.has('--json') ? 'json' : 'summary');
  if (ownOptions.has('--json') && format !== 'json')
    throw usageError(invocation, `--json contradicts --format=${format}`);
  const typedOut = ownOptions.get('--out')?.at(-1);
  const outputDirectory = typedOut === undefined ? undefined : resolve(ours.cwd, typedOut);

  const check = async ({ file, stem, programs, settings }: Target): Promise<Results> => {
    const logDirectory = outputDirectory ?? usualLogDirectory(invocation, stem);
    // In a directory of their own, they can never replace the files under check.
    const request = {
      file,
      checks,
      settings,
      logDirectory,
      keepsGivenBinaries: true,
      outputDirectory: outputDirectory && join(outputDirectory, 'built'),
    };
    return (await runChecks(programs, format === 'summary' ? reporter : withoutChatter(invocation).reporter, request))
      .results;
  };
  const [file] = operands;
  const results = await (file === undefined
    ? withHeadTarget(invocation, check)
    : check(await fileTarget(invocation, file)));
  invocation.print((FORMATS[format] ?? formatSummary)(results));
  return EXIT_STATUS[overallOutcome(results)];
}
