// Whether a commit, in any layout, is the source package that the archive has.
//
// An upload made without dgit lacks some of what git has, such as .gitignore, and may have a patch that dpkg-source
// wrote. Those differences are allowed, but none by which the upload has something of its own.
import { splitVersion } from '../../debian/version.ts';
import { diffIgnored, leftOutOfTarball } from '../../dsc/build/ignored-files.ts';
import { origTree } from '../../dsc/origs.ts';
import { readCommitTree } from '../../git/commit.ts';
import { EMPTY_BLOB, type TreeId } from '../../git/object.ts';
import { diffTrees, type TreeChange } from '../../git/tree-diff.ts';
import { isRegularFile, sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { readPatch } from '../../quilt/applying/series-patches.ts';
import { shippedFiles } from '../../quilt/binaries.ts';
import { splitPatch } from '../../quilt/editing/patch-text.ts';
import { removePatches } from '../../quilt/editing/rewrite.ts';
import { isBareDebianMode, isSplittingMode, QUILT_FORMAT } from '../../quilt/mode.ts';
import { holdsOnlyDebian, upstreamTreeOf, withDebian } from '../../quilt/package-tree.ts';
import { applySeriesToOrig, unlessFaulty } from '../../quilt/patched-tree.ts';
import { readSeries, SERIES_PATH } from '../../quilt/series.ts';
import { once } from '../../system/promises.ts';
import { silentReporter } from '../../system/reporter.ts';
import { findDifferences, type MechanicalCause } from '../layout/differences.ts';
import { inferMode } from '../layout/infer.ts';
import { byMode } from '../layout/layout.ts';
import { requireOrigs } from '../origs/obtain.ts';
import type { PackageRevision } from '../revision.ts';
import { toDgitView } from '../view/dgit-view.ts';
import type { Workspace } from '../workspace.ts';

const AUTOMATIC_PATCH = /^(?:debian-changes(?:-\d.*)?|auto-gitignore)$/;
const EXPORT_CAUSES: readonly MechanicalCause[] = ['export-ignore', 'export-subst', 'line ends', 'ident'];

const isInDebian = (path: string): boolean => path.startsWith('debian/');

interface Comparison {
  readonly workspace: Workspace;
  readonly own: PackageRevision;
  readonly upload: PackageRevision;
  /** The orig of a 1.0 package that has a diff. */
  readonly diffOrig: () => Promise<TreeId | undefined>;
}

/** A tree less the patches that a build adds to the commit's own series, and the files that those change. */
async function withoutAutomaticPatches({ workspace, own, upload }: Comparison, id: TreeId) {
  const tree = new Tree(own.tree.objects, id);
  const patchedPaths: string[] = [];
  if (upload.format !== QUILT_FORMAT) return { id, patchedPaths };
  const listed = await readSeries(own.tree);
  for (const name of (await readSeries(tree)).filter((each) => !listed.includes(each))) {
    const { header, sections } = splitPatch(await readPatch(workspace.importer, tree, name));
    if (!AUTOMATIC_PATCH.test(name) && !/^X-Dgit-Generated: /m.test(header)) continue;
    patchedPaths.push(...sections.flatMap(({ paths }) => paths));
    await removePatches(tree, [name]);
  }
  return { id: await tree.write(), patchedPaths };
}

/** Those of the upstream `changes` in which the upload has the orig's file, as dpkg-source passed over ours. */
async function passedOver(
  { workspace, own, upload, diffOrig }: Comparison,
  changes: readonly TreeChange[],
  uploadersPaths: readonly string[],
): Promise<string[]> {
  const { programs, objects } = workspace.repository;
  const orig = await diffOrig();
  if (!orig && upload.format !== QUILT_FORMAT) return [];
  const origs = orig && new Tree(objects, orig);
  const paths: string[] = [];
  for (const { path, after } of changes)
    if (origs ? sameEntry(after, await origs.entry(path)) : !uploadersPaths.includes(path)) paths.push(path);
  return diffIgnored(programs, own.tree, paths);
}

/** The paths in which the upload differs from `expected`, other than by how it was built. */
async function differingPaths(comparison: Comparison, expected: TreeId): Promise<string[]> {
  const { workspace, own, upload, diffOrig } = comparison;
  const { repository } = workspace;
  if (expected === upload.commit.tree) return [];
  const ours = await withoutAutomaticPatches(comparison, expected);
  const theirs = await withoutAutomaticPatches(comparison, upload.commit.tree);
  let changes = await diffTrees(repository.objects, ours.id, theirs.id, (path) => /^\.pc(?:\/|$)/.test(path));
  const allow = (paths: readonly string[]): void => {
    const allowed = new Set(paths);
    changes = changes.filter(({ path }) => !allowed.has(path));
  };
  const pathsWhere = (test: (change: TreeChange) => boolean): string[] => changes.filter(test).map(({ path }) => path);
  const isQuilt = upload.format === QUILT_FORMAT;
  const isDiff = changes.length > 0 && (await diffOrig()) !== undefined;

  // A diff carries neither modes nor empty files, and dpkg-source makes debian/rules executable.
  const isModeOnly = ({ before, after }: TreeChange): boolean =>
    isRegularFile(before) && isRegularFile(after) && before?.id === after?.id;
  const isEmpty = ({ before, after }: TreeChange): boolean =>
    (before ?? after)?.id === EMPTY_BLOB && !(before && after);
  allow(pathsWhere((change) => isModeOnly(change) && (isDiff || change.path === 'debian/rules')));
  allow(pathsWhere((change) => isEmpty(change) && ((isDiff && !change.after) || change.path === SERIES_PATH)));
  const missing = pathsWhere(({ path, after }) => !after && (!isQuilt || isInDebian(path)));
  allow(await leftOutOfTarball(repository.programs, own.tree, missing));
  const inOrig = changes.filter(({ path }) => isDiff || !isInDebian(path));
  allow(await passedOver(comparison, inOrig, [...theirs.patchedPaths, ...(await shippedFiles(upload.tree)).keys()]));
  if (!isQuilt && changes.some(({ path }) => !isInDebian(path))) {
    const exported = await upstreamTreeOf(repository.objects, theirs.id);
    const branch = new Tree(repository.objects, expected);
    const { mechanical } = await findDifferences(repository, {
      expected: exported,
      branch,
      upstream: async () => undefined,
    });
    allow(mechanical.flatMap(({ path, cause }) => (EXPORT_CAUSES.includes(cause) ? path : [])));
  }
  return changes.map(({ path }) => path);
}

/** Each way in which a commit may stand for a package. The first ones need no orig, which `status` may not have. */
function readingsOf({ workspace, own, upload, diffOrig }: Comparison): (() => Promise<TreeId | undefined>)[] {
  const { objects } = workspace.repository;
  const asItIs = async (): Promise<TreeId> => own.commit.tree;
  const over = async (files: TreeId | undefined) => files && (await withDebian(files, own.tree)).write();
  if (own.format !== QUILT_FORMAT)
    return [asItIs, async () => ((await holdsOnlyDebian(own.tree)) ? over(await diffOrig()) : undefined)];

  const withSeries = async (): Promise<TreeId | undefined> => {
    const files = await upstreamTreeOf(objects, own.commit.tree);
    if (!(await holdsOnlyDebian(own.tree))) return over(await applySeriesToOrig(workspace.importer, files, own.tree));
    // With no upstream files on the branch, the same series makes the same package of the archive's orig.
    const [ours, theirs] = [await readSeries(own.tree), await readSeries(upload.tree)];
    if (theirs.some((name) => !ours.includes(name)) || (await shippedFiles(upload.tree)).size > 0) return undefined;
    return over(await upstreamTreeOf(objects, upload.commit.tree));
  };
  const asView = async (): Promise<TreeId | undefined> => {
    // The settings tell of the branch as it is now, so only the commit itself is asked.
    const { mode, modeEvidence } = await inferMode(workspace, own);
    if (!isSplittingMode(mode)) return undefined;
    const decision = byMode(isBareDebianMode(mode) ? 'baredebian+tarball' : mode, modeEvidence);
    const { view } = await toDgitView(workspace, own, { ...decision, format: own.format, split: true });
    return (await readCommitTree(objects, view)).write();
  };
  return [asItIs, withSeries, asView];
}

/** The files in which an upload differs from the source package of `own`. None, if it is that package. */
export async function differencesFromUpload(
  given: Workspace,
  own: PackageRevision,
  upload: PackageRevision,
): Promise<string[]> {
  const downloads = given.host.downloads === 'never' ? 'never' : 'temporary';
  const workspace: Workspace = {
    ...given,
    host: { ...given.host, downloads, reporter: silentReporter },
    reporter: silentReporter,
    importer: { ...given.importer, reporter: silentReporter },
  };
  const diffOrig = once(async () => {
    if (upload.format !== '1.0' || splitVersion(upload.entry.version).revision === undefined) return undefined;
    const located = await unlessFaulty(requireOrigs(workspace, upload));
    return located && unlessFaulty(origTree(workspace.importer, located.origs));
  });
  const comparison = { workspace, own, upload, diffOrig };
  let fewest: string[] | undefined;
  for (const read of readingsOf(comparison)) {
    const expected = await unlessFaulty(read());
    const paths = expected && (await unlessFaulty(differingPaths(comparison, expected)));
    if (paths && paths.length < (fewest?.length ?? Infinity)) fewest = paths;
    if (fewest?.length === 0) break;
  }
  return fewest ?? (await diffTrees(own.tree.objects, own.commit.tree, upload.commit.tree)).map(({ path }) => path);
}
