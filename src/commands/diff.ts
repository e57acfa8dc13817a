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
import { overlay, shippedFiles } from '../quilt/binaries.ts';
import { readText, withDebian } from '../quilt/layout.ts';
import { QUILT_FORMAT } from '../quilt/mode.ts';
import { diffPackages, diffStatistics } from '../quilt/package-diff.ts';
import { DgitError } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';
import { withoutChatter, type Invocation } from './invocation.ts';
import { findSite, readWorkTreeChangelog, startSession, type Session, type Site } from './session.ts';
import { planSuites } from './steps/fetch-suites.ts';
import { readHead } from './steps/head.ts';
import { requireOrigs } from './steps/origs.ts';
import { chooseQuiltMode } from './steps/quilt-mode.ts';
import { planQuiltFixup } from './steps/quilt.ts';
import { suiteToFetch } from './steps/what-to-fetch.ts';
import { workingSuite } from './steps/working-suite.ts';

/** The package, and what is known of it without asking the archive. */
interface Known {
  readonly invocation: Invocation;
  readonly site: Site;
  readonly session: Session;
  readonly source: string;
  readonly fetched: readonly FetchedSuite[];
}

async function treeOf({ repository }: Session, commit: ObjectId): Promise<ObjectId> {
  return (await readCommit(repository.objects, commit)).tree;
}

/** The suite as it is now; by default the branch's own. */
async function askArchive(
  { invocation, site, source }: Known,
  suite?: string,
): Promise<{ tree: ObjectId; version: Version }> {
  const suites = suite ?? (await suiteToFetch({ ...invocation, operands: [] }, site));
  const { session, tip } = await planSuites(invocation, site, source, suites);
  const tree = await treeOf(session, tip.commit);
  await session.repository.objects.flush();
  return { tree, version: tip.version };
}

async function treeOfSuite(known: Known, suite: string): Promise<ObjectId> {
  try {
    return (await askArchive(known, suite)).tree;
  } catch (error) {
    const last = findFetchedSuite(known.fetched, suite, undefined);
    if (!last || !(error instanceof DgitError) || error.kind !== 'failure') throw error;
    known.invocation.reporter.warn(`${error.message}\nComparing with ${last.entry.version}, as last fetched.`);
    return treeOf(known.session, last.commit);
  }
}

async function treeOfVersion(known: Known, version: Version): Promise<ObjectId> {
  const { session, source, fetched } = known;
  const { importer, distro, buildProductsDirectory: directory } = session;
  const last = fetched.find(({ entry }) => entry.version === version);
  if (last) return treeOf(session, last.commit);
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
  if (operand === undefined) return working ? treeOf(known.session, working.commit) : (await askArchive(known)).tree;
  const mayBeVersion = /^\d/.test(operand) && !known.fetched.some(({ suite }) => suite === operand);
  return mayBeVersion && isVersion(operand) ? treeOfVersion(known, operand) : treeOfSuite(known, operand);
}

/** As `dpkg-source -x --skip-patches` unpacks it. */
async function withPatchesUnapplied({ invocation, session }: Known, id: ObjectId): Promise<ObjectId> {
  const { objects } = session.repository;
  const tree = new Tree(objects, id);
  if (!(await readText(tree, 'debian/source/format')).startsWith(QUILT_FORMAT)) return id;
  const entry = topEntry(parseChangelog(await readText(tree, 'debian/changelog')));
  const orig = await origTree(session.importer, (await requireOrigs(invocation, session, entry)).origs);
  return (await withDebian(await overlay(objects, orig, await shippedFiles(tree)), tree)).write();
}

async function warnOfUncommitted({ invocation, session }: Known): Promise<void> {
  if (await hasUncommittedChanges(session.repository))
    invocation.reporter.warn('uncommitted changes are not shown, as they would not be uploaded');
}

export async function run(given: Invocation): Promise<void> {
  // Looking changes nothing, so it is always a dry run.
  const invocation = withoutChatter({ ...given, options: { ...given.options, run: 'dry' } });
  const { ownOptions, reporter, print } = invocation;
  const site = await findSite(invocation);
  const session = startSession(invocation, site, topEntry(readWorkTreeChangelog(site)).distribution);
  const { repository } = session;
  const { entry, changelog } = await readHead(session);
  const source = invocation.options.package ?? entry.source;
  const [fetched, branch] = await Promise.all([fetchedSuites(repository, source), currentBranch(repository)]);
  const known = { invocation, site, session, source, fetched };
  await warnOfUncommitted(known);

  const inForm = async (tree: ObjectId): Promise<ObjectId> =>
    ownOptions.has('--no-apply-patches') ? withPatchesUnapplied(known, tree) : tree;
  const before = await inForm(await oldTree(known, workingSuite(fetched, changelog, branch)));
  const { view } = await planQuiltFixup(invocation, session, await chooseQuiltMode(invocation, session));
  const trees = { before, after: await inForm(await treeOf(session, view)) };

  if (ownOptions.has('--stat')) return print(await diffStatistics(repository, trees));
  const { text, binaries } = await diffPackages(repository, trees);
  if (binaries.length > 0) reporter.warn(`the diff only names these binary files: ${abbreviateList(binaries)}`);
  print(text);
}
