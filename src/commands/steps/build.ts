// What build-source and the binary builders have in common: the checks, quilt fixup and the source package.
import { rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { lastFetchedVersion } from '../../archive/last-fetched.ts';
import { listChanges, refuseOldBinaryChanges } from '../../build/changes-files.ts';
import { keepSignedUpload } from '../../build/signed-upload.ts';
import { topEntry, UNRELEASED, type ChangelogEntry } from '../../debian/changelog.ts';
import { fileStem } from '../../debian/names.ts';
import { splitWords } from '../../debian/text.ts';
import type { BuiltSource } from '../../dsc/build.ts';
import { deliverProducts, linkOrigs } from '../../dsc/build/products.ts';
import { highestVersion } from '../../packaging/archive-access.ts';
import { detectLayout } from '../../packaging/layout/detect.ts';
import type { Layout } from '../../packaging/layout/layout.ts';
import { readRevision, type PackageRevision } from '../../packaging/revision.ts';
import { readWorkTreeChangelog, type Workspace, findCheckout, openWorkspace } from '../../packaging/workspace.ts';
import { isFailure } from '../../system/error.ts';
import { once } from '../../system/once.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { sideBySide } from '../../system/side-by-side.ts';
import { planClean, describeClean, applyClean } from '../../workflows/build/clean.ts';
import {
  buildSource,
  chooseSinceVersion,
  removesOldChanges,
  requireCommittedTree,
} from '../../workflows/build/source.ts';
import { planFixup, describeFixup, applyFixup } from '../../workflows/fixup.ts';
import type { Invocation } from '../invocation.ts';
import { layoutRequest, isDryRun, hostOf, fixupRequest, cleanRequest, sourceRequest } from '../requests.ts';

/** One run of a build command. */
export interface Build {
  readonly invocation: Invocation;
  readonly workspace: Workspace;
  readonly revision: PackageRevision;
  readonly choice: Layout;
  readonly entry: ChangelogEntry;
  /** As the changelog spells it. */
  readonly suite: string;
  /** `hello_2.10-3`. */
  readonly stem: string;
  /** Where the results go. */
  readonly directory: string;
  /** Asks the archive at most once. */
  readonly sinceVersion: () => Promise<string | undefined>;
}

async function archiveVersion(
  invocation: Invocation,
  workspace: Workspace,
  source: string,
): Promise<string | undefined> {
  const { reporter } = invocation;
  const { suite } = workspace.distro.choice;
  if (suite === UNRELEASED) return undefined;
  try {
    const version = await highestVersion(workspace, source);
    reporter.info(
      version ? `changelog will contain changes since ${version}` : `package seems new to ${suite}, not specifying -v`,
    );
    return version;
  } catch (error) {
    if (!isFailure(error)) throw error;
    const version = await lastFetchedVersion(workspace.repository, source, suite);
    const instead = version
      ? `The .changes will list the changes since ${version}, the version last fetched`
      : 'Nothing was ever fetched from it, so the .changes will list only the newest changelog entry';
    reporter.warn(
      `cannot ask the archive which version ${suite} has: ${error.message}\n${instead}; -vVERSION overrides that.`,
    );
    return version;
  }
}

export async function openBuild(invocation: Invocation, defaultMode?: 'gbp'): Promise<Build> {
  const checkout = await findCheckout(hostOf(invocation));
  const entry = topEntry(readWorkTreeChangelog(checkout));
  const [suite = ''] = splitWords(entry.distribution);
  const workspace = openWorkspace(hostOf(invocation), checkout, suite);
  const revision = await readRevision(workspace);
  return {
    invocation,
    workspace,
    revision,
    choice: await detectLayout(workspace, revision, { ...layoutRequest(invocation), commandMode: defaultMode }),
    entry,
    suite,
    stem: fileStem(entry.source, entry.version),
    directory: workspace.buildProductsDirectory,
    sinceVersion: once(() =>
      chooseSinceVersion(sourceRequest(invocation), () => archiveVersion(invocation, workspace, entry.source)),
    ),
  };
}

export interface BuildNeeds {
  /** Whether a builder will run in the work tree, which must then really be cleaned. */
  readonly inWorkTree: boolean;
  /** Whether a binary .changes will be merged with the source's. */
  readonly merges: boolean;
}

/** Nothing is cleaned before all the other checks have passed. */
export async function checkAndClean(build: Build, { inWorkTree, merges }: BuildNeeds): Promise<void> {
  const { invocation, workspace, choice } = build;
  if (merges && !removesOldChanges(workspace, sourceRequest(invocation)))
    refuseOldBinaryChanges(build.directory, build.stem);
  await requireCommittedTree(workspace, choice, sourceRequest(invocation));
  const purpose = inWorkTree || invocation.options.includeDirty ? 'work-tree' : 'commit';
  const plan = await planClean(workspace, choice, cleanRequest(invocation), purpose);
  await (isDryRun(invocation) ? describeClean : applyClean)(workspace, plan);
}

function makeWayForResults(build: Build): void {
  const {
    invocation: { options, reporter },
    directory,
    stem,
  } = build;
  const dry = options.run === 'dry';
  const kept = dry ? undefined : keepSignedUpload(directory, stem);
  if (kept) reporter.warn(`a signed upload of this version was never sent; a copy of it is kept in ${kept}`);
  for (const name of removesOldChanges(build.workspace, sourceRequest(build.invocation))
    ? listChanges(directory, stem)
    : []) {
    reporter.info(`${dry ? 'would remove' : 'removing'} old changes file ${name}`);
    if (!dry) rmSync(join(directory, name));
  }
}

/** For a build of binaries alone. */
export async function fixUpOnly(build: Build): Promise<void> {
  const { invocation, workspace, choice } = build;
  const [plan] = await sideBySide([
    planFixup(workspace, build.revision, choice, fixupRequest(invocation)),
    build.sinceVersion(),
  ]);
  await (isDryRun(invocation) ? describeFixup : applyFixup)(workspace, plan);
  makeWayForResults(build);
}

function deliverSource({ invocation, directory }: Build, { products, origs }: BuiltSource, scratch: string): void {
  if (invocation.options.run === 'dry')
    return invocation.reporter.info(`would write to ${directory}: ${products.join(' ')}`);
  linkOrigs(scratch, origs, directory);
  deliverProducts(scratch, products, directory);
}

/** The branch moves, and old results go, only once the package is built. Returns the names of the .dsc and .changes. */
export async function fixUpAndBuildSource(build: Build): Promise<{ dsc: string; changes: string }> {
  const { invocation, workspace, choice } = build;
  const allowMismatch = !workspace.distro.boolean('build-source-check-correspondence', true);
  const sinceVersion = build.sinceVersion();
  // Its failure is reported where it is awaited.
  sinceVersion.catch(() => {});
  const plan = await planFixup(workspace, build.revision, choice, fixupRequest(invocation));
  // A dirty tree is built as it stands, so it must have the new patches by then.
  const fixUpFirst = invocation.options.includeDirty;
  if (fixUpFirst) await (isDryRun(invocation) ? describeFixup : applyFixup)(workspace, plan);
  return withScratchDirectory(workspace.repository.scratchParent, async (outputDirectory) => {
    const { view: commit, origDirectory } = plan;
    const built = await buildSource(workspace, sourceRequest(invocation), {
      commit,
      layout: choice,
      sinceVersion,
      origDirectory,
      outputDirectory,
      allowMismatch,
    });
    if (!fixUpFirst) await (isDryRun(invocation) ? describeFixup : applyFixup)(workspace, plan);
    makeWayForResults(build);
    deliverSource(build, built, outputDirectory);
    return { dsc: basename(built.dscPath), changes: basename(built.changesPath) };
  });
}

export function reportSuccess({ invocation }: Build, outcome: string): void {
  invocation.reporter.info(
    invocation.options.run === 'dry' ? 'would be ok, but this was a dry run' : `dgit ok: ${outcome}`,
  );
}

export async function buildSourceOnly(build: Build): Promise<void> {
  await checkAndClean(build, { inWorkTree: false, merges: false });
  const { dsc, changes } = await fixUpAndBuildSource(build);
  reportSuccess(build, `source built, results in ${dsc} and ${changes}`);
}
