import { join, resolve } from 'node:path';
import { hasUncommittedChanges } from '../build/preconditions.ts';
import { topEntry, UNRELEASED } from '../debian/changelog.ts';
import { fileStem } from '../debian/names.ts';
import { splitWords } from '../debian/text.ts';
import { selectDistro, programsFor, loadConfig } from '../packaging/host.ts';
import { detectLayout } from '../packaging/layout/detect.ts';
import { readRevision } from '../packaging/revision.ts';
import { releasedSuite } from '../packaging/suite.ts';
import { readWorkTreeChangelog, openWorkspace, findCheckout } from '../packaging/workspace.ts';
import { formatFirehose } from '../qa/formats/firehose.ts';
import { formatSarif } from '../qa/formats/sarif.ts';
import { formatSummary } from '../qa/formats/summary.ts';
import { overallOutcome, type CheckResult } from '../qa/results.ts';
import { runChecks } from '../qa/run-checks.ts';
import type { CheckSettings } from '../qa/settings.ts';
import { readSubject } from '../qa/subject.ts';
import { usageError } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import { buildSource } from '../workflows/build/source.ts';
import { planFixup } from '../workflows/fixup.ts';
import { withoutChatter, type Invocation } from './invocation.ts';
import { layoutRequest, hostOf, fixupRequest, sourceRequest } from './requests.ts';
import { checkSettings, usualLogDirectory } from '../workflows/check/settings.ts';
import { checkOptions, chosenChecks, EXIT_STATUS } from './steps/checks.ts';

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
  const distro = selectDistro(hostOf(invocation), await loadConfig(hostOf(invocation), 'repository'), suite);
  const settings = checkSettings(hostOf(invocation), distro, suite, checkOptions(invocation));
  return { file, stem: fileStem(source, version), programs: programsFor(hostOf(invocation), distro), settings };
}

/** Builds the source package that a push of HEAD would upload, as a dry run does: no ref or build product changes. */
async function withHeadTarget(given: Invocation, check: (target: Target) => Promise<Results>): Promise<Results> {
  if (given.options.includeDirty) throw usageError(given, 'check looks at HEAD, so --include-dirty is not supported');
  const invocation = withoutChatter({ ...given, options: { ...given.options, run: 'dry' } });
  const checkout = await findCheckout(hostOf(invocation));
  const [distribution = ''] = splitWords(topEntry(readWorkTreeChangelog(checkout)).distribution);
  const workspace = openWorkspace(hostOf(invocation), checkout, distribution);
  const { repository } = workspace;
  const revision = await readRevision(workspace);
  const { entry, changelog } = revision;
  const suite = suiteFor(invocation, releasedSuite(changelog));
  const settings = checkSettings(
    hostOf(invocation),
    selectDistro(hostOf(invocation), checkout.config, suite),
    suite,
    checkOptions(invocation),
  );
  if (await hasUncommittedChanges(repository)) invocation.reporter.warn('uncommitted changes are not checked');
  const layout = await detectLayout(workspace, revision, layoutRequest(invocation));
  const { view: commit, origDirectory } = await planFixup(workspace, revision, layout, fixupRequest(invocation));
  return withScratchDirectory(repository.scratchParent, async (outputDirectory) => {
    const request = { commit, layout, origDirectory, outputDirectory, sinceVersion: undefined };
    const { dscPath: file } = await buildSource(workspace, sourceRequest(invocation), request);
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
    const logDirectory = outputDirectory ?? usualLogDirectory(hostOf(invocation), stem);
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
