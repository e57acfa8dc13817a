// `dgit check`: Debian's checkers on HEAD, a .dsc or a .changes. It changes no ref and no build product.
import { join } from 'node:path';
import { hasUncommittedChanges } from '../../build/preconditions.ts';
import { topEntry, UNRELEASED } from '../../debian/changelog.ts';
import { fileStem } from '../../debian/names.ts';
import { splitWords } from '../../debian/text.ts';
import { type Host, loadConfig, programsFor, selectDistro } from '../../packaging/host.ts';
import { detectLayout, type LayoutRequest } from '../../packaging/layout/detect.ts';
import { readRevision } from '../../packaging/revision.ts';
import { releasedSuite } from '../../packaging/suite.ts';
import type { ViewRequest } from '../../packaging/view/dgit-view.ts';
import { findCheckout, openWorkspace, readWorkTreeChangelog } from '../../packaging/workspace.ts';
import type { CheckSettings, Packaging } from '../../qa/check.ts';
import { readPackageUnderCheck } from '../../qa/package-under-check.ts';
import type { CheckName, CheckResult } from '../../qa/results.ts';
import { runChecks } from '../../qa/run-checks.ts';
import { DgitError } from '../../system/error.ts';
import type { Programs } from '../../system/programs.ts';
import { quietReporter } from '../../system/reporter.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { buildSource, type SourceRequest } from '../build/source.ts';
import { planFixup } from '../fixup.ts';
import { checkSettings, type CheckSettingsRequest, usualLogDirectory } from './settings.ts';

const FALLBACK_SUITE = 'unstable';

export interface CheckRequest {
  readonly checks: readonly CheckName[];
  readonly settings: CheckSettingsRequest;
  /** By default the package's own. */
  readonly suite?: string;
  /** Absolute. It gets the logs, and the built packages, which are otherwise not kept. */
  readonly outputDirectory?: string;
}

/** How HEAD's source package is made. */
export interface HeadRequest extends LayoutRequest, ViewRequest, Omit<SourceRequest, 'includeDirty'> {}

interface Target {
  readonly file: string;
  /** As in `hello_2.10-3`. */
  readonly stem: string;
  readonly programs: Programs;
  readonly settings: CheckSettings;
  readonly packaging: Packaging | undefined;
}

function suiteFor({ suite }: CheckRequest, own: string | undefined): string {
  return suite ?? (own === undefined || own === UNRELEASED ? FALLBACK_SUITE : own);
}

async function check(
  host: Host,
  { checks, outputDirectory }: CheckRequest,
  target: Target,
): Promise<readonly CheckResult[]> {
  const { file, stem, programs, settings, packaging } = target;
  const { results } = await runChecks(programs, host.reporter, {
    file,
    checks,
    settings,
    packaging,
    logDirectory: outputDirectory ?? usualLogDirectory(host, stem),
    keepsGivenBinaries: true,
    // In a directory of their own, the built packages can never replace the files under check.
    outputDirectory: outputDirectory && join(outputDirectory, 'built'),
  });
  return results;
}

/** The repository that the command is run in, if it is that of `source`. */
async function packagingAround(host: Host, source: string, suite: string): Promise<Packaging | undefined> {
  try {
    const workspace = openWorkspace(host, await findCheckout(host), suite);
    const { entry, tree } = await readRevision(workspace);
    return entry.source === source ? { importer: workspace.importer, tree } : undefined;
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    host.reporter.debug(error.message);
    return undefined;
  }
}

/** `file` is the absolute path of a .dsc or a .changes. */
export async function checkFile(host: Host, request: CheckRequest, file: string): Promise<readonly CheckResult[]> {
  const { source, version, distribution } = await readPackageUnderCheck(file);
  const suite = suiteFor(request, distribution);
  const distro = selectDistro(host, await loadConfig(host, 'repository'), suite);
  const settings = checkSettings(host, distro, suite, request.settings);
  const packaging = request.checks.includes('provenance') ? await packagingAround(host, source, suite) : undefined;
  return check(host, request, {
    file,
    stem: fileStem(source, version),
    programs: programsFor(host, distro),
    settings,
    packaging,
  });
}

/** Checks the source package that a push of HEAD would upload, which it builds in a scratch directory. */
export async function checkHead(host: Host, request: CheckRequest, head: HeadRequest): Promise<readonly CheckResult[]> {
  const checkout = await findCheckout(host);
  const [distribution = ''] = splitWords(topEntry(readWorkTreeChangelog(checkout)).distribution);
  const builder: Host = { ...host, downloads: 'temporary', reporter: quietReporter(host.reporter) };
  const workspace = openWorkspace(builder, checkout, distribution);
  const { repository } = workspace;
  const revision = await readRevision(workspace);
  const { entry, changelog } = revision;
  const suite = suiteFor(request, releasedSuite(changelog));
  const settings = checkSettings(host, selectDistro(host, checkout.config, suite), suite, request.settings);
  if (await hasUncommittedChanges(repository)) host.reporter.warn('uncommitted changes are not checked');
  const layout = await detectLayout(workspace, revision, head);
  const { view: commit, origDirectory } = await planFixup(workspace, revision, layout, head);
  return withScratchDirectory(repository.scratchParent, async (outputDirectory) => {
    const build = { commit, layout, origDirectory, outputDirectory, sinceVersion: undefined };
    const { dscPath: file } = await buildSource(workspace, head, build);
    const stem = fileStem(entry.source, entry.version);
    return check(host, request, {
      file,
      stem,
      programs: repository.programs,
      settings,
      packaging: { importer: workspace.importer, tree: revision.tree },
    });
  });
}
