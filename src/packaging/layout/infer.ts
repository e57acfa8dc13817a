// Infers the quilt mode of a branch for which none is given or set. The first of these that speaks decides:
//
// 1. The maintainer's last tag, unless the branch has since gone on from an import or a dgit view.
// 2. The branch's own line of history: one that continues a clone, an import or a fixup is patches-applied.
// 3. The tree: whether it has upstream's files at all, and whether they have the changes of the series.
// 4. Where the files would look alike in both layouts, the signs of git-buildpackage.
import { readCommitTree } from '../../git/commit.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { isBareDebianMode, isSplittingMode, type QuiltMode } from '../../quilt/mode.ts';
import {
  holdsOnlyDebian,
  isGitignore,
  namesBesideDebian,
  upstreamTreeOf,
  withDebian,
} from '../../quilt/package-tree.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import type { QuiltPackage } from '../../quilt/quilt-package.ts';
import { readSeries } from '../../quilt/series.ts';
import { DgitError } from '../../system/error.ts';
import { once } from '../../system/promises.ts';
import { type GbpConf, readGbpConf } from '../gbp-conf.ts';
import { debianTagName } from '../gbp-tags.ts';
import { openQuiltPackage } from '../origs/quilt-package.ts';
import type { PackageRevision } from '../revision.ts';
import { findUpstreamTags, type UpstreamTag } from '../upstream-tag.ts';
import type { Workspace } from '../workspace.ts';
import { type Differences, findDifferences } from './differences.ts';
import { filesFitMode } from './files.ts';
import { findGbpBranch, gbpConfPath, isKeptApplied, isOnPatchQueue } from './gbp-signs.ts';
import { continuesDgitView, continuesFixup, isOnSuiteBranch, recordedMode, type RecordedMode } from './history.ts';
import { BY_DEFAULT, byMode, type Decision, type ModeEvidence } from './layout.ts';
import { ownLine } from './own-line.ts';
import { hasRevertedPatch, readSeriesState, wasReleasedUnapplied } from './series-state.ts';

/** A revision, and what can be learnt of it without the orig. */
interface Branch {
  readonly workspace: Workspace;
  readonly revision: PackageRevision;
  readonly conf: GbpConf;
  readonly confPath: string | undefined;
  readonly gbpBranch: string | undefined;
  readonly upstreamTag: () => Promise<UpstreamTag | undefined>;
  /** An unreadable series counts as listing patches. Whoever applies it reports the fault; `dgit clean` need not. */
  readonly listsPatches: boolean;
}

async function readBranch(workspace: Workspace, revision: PackageRevision): Promise<Branch> {
  const { repository } = workspace;
  const conf = await readGbpConf(repository, revision.tree);
  const [confPath, gbpBranch, series] = await Promise.all([
    gbpConfPath(revision),
    findGbpBranch(repository, conf),
    unlessFaulty(readSeries(revision.tree)),
  ]);
  const upstreamTag = once(async () => {
    const tags = await findUpstreamTags(repository, conf, revision.entry.version);
    return tags.length === 1 ? tags[0] : undefined;
  });
  return { workspace, revision, conf, confPath, gbpBranch, upstreamTag, listsPatches: series?.length !== 0 };
}

/** The package with its origs, or why they cannot be had. */
async function withOrigs({ workspace, revision }: Branch): Promise<QuiltPackage | DgitError> {
  try {
    return (await openQuiltPackage(workspace, revision)).quiltPackage;
  } catch (error) {
    if (error instanceof DgitError) return error;
    throw error;
  }
}

function unknown(fault: DgitError): Decision {
  return { ...BY_DEFAULT, name: 'unknown', evidence: { kind: 'no-orig' }, fault };
}

/** Whether the branch has next to none of the orig's files, so that what it has beside debian/ is its own. */
async function lacksUpstream(
  { revision: { tree } }: Branch,
  { orig }: QuiltPackage,
  isOverlay: boolean,
): Promise<boolean> {
  const origTree = new Tree(tree.objects, orig);
  const [ours, theirs] = await Promise.all([tree.list(), origTree.list()]);
  if (!isOverlay && [...theirs].some(([name, entry]) => sameEntry(entry, ours.get(name)))) return false;
  const [files, present] = await Promise.all([origTree.files(), tree.files()]);
  const shared = [...files].filter(([path]) => present.has(path));
  if (isOverlay) return shared.length * 2 <= files.size;
  return shared.length * 2 < files.size && !shared.some(([path, entry]) => sameEntry(entry, present.get(path)));
}

/** How upstream's tag differs from the orig; undefined if there is no such tag. */
async function tagBesideOrig(
  { workspace, revision, upstreamTag }: Branch,
  { orig }: QuiltPackage,
): Promise<(Differences & { tag: UpstreamTag }) | undefined> {
  const { repository } = workspace;
  const tag = await upstreamTag();
  if (!tag) return undefined;
  const tagged = await readCommitTree(repository.objects, tag.commit);
  const branch = await withDebian(await tagged.write(), revision.tree);
  return { tag, ...(await findDifferences(repository, { expected: orig, branch, upstream: async () => tagged })) };
}

/** Upstream's own history is the better source for a bare branch, provided that its tag agrees with the orig. */
async function bare(branch: Branch, evidence: ModeEvidence): Promise<Decision> {
  const origs = (await branch.upstreamTag()) && (await withOrigs(branch));
  const agrees = origs instanceof DgitError || (origs && (await tagBesideOrig(branch, origs))?.stray.length === 0);
  return byMode(agrees ? 'baredebian' : 'baredebian+tarball', evidence);
}

function gbpSign({ confPath, gbpBranch, listsPatches }: Branch): ModeEvidence | undefined {
  if (confPath) return { kind: 'gbp-conf', path: confPath, listsPatches };
  return gbpBranch === undefined ? undefined : { kind: 'gbp-branch', branch: gbpBranch, listsPatches };
}

/** Without the orig, upstream's tag can still show that the series is not applied. */
async function equalsUpstreamTag({ revision: { tree, commit }, upstreamTag }: Branch): Promise<boolean> {
  const { objects } = tree;
  const tag = await upstreamTag();
  if (!tag) return false;
  const tagged = await upstreamTreeOf(objects, await (await readCommitTree(objects, tag.commit)).write());
  return (await diffTrees(objects, tagged, await upstreamTreeOf(objects, commit.tree), isGitignore)).length === 0;
}

/** As by a merge of gbp's patch queue, or a commit after `quilt push -a`. */
async function isAppliedByStray({ workspace, revision, conf }: Branch, origs: QuiltPackage): Promise<boolean> {
  if (revision.isHead && (await isOnPatchQueue(workspace.repository))) return false;
  const [top, previous] = revision.changelog.newestFirst();
  const tags = [top, previous].flatMap((entry) => (entry ? debianTagName(conf, 'buildpackage', entry.version) : []));
  return (await wasReleasedUnapplied(origs, tags)) && !(await isKeptApplied(workspace.repository, revision));
}

async function fromTree(branch: Branch): Promise<Decision> {
  const { workspace, revision, conf, listsPatches } = branch;
  if (await holdsOnlyDebian(revision.tree)) return bare(branch, { kind: 'only-debian' });
  const [origs, sign] = [await withOrigs(branch), gbpSign(branch)];
  const isOverlay = conf.boolean('buildpackage', 'overlay');
  if (origs instanceof DgitError ? isOverlay : await lacksUpstream(branch, origs, isOverlay))
    return bare(branch, { kind: isOverlay ? 'overlay' : 'only-debian' });

  const unapplied = byMode('gbp', { kind: 'unapplied-series', confPath: branch.confPath });
  if (listsPatches) {
    if (origs instanceof DgitError) return sign && (await equalsUpstreamTag(branch)) ? unapplied : unknown(origs);
    const state = await readSeriesState(origs);
    if (state === 'applied') return sign && (await isAppliedByStray(branch, origs)) ? byMode('gbp', sign) : BY_DEFAULT;
    if (state === 'unapplied') return !sign && (await hasRevertedPatch(origs)) ? BY_DEFAULT : unapplied;
  }
  if (await isKeptApplied(workspace.repository, revision)) return BY_DEFAULT;
  if (sign) return byMode('gbp', sign);
  // A branch that continues upstream's git can differ from the orig in ways that only a dgit view makes up for.
  const compared = origs instanceof DgitError || listsPatches ? undefined : await tagBesideOrig(branch, origs);
  return compared && compared.mechanical.length > 0 && compared.stray.length === 0
    ? byMode('gbp', { kind: 'upstream-tag', tag: compared.tag.name })
    : BY_DEFAULT;
}

/** Whether the repository is the maintainer's. A source package ships its gbp.conf, so every clone has that too. */
async function hasMaintainersRefs({ gbpBranch, confPath, upstreamTag }: Branch): Promise<boolean> {
  return gbpBranch !== undefined || (confPath !== undefined && (await upstreamTag()) !== undefined);
}

/**
 * A branch that was once patches-applied stays so, unless gbp's users have since taken the whole series off or added
 * their first patch. A fixup would take that for a change, and reverse the patches.
 */
async function afterAppliedHistory(branch: Branch, isKeptWithGbp: boolean): Promise<Decision> {
  const origs = isKeptWithGbp && branch.listsPatches && (await withOrigs(branch));
  if (!origs || origs instanceof DgitError) return BY_DEFAULT;
  const isUnapplied = (await readSeriesState(origs)) === 'unapplied' && !(await hasRevertedPatch(origs));
  return isUnapplied ? byMode('gbp', { kind: 'unapplied-series', confPath: branch.confPath }) : BY_DEFAULT;
}

async function ifFilesFit(branch: Branch, mode: QuiltMode, decision: Decision): Promise<Decision> {
  const origs = await withOrigs(branch);
  if (origs instanceof DgitError) return unknown(origs);
  return (await unlessFaulty(filesFitMode(origs, mode))) ? decision : BY_DEFAULT;
}

/** Undefined if the tag says nothing about the branch as it is now. */
async function fromTag(branch: Branch, { mode, tag, commit, isOwnView }: RecordedMode): Promise<Decision | undefined> {
  const { workspace, revision } = branch;
  // These two say how one upload was made. A patches-applied upload is known from the history, in any mode.
  if (mode === 'nocheck' || mode === 'nofix' || (isOwnView && !isSplittingMode(mode))) return undefined;
  if (await continuesDgitView(workspace.repository, revision, commit))
    return afterAppliedHistory(branch, await hasMaintainersRefs(branch));
  if (isBareDebianMode(mode)) {
    // If the branch has since taken in upstream's files, this mode would leave out its changes to them.
    const then = await namesBesideDebian(await readCommitTree(revision.tree.objects, commit));
    const hasGrown = (await namesBesideDebian(revision.tree)).some((name) => !then.includes(name));
    const origs = hasGrown && (await withOrigs(branch));
    if (origs instanceof DgitError) return unknown(origs);
    if (origs && !(await lacksUpstream(branch, origs, false))) return undefined;
  }
  const decision = byMode(mode, { kind: 'tag', tag });
  // A clone starts at this very commit too, and there only the files show whether the maintainer's layout was kept.
  return !isOwnView || (await hasMaintainersRefs(branch)) ? decision : ifFilesFit(branch, mode, decision);
}

/** Whether a package with no series is kept with gbp, on a branch that has never taken in the archive's commits. */
export async function isMaintainersBranch(workspace: Workspace, revision: PackageRevision): Promise<boolean> {
  if (await continuesDgitView(workspace.repository, revision)) return false;
  return gbpSign(await readBranch(workspace, revision)) !== undefined;
}

export async function inferMode(workspace: Workspace, revision: PackageRevision): Promise<Decision> {
  const { repository, distro } = workspace;
  if (await isOnSuiteBranch(repository, revision)) return BY_DEFAULT;
  const [branch, record] = await Promise.all([
    readBranch(workspace, revision),
    recordedMode(repository, revision.commit.id, [distro.nominal, 'debian']),
    // Nearly every answer needs this walk, which is remembered.
    ownLine(repository, revision.commit.id),
  ]);
  const tagged = record && (await fromTag(branch, record));
  if (tagged) return tagged;
  const [isFromView, isFixedUp] = await Promise.all([
    continuesDgitView(repository, revision),
    continuesFixup(repository, revision),
  ]);
  if (isFromView) return afterAppliedHistory(branch, await hasMaintainersRefs(branch));
  return isFixedUp ? afterAppliedHistory(branch, gbpSign(branch) !== undefined) : fromTree(branch);
}
