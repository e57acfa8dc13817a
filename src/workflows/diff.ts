// `dgit diff`: what an upload of HEAD would change. It only looks, so it has no plan, and moves no ref.
import { type FetchedSuite, fetchedSuites, findFetchedSuite } from '../archive/last-fetched.ts';
import { findPastVersion } from '../archive/past-versions.ts';
import { hasUncommittedChanges } from '../build/preconditions.ts';
import { topEntry } from '../debian/changelog.ts';
import { isVersion, type Version } from '../debian/version.ts';
import { readCommit, type StoredCommit, writeCommit } from '../git/commit.ts';
import type { CommitId, TreeId } from '../git/object.ts';
import { currentBranch } from '../git/refs.ts';
import type { Host } from '../packaging/host.ts';
import { detectLayout, type LayoutRequest } from '../packaging/layout/detect.ts';
import { readRevision } from '../packaging/revision.ts';
import { type WorkingSuite, workingSuite } from '../packaging/suite.ts';
import { fromDgitView, type ViewRequest } from '../packaging/view/dgit-view.ts';
import {
  type Checkout,
  findCheckout,
  openWorkspace,
  readWorkTreeChangelog,
  type Workspace,
} from '../packaging/workspace.ts';
import { QUILT_FORMAT } from '../quilt/mode.ts';
import { diffPackages, diffStatistics } from '../quilt/package-diff.ts';
import { DgitError } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';
import { command } from '../system/shell.ts';
import { planSuites } from './fetch/fetch.ts';
import type { FetchRequest } from './fetch/suite.ts';
import { planFixup } from './fixup.ts';

export interface DiffRequest extends LayoutRequest, ViewRequest, FetchRequest {
  /** The version or the suite to compare with. By default it is the changelog's suite, as last fetched. */
  readonly against?: string;
  /** The source package in the archive. By default it is HEAD's. */
  readonly source?: string;
  /** Whether both sides are as `dpkg-source -x --skip-patches` unpacks them. */
  readonly patchesUnapplied: boolean;
  /** Whether to give only the files, and the size of each change. */
  readonly statisticsOnly: boolean;
}

/** The package, and what is known of it without asking the archive. */
interface Known {
  readonly request: DiffRequest;
  readonly checkout: Checkout;
  readonly workspace: Workspace;
  readonly head: StoredCommit;
  readonly source: string;
  readonly fetched: readonly FetchedSuite[];
  readonly working: WorkingSuite;
}

/** The suite as it is now; by default the branch's own. */
async function askArchive(known: Known, suites = known.working.name): Promise<{ commit: CommitId; version: Version }> {
  const { request, checkout, source } = known;
  const { workspace, tip } = await planSuites(known.workspace.host, checkout, { ...request, source, suites });
  // That is a workspace of its own, whose new objects ours can read only once they are stored.
  await workspace.repository.objects.flush();
  return tip;
}

async function viewOfSuite(known: Known, suite: string): Promise<CommitId> {
  try {
    return (await askArchive(known, suite)).commit;
  } catch (error) {
    const last = findFetchedSuite(known.workspace.repository, known.fetched, suite);
    if (!last || !(error instanceof DgitError) || error.kind !== 'failure') throw error;
    known.workspace.reporter.warn(`${error.message}\nComparing with ${last.entry.version}, as last fetched.`);
    return last.commit;
  }
}

async function viewOfVersion(known: Known, version: Version): Promise<CommitId> {
  const { workspace, head, source, fetched } = known;
  const { repository, importer, distro, buildProductsDirectory: directory } = workspace;
  const last = fetched.find(({ entry }) => entry.version === version);
  if (last) return last.commit;
  const tree = await findPastVersion(importer, { distro: distro.nominal, source, version }, directory);
  // A package is read from a commit, and history may have none with just this tree.
  if (tree) return writeCommit(repository.objects, { ...head, tree, parents: [], message: `${source} ${version}\n` });
  const current = await askArchive(known).catch((error: unknown) => {
    if (error instanceof DgitError) return error;
    throw error;
  });
  if ('commit' in current && current.version === version) return current.commit;
  const answer = 'commit' in current ? `the archive has ${current.version}` : current.message;
  throw new DgitError(`${source} ${version} is neither in this repository's history nor in ${directory}; ${answer}`, {
    hint: `Put its source package in that directory, as with: ${command`apt-get source --download-only ${source}=${version}`}`,
  });
}

async function oldView(known: Known): Promise<CommitId> {
  const { against } = known.request;
  if (against === undefined) return (known.working.fetched ?? (await askArchive(known))).commit;
  const mayBeVersion = /^\d/.test(against) && !known.fetched.some(({ suite }) => suite === against);
  return mayBeVersion && isVersion(against) ? viewOfVersion(known, against) : viewOfSuite(known, against);
}

async function treeToCompare({ workspace, request }: Known, view: CommitId): Promise<TreeId> {
  const { objects } = workspace.repository;
  if (!request.patchesUnapplied) return (await readCommit(objects, view)).tree;
  // git itself searches the commit's history for its origs, and sees only what is stored.
  await objects.flush();
  const revision = await readRevision(workspace, view);
  return fromDgitView(workspace, revision, revision.format === QUILT_FORMAT ? 'unapplied' : 'plain');
}

export async function diffUpload(host: Host, request: DiffRequest): Promise<string | Buffer> {
  const checkout = await findCheckout(host);
  const { distribution } = topEntry(readWorkTreeChangelog(checkout));
  const workspace = openWorkspace({ ...host, downloads: 'temporary' }, checkout, distribution);
  const { repository, reporter } = workspace;
  const revision = await readRevision(workspace);
  const source = request.source ?? revision.entry.source;
  const [fetched, branch] = await Promise.all([fetchedSuites(repository, source), currentBranch(repository)]);
  const working = workingSuite(repository, fetched, revision.changelog, branch);
  const known = { request, checkout, workspace, head: revision.commit, source, fetched, working };
  if (await hasUncommittedChanges(repository))
    reporter.warn('uncommitted changes are not shown, as they would not be uploaded');

  const before = await treeToCompare(known, await oldView(known));
  const { view } = await planFixup(workspace, revision, await detectLayout(workspace, revision, request), request);
  const trees = { before, after: await treeToCompare(known, view) };
  if (request.statisticsOnly) return diffStatistics(repository, trees);
  const { text, binaries } = await diffPackages(repository, trees);
  if (binaries.length > 0) reporter.warn(`the diff only names these binary files: ${abbreviateList(binaries)}`);
  return text;
}
