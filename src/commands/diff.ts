import { fetchedSuites, findFetchedSuite, type FetchedSuite } from '../archive/last-fetched.ts';
import { findPastVersion } from '../archive/past-versions.ts';
import { hasUncommittedChanges } from '../build/preconditions.ts';
import { parseChangelog, topEntry } from '../debian/changelog.ts';
import { isVersion, type Version } from '../debian/version.ts';
import { origTree } from '../dsc/origs.ts';
import { readCommit } from '../git/commit.ts';
import type { ObjectId } from '../git/object.ts';
import { currentBranch } from '../git/refs.ts';
import { Tree } from '../git/tree.ts';
import { detectLayout } from '../packaging/layout/detect.ts';
import { requireOrigs } from '../packaging/origs/obtain.ts';
import { readRevision } from '../packaging/revision.ts';
import { workingSuite } from '../packaging/suite.ts';
import {
  readWorkTreeChangelog,
  type Workspace,
  type Checkout,
  findCheckout,
  openWorkspace,
} from '../packaging/workspace.ts';
import { overlay, shippedFiles } from '../quilt/binaries.ts';
import { QUILT_FORMAT } from '../quilt/mode.ts';
import { diffPackages, diffStatistics } from '../quilt/package-diff.ts';
import { readText, withDebian } from '../quilt/package-tree.ts';
import { DgitError } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';
import { planSuites } from '../workflows/fetch/fetch.ts';
import { planFixup } from '../workflows/fixup.ts';
import { withoutChatter, type Invocation } from './invocation.ts';
import { layoutRequest, hostOf, fetchRequest, fixupRequest } from './requests.ts';

/** The package, and what is known of it without asking the archive. */
interface Known {
  readonly invocation: Invocation;
  readonly checkout: Checkout;
  readonly workspace: Workspace;
  readonly source: string;
  readonly fetched: readonly FetchedSuite[];
}

async function treeOf({ repository }: Workspace, commit: ObjectId): Promise<ObjectId> {
  return (await readCommit(repository.objects, commit)).tree;
}

/** The suite as it is now; by default the branch's own. */
async function askArchive(
  { invocation, checkout, source }: Known,
  suite?: string,
): Promise<{ tree: ObjectId; version: Version }> {
  const request = { ...fetchRequest(invocation), source, suites: suite };
  const { workspace, tip } = await planSuites(hostOf(invocation), checkout, request);
  const tree = await treeOf(workspace, tip.commit);
  await workspace.repository.objects.flush();
  return { tree, version: tip.version };
}

async function treeOfSuite(known: Known, suite: string): Promise<ObjectId> {
  try {
    return (await askArchive(known, suite)).tree;
  } catch (error) {
    const last = findFetchedSuite(known.fetched, suite, undefined);
    if (!last || !(error instanceof DgitError) || error.kind !== 'failure') throw error;
    known.invocation.reporter.warn(`${error.message}\nComparing with ${last.entry.version}, as last fetched.`);
    return treeOf(known.workspace, last.commit);
  }
}

async function treeOfVersion(known: Known, version: Version): Promise<ObjectId> {
  const { workspace, source, fetched } = known;
  const { importer, distro, buildProductsDirectory: directory } = workspace;
  const last = fetched.find(({ entry }) => entry.version === version);
  if (last) return treeOf(workspace, last.commit);
  const past = await findPastVersion(importer, { distro: distro.nominal, source, version }, directory);
  if (past) return past;
  const current = await askArchive(known).catch((error: unknown) => {
    if (error instanceof DgitError) return error;
    throw error;
  });
  if ('tree' in current && current.version === version) return current.tree;
  const answer = 'tree' in current ? `the archive has ${current.version}` : current.message;
  throw new DgitError(`${source} ${version} is neither in this repository's history nor in ${directory}; ${answer}`, {
    hint: `Put its source package in that directory, as with: apt-get source --download-only ${source}=${version}`,
  });
}

async function oldTree(known: Known, working: FetchedSuite | undefined): Promise<ObjectId> {
  const [operand] = known.invocation.operands;
  if (operand === undefined) return working ? treeOf(known.workspace, working.commit) : (await askArchive(known)).tree;
  const mayBeVersion = /^\d/.test(operand) && !known.fetched.some(({ suite }) => suite === operand);
  return mayBeVersion && isVersion(operand) ? treeOfVersion(known, operand) : treeOfSuite(known, operand);
}

/** As `dpkg-source -x --skip-patches` unpacks it. */
async function withPatchesUnapplied({ workspace }: Known, id: ObjectId): Promise<ObjectId> {
  const { objects } = workspace.repository;
  const tree = new Tree(objects, id);
  if (!(await readText(tree, 'debian/source/format')).startsWith(QUILT_FORMAT)) return id;
  const changelog = parseChangelog(await readText(tree, 'debian/changelog'));
  const orig = await origTree(workspace.importer, (await requireOrigs(workspace, changelog)).origs);
  return (await withDebian(await overlay(objects, orig, await shippedFiles(tree)), tree)).write();
}

async function warnOfUncommitted({ invocation, workspace }: Known): Promise<void> {
  if (await hasUncommittedChanges(workspace.repository))
    invocation.reporter.warn('uncommitted changes are not shown, as they would not be uploaded');
}

export async function run(given: Invocation): Promise<void> {
  // Looking changes nothing, so it is always a dry run.
  const invocation = withoutChatter({ ...given, options: { ...given.options, run: 'dry' } });
  const { ownOptions, reporter, print } = invocation;
  const checkout = await findCheckout(hostOf(invocation));
  const workspace = openWorkspace(hostOf(invocation), checkout, topEntry(readWorkTreeChangelog(checkout)).distribution);
  const { repository } = workspace;
  const revision = await readRevision(workspace);
  const { entry, changelog } = revision;
  const source = invocation.options.package ?? entry.source;
  const [fetched, branch] = await Promise.all([fetchedSuites(repository, source), currentBranch(repository)]);
  const known = { invocation, checkout, workspace, source, fetched };
  await warnOfUncommitted(known);

  const inForm = async (tree: ObjectId): Promise<ObjectId> =>
    ownOptions.has('--no-apply-patches') ? withPatchesUnapplied(known, tree) : tree;
  const before = await inForm(await oldTree(known, workingSuite(fetched, changelog, branch)));
  const { view } = await planFixup(
    workspace,
    revision,
    await detectLayout(workspace, revision, layoutRequest(invocation)),
    fixupRequest(invocation),
  );
  const trees = { before, after: await inForm(await treeOf(workspace, view)) };

  if (ownOptions.has('--stat')) return print(await diffStatistics(repository, trees));
  const { text, binaries } = await diffPackages(repository, trees);
  if (binaries.length > 0) reporter.warn(`the diff only names these binary files: ${abbreviateList(binaries)}`);
  print(text);
}
