// The build commands:
//
//   checks ──> clean ──> source package ──> quilt fixup is committed ──> binary builder ──> one merged .changes
//
// The source package is built in a scratch directory, so the branch moves and old results go only once it exists.
import { existsSync, lstatSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { lastFetchedVersion } from '../../archive/last-fetched.ts';
import { runInWorkTree } from '../../build/applied-patches.ts';
import type { BuildType } from '../../build/build-type.ts';
import { listBinaryChanges, listChanges, mergeChanges, refuseOldBinaryChanges } from '../../build/changes-files.ts';
import { keepSignedUpload } from '../../build/signed-upload.ts';
import { type ChangelogEntry, topEntry, UNRELEASED } from '../../debian/changelog.ts';
import { fileStem } from '../../debian/names.ts';
import { splitWords } from '../../debian/text.ts';
import { splitVersion } from '../../debian/version.ts';
import type { BuiltSource } from '../../dsc/build.ts';
import { deliverProducts, linkOrigs } from '../../dsc/build/products.ts';
import { recordMadeOrig } from '../../dsc/made-origs.ts';
import { releaseWorkTree } from '../../git/operation/turn.ts';
import { watchRefs } from '../../git/undo-recorder.ts';
import { highestVersion } from '../../packaging/archive-access.ts';
import { readGbpConf } from '../../packaging/gbp-conf.ts';
import { warnOfGbpConfOnce } from '../../packaging/gbp-keys.ts';
import type { Host } from '../../packaging/host.ts';
import { releaseBeforePulls } from '../../packaging/before-pull.ts';
import type { LayoutRequest } from '../../packaging/layout/detect.ts';
import type { Layout } from '../../packaging/layout/layout.ts';
import { origsAtHand } from '../../packaging/origs/obtain.ts';
import { replaceMadeOrigs } from '../../packaging/origs/recheck.ts';
import { type PackageRevision, readRevision } from '../../packaging/revision.ts';
import {
  findCheckout,
  openWorkspace,
  origDirectories,
  readWorkTreeChangelog,
  type Workspace,
} from '../../packaging/workspace.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError, isFailure } from '../../system/error.ts';
import { listDirectory, readFileIfExists } from '../../system/files.ts';
import { once, sideBySide } from '../../system/promises.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { shellQuote } from '../../system/shell.ts';
import { applyFixup, describeFixup, type FixupPlan, type FixupRequest, planFixup } from '../fixup.ts';
import { type Builder, builderFor, type BuilderRequest, buildTypeOf, gbpOptions } from './builders.ts';
import { applyClean, type CleanPlan, type CleanRequest, describeClean, hasUnappliedPatches } from './clean.ts';
import { warnOfDroppedDirectories } from './empty-directories.ts';
import { buildSource, chooseSinceVersion, removesOldChanges, type SourceRequest } from './source.ts';
import { surveyWorkTree } from './work-tree.ts';

/** What gbp's `--git-tag` and `--git-pristine-tar-commit` change. */
const GBP_REFS = ['refs/tags', 'refs/heads/pristine-tar'];

export interface BuildRequest extends LayoutRequest, FixupRequest, CleanRequest, SourceRequest {
  /** Undefined builds only the source package. */
  readonly builder?: BuilderRequest;
}

export interface BuildPlan {
  readonly workspace: Workspace;
  readonly request: BuildRequest;
  readonly revision: PackageRevision;
  readonly layout: Layout;
  readonly type: BuildType;
  /** `hello_2.10-3`. */
  readonly stem: string;
  /** Where the results go. */
  readonly directory: string;
  readonly clean: CleanPlan;
  /** No fixup can be planned without the orig. Where gbp has yet to make the orig, this holds gbp instead of a plan. */
  readonly fixup: FixupPlan | { readonly origMaker: Builder };
  /** Undefined if no binaries are wanted. */
  readonly builder: Builder | undefined;
  /** For dpkg-genchanges' `-v`. The first call says where it came from. */
  readonly sinceVersion: () => Promise<string | undefined>;
}

/** Starts to ask the archive at once, since planning can go on meanwhile. */
function askArchiveVersion(workspace: Workspace, source: string): () => Promise<string | undefined> {
  const { reporter, repository } = workspace;
  const { suite } = workspace.distro.choice;
  if (suite === UNRELEASED) return async () => undefined;
  const asking = highestVersion(workspace, source);
  // Its failure is dealt with below.
  asking.catch(() => {});
  return async () => {
    try {
      const version = await asking;
      reporter.info(
        version
          ? `changelog will contain changes since ${version}`
          : `package seems new to ${suite}, not specifying -v`,
      );
      return version;
    } catch (error) {
      if (!isFailure(error)) throw error;
      const version = await lastFetchedVersion(repository, source, suite);
      const instead = version
        ? `The .changes will list the changes since ${version}, the version last fetched`
        : 'Nothing was ever fetched from it, so the .changes will list only the newest changelog entry';
      reporter.warn(
        `cannot ask the archive which version ${suite} has: ${error.message}\n${instead}; -vVERSION overrides that.`,
      );
      return version;
    }
  };
}

/** With dpkg-buildpackage, debian/rules puts the binaries beside the work tree, and the source must be with them. */
function resultDirectory(
  { repository, reporter, buildProductsDirectory }: Workspace,
  { builder }: BuildRequest,
): string {
  const parent = dirname(repository.location.top);
  if (builder?.name !== 'dpkg-buildpackage' || buildProductsDirectory === parent) return buildProductsDirectory;
  reporter.warn(`build-products-dir is set, but dpkg-buildpackage cannot use it; files will go to .. (${parent})`);
  return parent;
}

async function lacksOrig(workspace: Workspace, { format }: Layout, entry: ChangelogEntry): Promise<boolean> {
  if (format === '3.0 (native)' || splitVersion(entry.version).revision === undefined) return false;
  // Rival origs are an error here, which the fixup settles or reports.
  return (await unlessFaulty((async () => origsAtHand(workspace, entry) === undefined)())) ?? false;
}

/** Finds what is wrong before anything is cleaned or committed, and not after an hour's build. */
export async function planBuild(host: Host, request: BuildRequest): Promise<BuildPlan> {
  const { builder: wanted, changesOptions = [] } = request;
  const type = buildTypeOf(wanted);
  const checkout = await findCheckout(host);
  const entry = topEntry(readWorkTreeChangelog(checkout));
  const [suite = ''] = splitWords(entry.distribution);
  const opened = openWorkspace(host, checkout, suite);
  const revision = await readRevision(opened);
  const workspace = await replaceMadeOrigs(opened, revision, { asksArchive: request.sinceVersion === undefined });
  // gbp reads its settings itself.
  if (wanted?.name !== 'gbp-build')
    await warnOfGbpConfOnce(workspace, await readGbpConf(workspace.repository, revision.tree), 'buildpackage');
  const commandMode = wanted?.name === 'gbp-build' ? 'gbp' : undefined;
  const [stem, directory] = [fileStem(entry.source, entry.version), resultDirectory(workspace, request)];
  const named = wanted && builderFor(wanted.name, { workspace, type, suite, directory, stem, changesOptions });
  const builder = type.binaryOption ? named : undefined;
  builder?.programs.requireInstalled(builder.name, ...(type.source ? ['mergechanges'] : []));
  if (builder && type.source && !removesOldChanges(workspace, request)) refuseOldBinaryChanges(directory, stem);

  const purpose = builder?.inWorkTree || request.includeDirty ? 'work-tree' : 'commit';
  const { layout, clean } = await surveyWorkTree(workspace, revision, { ...request, commandMode }, purpose);

  const archiveVersion =
    request.sinceVersion === undefined ? askArchiveVersion(workspace, entry.source) : () => undefined;
  const sinceVersion = once(() =>
    chooseSinceVersion(request, async () => (await archiveVersion()) ?? releaseBeforePulls(workspace, revision)),
  );
  const fixup =
    named?.name === 'gbp-build' && (await lacksOrig(workspace, layout, entry))
      ? { origMaker: named }
      : await planFixup(workspace, revision, layout, request);
  return { workspace, request, revision, layout, type, stem, directory, clean, fixup, builder, sinceVersion };
}

/** Builds the source package in a scratch directory, which lasts as long as `use` runs. */
function withSourcePackage(
  { workspace, request, revision, layout, sinceVersion }: BuildPlan,
  { view: commit, origDirectory }: FixupPlan,
  use: (built: BuiltSource, scratch: string) => Promise<void>,
): Promise<void> {
  const allowMismatch = !workspace.distro.boolean('build-source-check-correspondence', true);
  const since = sinceVersion();
  // Its failure is reported where it is awaited.
  since.catch(() => {});
  return withScratchDirectory(workspace.repository.scratchParent, async (outputDirectory) => {
    const build = { commit, layout, sinceVersion: since, origDirectory, outputDirectory, allowMismatch };
    const [built] = await sideBySide([
      buildSource(workspace, request, build),
      request.includeDirty ? undefined : warnOfDroppedDirectories(workspace, revision),
    ]);
    await use(built, outputDirectory);
  });
}

function oldChanges({ workspace, request, directory, stem }: BuildPlan): string[] {
  return removesOldChanges(workspace, request) ? listChanges(directory, stem) : [];
}

/** Even a dry run builds the source package, in a scratch directory, as only that shows whether it can be built. */
export async function describeBuild(plan: BuildPlan): Promise<void> {
  const { workspace, type, directory, fixup, builder } = plan;
  const { reporter } = workspace;
  await describeClean(workspace, plan.clean);
  if ('origMaker' in fixup)
    return reporter.info('would have gbp make the orig, without which a dry run can go no further');
  let products: readonly string[] = [];
  if (type.source)
    await withSourcePackage(plan, fixup, async (built) => {
      products = built.products;
    });
  const since = await plan.sinceVersion();
  await describeFixup(workspace, fixup);
  for (const name of oldChanges(plan)) reporter.info(`would remove old changes file ${name}`);
  if (type.source) reporter.info(`would write to ${directory}: ${products.join(' ')}`);
  if (builder)
    reporter.info(`would run: ${shellQuote([...builder.programs.command(builder.name), ...builder.args(since)])}`);
  reporter.info('would be ok, but this was a dry run');
}

/**
 * Only a build by gbp takes all of the user's options for the orig, so one is started, with a builder that fails. The
 * user asked for one build, so this one runs no hook and makes no tag.
 */
async function haveGbpMakeOrig(
  { workspace, type, revision, request }: BuildPlan,
  { programs, name }: Builder,
): Promise<void> {
  const { reporter, repository } = workspace;
  reporter.info('there is no orig; asking gbp to make it');
  const before = origDirectories(workspace).flatMap((each) => listDirectory(each).map((file) => join(each, file)));
  await withScratchDirectory(repository.scratchParent, async (scratch) => {
    const marker = join(scratch, 'orig-made');
    const args = [
      ...gbpOptions(workspace, type),
      ...type.rest.filter((option) => option !== '--git-tag-only'),
      '--git-no-hooks',
      '--git-cleaner=true',
      '--git-no-pbuilder',
      '--git-no-qemubuilder',
      `--git-builder=touch ${shellQuote([marker])}; false`,
    ];
    const { stdout, stderr } = await programs.run(name, args, { allow: 'any' });
    // The orig may yet come from elsewhere, and if not, the error will name it.
    if (!existsSync(marker)) reporter.warn(`gbp could not make the orig:\n${decodeBytes(stdout)}${stderr}`.trim());
  });
  // A link leads to the user's own tarball, in gbp's tarball-dir.
  for (const { path } of origsAtHand(workspace, revision.entry)?.origs ?? [])
    if (!before.includes(path) && !lstatSync(path).isSymbolicLink()) await recordMadeOrig(repository, path);
  await replaceMadeOrigs(workspace, revision, { asksArchive: request.sinceVersion === undefined });
}

function makeWayForResults(plan: BuildPlan): void {
  const { workspace, directory, stem } = plan;
  const kept = keepSignedUpload(directory, stem);
  if (kept) workspace.reporter.warn(`a signed upload of this version was never sent; a copy of it is kept in ${kept}`);
  for (const name of oldChanges(plan)) {
    workspace.reporter.info(`removing old changes file ${name}`);
    rmSync(join(directory, name));
  }
}

async function fixUpAndDeliverSource(plan: BuildPlan, fixup: FixupPlan): Promise<void> {
  const { workspace, request, type, directory } = plan;
  // A dirty tree is built as it stands, so it must have the new patches by then.
  const fixesUpFirst = !type.source || request.includeDirty;
  if (!type.source) await plan.sinceVersion();
  if (fixesUpFirst) await applyFixup(workspace, fixup);
  if (!type.source) return makeWayForResults(plan);
  await withSourcePackage(plan, fixup, async ({ products, origs }, scratch) => {
    if (!fixesUpFirst) await applyFixup(workspace, fixup);
    makeWayForResults(plan);
    linkOrigs(scratch, origs, directory);
    deliverProducts(scratch, products, directory);
  });
}

async function runBuilder({ workspace, layout, sinceVersion }: BuildPlan, builder: Builder): Promise<void> {
  const { repository, host } = workspace;
  const { programs, name, inWorkTree } = builder;
  const args = builder.args(await sinceVersion());
  const run = async (): Promise<void> => {
    await programs.relay(name, args, { hint: 'The reason is in its output, above.' });
  };
  if (!inWorkTree) {
    await releaseWorkTree(host.programs);
    return run();
  }
  const runHere = (): Promise<void> =>
    runInWorkTree(repository, hasUnappliedPatches(layout) ? inWorkTree : 'none', run);
  await (name === 'gbp-build' ? watchRefs(repository, GBP_REFS, runHere) : runHere());
}

/** Returns the name of the .changes that holds the whole result. */
async function mergeResults({ workspace, directory, stem }: BuildPlan, { withoutChanges }: Builder): Promise<string> {
  const source = `${stem}_source.changes`;
  const [binary, ...others] = listBinaryChanges(directory, stem);
  if (others.length > 0) {
    throw new DgitError(`wrong number of different changes files from the build: ${[binary, ...others].join(', ')}`, {
      hint: `Merge those that you want with ${source} by hand, using mergechanges.`,
    });
  }
  if (binary) return mergeChanges(workspace.repository.programs, directory, stem, binary);
  const fault = `only one changes file from build (${source}): the builder left none in ${directory}`;
  if (withoutChanges.isError) throw new DgitError(fault, { hint: withoutChanges.hint });
  workspace.reporter.warn(`${fault}. ${withoutChanges.hint}`);
  return source;
}

export async function applyBuild(plan: BuildPlan): Promise<void> {
  const { workspace, revision, layout, request, type, directory, stem, builder } = plan;
  const { reporter } = workspace;
  await applyClean(workspace, plan.clean);
  if ('origMaker' in plan.fixup) await haveGbpMakeOrig(plan, plan.fixup.origMaker);
  const fixup = 'origMaker' in plan.fixup ? await planFixup(workspace, revision, layout, request) : plan.fixup;
  await fixUpAndDeliverSource(plan, fixup);
  const dsc = `${stem}.dsc`;
  if (!builder) return reporter.info(`dgit ok: source built, results in ${dsc} and ${stem}_source.changes`);

  const builtFrom = readFileIfExists(join(directory, dsc));
  await runBuilder(plan, builder);
  if (!type.source) return reporter.info('dgit ok: build successful');
  // A chroot builder lets other commands into the work tree, and one of those may have built this version again.
  if (!builder.inWorkTree && builtFrom && readFileIfExists(join(directory, dsc))?.equals(builtFrom) === false) {
    throw new DgitError(`${dsc} was replaced while ${builder.name} ran, so the binaries may not be of that source`, {
      hint: 'Build again with --rm-old-changes, and run no other build or push of this version meanwhile.',
    });
  }
  reporter.info(`dgit ok: build successful, results in ${await mergeResults(plan, builder)}`);
}
