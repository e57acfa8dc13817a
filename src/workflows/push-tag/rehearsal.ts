// The service's work, done here first: fetch the suite, get the origs, make the view, build the source package.
// Everything is written to a scratch directory, and no ref moves.
import { mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Archive, FetchPlan } from '../../archive/fetch.ts';
import { findPublishedOrigs } from '../../archive/published-origs.ts';
import { UnknownSuiteError } from '../../archive/query.ts';
import { UNRELEASED } from '../../debian/changelog.ts';
import { parseDsc } from '../../debian/dsc.ts';
import { fileStem } from '../../debian/names.ts';
import { splitVersion } from '../../debian/version.ts';
import { buildSourcePackage } from '../../dsc/build.ts';
import { findMadeOrigs } from '../../dsc/made-origs.ts';
import { findOrigs, origTree } from '../../dsc/origs.ts';
import { readCommit } from '../../git/commit.ts';
import type { CommitId, TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { openArchive } from '../../packaging/archive-access.ts';
import { earlierRelease } from '../../packaging/origs/missing.ts';
import { origsAtHand } from '../../packaging/origs/obtain.ts';
import { exportAsService, takeArchivesOrigs } from '../../packaging/tag2upload/origs.ts';
import { regenerateAsService } from '../../packaging/tag2upload/pristine-tar.ts';
import { toServiceView } from '../../packaging/tag2upload/view.ts';
import type { UpstreamTag } from '../../packaging/upstream-tag.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import type { QuiltMode } from '../../quilt/mode.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { DgitError, explain } from '../../system/error.ts';
import { abbreviateList, quietReporter } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import { readBuiltFiles } from '../../upload/built-files.ts';
import { inconsistencies } from '../../upload/consistency.ts';
import type { ControlFiles } from '../../upload/control-files.ts';
import { refuseAll } from '../../upload/failures.ts';
import { requireDscMatchesCommit } from '../../upload/second-opinion.ts';
import { taintProblems } from '../../upload/taints.ts';
import { planFetch } from '../fetch/suite.ts';
import { queryTaints } from '../push/archive-checks.ts';
import { checkArchive } from './archive-checks.ts';
import { type TagUpload, upstreamTagOf } from './context.ts';
import { problem } from './problems.ts';

/** What the service would have before it converts anything. */
export interface ServiceInputs {
  /** It sees only the service's origs. */
  readonly workspace: Workspace;
  /** Undefined if the archive could not be asked. */
  readonly suite: { readonly archive: Archive; readonly fetched: FetchPlan } | undefined;
  /** Such as `the archive`. Undefined if the package is native, or the origs cannot be had. */
  readonly origSource: string | undefined;
}

/** The maintainer may have built and tested with a tarball that the service will never see. */
async function compareWithOwnOrig(upload: TagUpload, upstream: UpstreamTag, directory: string): Promise<void> {
  const { workspace, revision, release, problems } = upload;
  const { importer, repository, reporter } = workspace;
  const own = await unlessFaulty((async () => origsAtHand(workspace, revision.entry))());
  const [main] = own?.origs ?? [];
  if (!own || !main) return;
  const made = await findMadeOrigs(repository, [own.directory], release.source, splitVersion(release.version).upstream);
  if (made.some(({ name }) => name === main.name)) return;
  const exported = await origTree(importer, findOrigs(directory, release.source, release.version));
  const paths = (await diffTrees(repository.objects, await origTree(importer, own.origs), exported)).map(
    ({ path }) => path,
  );
  const unused = `the service would make its own orig from ${upstream.name}, and not use ${main.path}`;
  if (paths.length > 0)
    problems.add(
      problem(
        'local-orig',
        `${unused}, which differs in ${abbreviateList(paths)}`,
        'To upload that tarball: dgit push-source',
      ),
    );
  else
    reporter.warn(
      `${unused}, which has the same files.\nTo have it use those very bytes, first: ${command`pristine-tar commit ${main.path} ${upstream.name}`}`,
    );
}

async function makeOrigs(upload: TagUpload, upstream: UpstreamTag, directory: string): Promise<string> {
  const { workspace, revision, pristineTar } = upload;
  if (pristineTar) {
    const importer = { ...workspace.importer, reporter: quietReporter(workspace.reporter) };
    await regenerateAsService(importer, pristineTar, revision.entry, upstream, directory);
    return 'pristine-tar';
  }
  await exportAsService(workspace.repository, revision, upstream.commit, directory);
  return `the tag ${upstream.name}`;
}

/** Puts any origs that the archive has into the workspace's `origDirectory`. */
async function askArchive(upload: TagUpload, forService: Workspace, directory: string): Promise<ServiceInputs> {
  const { workspace, release, revision, request } = upload;
  const archive = openArchive(workspace, release.source);
  await archive.query.canonicalSuite();
  const found =
    upstreamTagOf(upload) &&
    (await findPublishedOrigs(
      workspace.importer,
      archive.query,
      release.source,
      splitVersion(release.version).upstream,
    ));
  await takeArchivesOrigs(workspace, found?.files ?? [], directory);
  const earlier = found?.isUncertain && found.files.length === 0 && earlierRelease(revision);
  if (earlier)
    workspace.reporter.warn(
      `the archive shows no orig of ${earlier}; if another suite has one, the service will use that`,
    );
  const fetched = await planFetch(
    { ...forService, host: { ...workspace.host, downloads: 'temporary' } },
    archive,
    request.fetch,
  );
  return {
    workspace: forService,
    suite: { archive, fetched },
    origSource: found?.files.length ? 'the archive' : undefined,
  };
}

export async function gatherInputs(upload: TagUpload, scratch: string): Promise<ServiceInputs> {
  const { workspace, release, problems } = upload;
  const directory = join(scratch, 'origs');
  mkdirSync(directory);
  const host = { ...workspace.host, downloads: 'never' } as const;
  const forService = { ...workspace, host, origDirectory: directory, buildProductsDirectory: directory };
  let inputs: ServiceInputs = { workspace: forService, suite: undefined, origSource: undefined };
  try {
    if (release.suite !== UNRELEASED) inputs = await askArchive(upload, forService, directory);
    // A bare --force passes that check, but must not spend a version on what the service is sure to refuse.
    else if (problems.isForced('unreleased'))
      problems.add(
        problem(
          'rehearsal',
          `the service cannot upload to ${UNRELEASED}`,
          'Finish the entry: dgit changelog --release',
        ),
      );
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    if (error instanceof UnknownSuiteError || error.kind === 'ambiguous') problems.add({ check: 'rehearsal', error });
    else
      problems.add(
        problem(
          'unrehearsed',
          explain(error, 'the upload cannot be rehearsed').message,
          error.hint ?? 'Try again later.',
        ),
      );
  }

  const upstream = upstreamTagOf(upload);
  // Without the archive, these origs still serve to tell the layout.
  if (!upstream || findOrigs(directory, release.source, release.version).length > 0) return inputs;
  const origSource = await problems.attempt('rehearsal', () => makeOrigs(upload, upstream, directory));
  if (origSource && inputs.suite && !upload.pristineTar)
    await problems.attempt('local-orig', () => compareWithOwnOrig(upload, upstream, directory));
  return { ...inputs, origSource };
}

export interface Rehearsal {
  /** Without the pseudomerge that the service may add. */
  readonly view: CommitId;
  readonly tree: TreeId;
  readonly origSource: string | undefined;
  /** Holds the source package. */
  readonly directory: string;
  readonly files: ControlFiles;
}

async function convert(
  upload: TagUpload,
  { workspace, origSource }: ServiceInputs,
  mode: QuiltMode,
  directory: string,
): Promise<Rehearsal> {
  const { revision, release } = upload;
  const { buildProductsDirectory: origDirectory } = workspace;
  const importer = { ...workspace.importer, reporter: quietReporter(workspace.reporter) };
  const upstream = upstreamTagOf(upload);
  const origs = findOrigs(origDirectory, release.source, release.version);
  const view = await toServiceView({ ...workspace, importer }, revision, mode, upstream && { upstream, origs });
  const { changesPath } = await buildSourcePackage(importer, {
    commit: view,
    origDirectory,
    outputDirectory: directory,
    sinceVersion: undefined,
  });
  const files = readBuiltFiles(directory, fileStem(release.source, release.version), basename(changesPath));
  refuseAll(inconsistencies(files, release, true));
  await requireDscMatchesCommit(importer, parseDsc(files.dsc.content, files.dsc.name), directory, view);
  return { view, tree: (await readCommit(workspace.repository.objects, view)).tree, origSource, directory, files };
}

/** Undefined if the package could not be built, for a reason that is among the problems. */
export async function rehearse(
  upload: TagUpload,
  inputs: ServiceInputs,
  mode: QuiltMode | undefined,
  scratch: string,
): Promise<Rehearsal | undefined> {
  const { workspace, request, revision, problems, upstream } = upload;
  if (!inputs.suite) return undefined;
  const { archive, fetched } = inputs.suite;
  await checkArchive(upload, archive, fetched);
  const taints = (await problems.attempt('unrehearsed', () => queryTaints({ archive, workspace }))) ?? [];
  problems.addErrors(
    'rehearsal',
    await taintProblems(workspace.repository, taints, revision.commit.id, request.deliberately),
  );
  if (!mode || (upstream !== 'native' && !inputs.origSource)) return undefined;
  // These two checks have said already why the package cannot be built.
  if ((['submodule', 'local-options'] as const).some((check) => problems.has(check) && !problems.isForced(check)))
    return undefined;
  return problems.attempt('rehearsal', () => convert(upload, inputs, mode, join(scratch, 'built')));
}
