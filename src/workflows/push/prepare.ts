// From a clean HEAD to an upload that is ready to sign. Nothing here moves a ref, publishes, or writes among the build products.
import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { FetchPlan } from '../../archive/fetch.ts';
import { noteSeenSuite } from '../../archive/seen-suites.ts';
import { parseDsc } from '../../debian/dsc.ts';
import { fileStem, parseOrigName } from '../../debian/names.ts';
import { type Version, withoutRevision } from '../../debian/version.ts';
import { linkOrigs } from '../../dsc/build/products.ts';
import { hasMadeOrigs } from '../../dsc/made-origs.ts';
import { tagRef } from '../../git/refs.ts';
import { ownUploadTarget } from '../../local-archive/upload.ts';
import { releaseBeforePulls } from '../../packaging/before-pull.ts';
import { readGbpConf } from '../../packaging/gbp-conf.ts';
import { usesGbpConf, warnOfGbpConf } from '../../packaging/gbp-keys.ts';
import { checkMadeOrigs } from '../../packaging/origs/recheck.ts';
import { DgitError } from '../../system/error.ts';
import { sideBySide } from '../../system/promises.ts';
import { missingOrChanged, readBuiltFiles } from '../../upload/built-files.ts';
import { inconsistencies, sourceOnlyProblems } from '../../upload/consistency.ts';
import { type ControlFiles, filesListedIn, inSigningOrder } from '../../upload/control-files.ts';
import { reusableDep14Tag } from '../../upload/dep14-tag.ts';
import { checkAll, refuseAll } from '../../upload/failures.ts';
import { adjustOrigs } from '../../upload/origs.ts';
import { checkSourceOnlyPolicy } from '../../upload/policy.ts';
import { requireDscMatchesCommit } from '../../upload/second-opinion.ts';
import type { SigningRequest } from '../../upload/signing/signer.ts';
import type { Tag } from '../../upload/tags.ts';
import { taintProblems } from '../../upload/taints.ts';
import { warnOfDroppedDirectories } from '../build/empty-directories.ts';
import { buildSource, chooseSinceVersion } from '../build/source.ts';
import { checkArchive, queryTaints } from './archive-checks.ts';
import { givesUpUploadByTag } from './upload-request.ts';
import { buildsSource, dep14PolicyFor, type Push, readGivenFiles, rewritesHistory, tagNames } from './context.ts';
import { foreseeRefusals } from './foresee-refusals.ts';
import { type HistoryPlan, planHistory, planView, type ViewPlan } from './history.ts';
import { requirePassingChecks } from './package-checks.ts';
import type { Preflight } from './preflight.ts';

interface Package {
  readonly directory: string;
  readonly files: ControlFiles;
}

async function lastUploaded({ archive, workspace, revision }: Push): Promise<Version | undefined> {
  return (await archive.query.versions())[0]?.version ?? releaseBeforePulls(workspace, revision);
}

/**
 * dpkg-genchanges leaves the orig out if the previous entry has the same upstream version, but after a pull that entry
 * was never uploaded here. Where the archive can say which origs it has, `adjustOrigs` has the last word.
 */
async function origOptions({ workspace, revision }: Push): Promise<string[]> {
  const before = await releaseBeforePulls(workspace, revision);
  return before && withoutRevision(before) !== withoutRevision(revision.entry.version) ? ['-sa'] : [];
}

async function build(push: Push, plan: ViewPlan, directory: string): Promise<Package> {
  const { request, release } = push;
  // If the archive cannot be reached, the fetch says so.
  const sinceVersion = chooseSinceVersion(request.source, () => lastUploaded(push));
  const changesOptions = [...(await origOptions(push)), ...(request.source.changesOptions ?? [])];
  const { changesPath } = await buildSource(
    push.workspace,
    { ...request.source, changesOptions },
    {
      commit: plan.view,
      layout: plan.layout,
      sinceVersion: sinceVersion.catch(() => undefined),
      origDirectory: plan.origDirectory,
      outputDirectory: directory,
    },
  );
  const files = readBuiltFiles(directory, fileStem(release.source, release.version), basename(changesPath));
  return { directory, files };
}

/** If the origs are only in `..`, the package is put together from links in `scratch`, as a built one would be. */
function givenPackage(push: Push, scratch: string): Package {
  const { buildProductsDirectory: directory, repository } = push.workspace;
  const files = readGivenFiles(push);
  const parent = dirname(repository.location.top);
  const listed = [files.changes, ...filesListedIn(files.changes), ...filesListedIn(files.dsc)].map(({ name }) => name);
  const present = listed.filter((name) => existsSync(join(directory, name)));
  const missing = listed.filter((name) => !present.includes(name));
  if (missing.length === 0 || !missing.every((name) => parseOrigName(name) && existsSync(join(parent, name)))) {
    return { directory, files };
  }
  linkOrigs(directory, present, scratch);
  linkOrigs(parent, missing, scratch);
  return { directory: scratch, files };
}

async function checkGivenOrigs(push: Push): Promise<void> {
  const { workspace, revision } = push;
  if (hasMadeOrigs(workspace.repository))
    await checkMadeOrigs(workspace, revision, filesListedIn(readGivenFiles(push).dsc));
}

/** Builds or finds the package, checks it against the view, and settles which origs go with it. */
async function checkedPackage(push: Push, plan: ViewPlan, scratch: string): Promise<Package> {
  const { request, workspace, archive } = push;
  const { force, newPackage, kind } = request;
  const { directory, files: built } = buildsSource(push)
    ? await build(push, plan, scratch)
    : givenPackage(push, scratch);
  const comparesLists = !force.includes('dsc-changes-mismatch');
  refuseAll([
    ...inconsistencies(built, push.release, comparesLists),
    ...(kind === 'source' ? sourceOnlyProblems(built.changes) : []),
  ]);

  // The second opinion verifies the .dsc's files, and the signed ones get new checksums.
  const dsc = parseDsc(built.dsc.content, built.dsc.name);
  const covered = new Set([...dsc.files, ...inSigningOrder(built)].map(({ name }) => name));
  const others = filesListedIn(built.changes).filter(({ name }) => !covered.has(name));
  let files = built;
  await checkAll([
    () => requireDscMatchesCommit(workspace.importer, dsc, directory, plan.view),
    () => missingOrChanged(directory, others),
    () => (buildsSource(push) ? checkMadeOrigs(workspace, push.revision, dsc.files) : undefined),
    () =>
      checkSourceOnlyPolicy(workspace.distro, {
        changes: built.changes,
        forcesBinaries: force.includes('uploading-binaries'),
        forcesSourceOnly: force.includes('uploading-source-only'),
        isWhollyNew: async () => newPackage && (await archive.query.isWhollyNew()) === true,
      }),
    async () => {
      if (force.includes('changes-origs-exactly')) return;
      files = await adjustOrigs(built, (name) => archive.query.checksumsOfFile(name), workspace.reporter);
    },
  ]);
  return { directory, files };
}

/** The DEP-14 tag, if an existing one is to be pushed. */
async function existingDep14Tag(
  push: Push,
  { layout, localTags }: Preflight,
  { serverRefs }: FetchPlan,
  history: HistoryPlan,
): Promise<Tag | undefined> {
  if (history.publishedTags) return history.publishedTags.dep14;
  const { request } = push;
  const { repository, distro } = push.workspace;
  const name = tagNames(push).dep14;
  const policy = dep14PolicyFor(request, distro, layout.split);
  const published = serverRefs.get(tagRef(name));
  const commit = layout.split ? push.head : history.commit;
  const existing = localTags.get(tagRef(name)) ?? published;
  const isGivenUp = !published && (await givesUpUploadByTag(push, policy, commit));
  const tag = isGivenUp ? undefined : await reusableDep14Tag(repository, policy, name, existing, commit);
  if (!policy.wanted || !published || tag?.id === published || request.force.includes('reusing-version')) return tag;
  throw new DgitError(`another tag ${name} already exists on the git server, which will not replace it`, {
    hint: 'Add a changelog entry with a new version: dgit changelog --increment --release',
  });
}

export interface CheckedPush {
  readonly view: ViewPlan;
  readonly history: HistoryPlan;
  /** Holds the files that the request's control files list. */
  readonly directory: string;
  readonly reusedDep14Tag: Tag | undefined;
  readonly signingRequest: SigningRequest;
}

/** The fetch, the build and the taint query run side by side. A source package is built in `scratch`. */
export async function checkPush(push: Push, checked: Preflight, scratch: string): Promise<CheckedPush> {
  const { request } = push;
  const { repository, distro } = push.workspace;
  const { layout } = checked;
  if (usesGbpConf(push.branch))
    warnOfGbpConf(push.workspace, await readGbpConf(repository, push.revision.tree), 'buildpackage', 'tag');
  // This comes before the fetch, which would replace the orig and so leave only a wrong checksum to report.
  if (!buildsSource(push)) await checkGivenOrigs(push);
  const [fetching, viewing] = [checkArchive(push), planView(push, layout)];
  const [fetched, view, history, { directory, files }, taints] = await sideBySide([
    fetching,
    viewing,
    sideBySide([viewing, fetching]).then((both) => planHistory(push, ...both)),
    viewing.then((plan) => checkedPackage(push, plan, scratch)),
    request.force.includes('push-tainted') ? [] : queryTaints(push),
    checked.checkDput(),
  ]).catch(async (error: unknown) => {
    const seen = await push.fetch().catch(() => undefined);
    if (seen && push.workspace.host.downloads === 'kept') noteSeenSuite(repository, seen);
    throw error;
  });
  if (!history.publishedTags) refuseAll(await taintProblems(repository, taints, history.commit, request.deliberately));
  const own = ownUploadTarget(repository.programs, push.workspace.reporter, distro);
  if (own) refuseAll(await foreseeRefusals(own, push.archive.query, fetched.canonicalSuite, files));
  const reusedDep14Tag = await existingDep14Tag(push, checked, fetched, history);
  await warnOfDroppedDirectories(push.workspace, push.revision);
  await requirePassingChecks(push, directory, files);

  const replaced = rewritesHistory(request) ? [...fetched.serverRefs] : [];
  const signingRequest: SigningRequest = {
    release: push.release,
    canonicalSuite: fetched.canonicalSuite,
    commit: history.commit,
    maintainerView: layout.split ? push.head : undefined,
    format: layout.format,
    quiltMode: layout.mode,
    previously: new Map(replaced.map(([ref, id]) => [ref.replace(/^refs\//, ''), id])),
    makesDep14Tag: !reusedDep14Tag && dep14PolicyFor(request, distro, layout.split).wanted,
    files,
  };
  return { view, history, directory, reusedDep14Tag, signingRequest };
}
