// The dgit view of a revision is the commit whose tree equals its source package. On a patches-applied branch that is
// the revision itself, once its commits have become patches. In split view it is built on top, and kept off the branch.
import { changelogIdentity } from '../../debian/identity.ts';
import { commitOrigs } from '../../dsc/origs.ts';
import { readCommit, type Signature, userSignature } from '../../git/commit.ts';
import { identFormatter, parseIdent } from '../../git/ident.ts';
import { EMPTY_TREE, type CommitId, type TreeId } from '../../git/object.ts';
import { overlay, shippedFiles } from '../../quilt/binaries.ts';
import { fixUp } from '../../quilt/fixup/fixup.ts';
import { isSplittingMode, QUILT_FORMAT, type QuiltMode } from '../../quilt/mode.ts';
import { namesBesideDebian, withDebian } from '../../quilt/package-tree.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { withChangesUndone } from '../layout/differences.ts';
import type { Layout, LayoutName } from '../layout/layout.ts';
import { type OpenedPackage, openQuiltPackage } from '../origs/quilt-package.ts';
import type { PackageRevision } from '../revision.ts';
import type { Workspace } from '../workspace.ts';
import { type BareUpstream, findUpstreamCommit } from './baredebian.ts';
import { recallView, viewKey } from './cache.ts';
import { checkFormatOne } from './format-one.ts';
import { commitPackageFiles, describeMechanicalChanges, findMechanicalChanges } from './match-package.ts';
import { buildView } from './split-view.ts';

export interface ViewRequest {
  /** The upstream source of a branch that holds only debian/, in place of its tag. */
  readonly upstreamCommitish?: string;
  /** Whether to go on despite changes that no patch can carry. */
  readonly forceUnrepresentable?: boolean;
}

export interface DgitView {
  readonly layout: Layout;
  /** The revision's own commit. */
  readonly head: CommitId;
  /** What the branch is to become. In split view it stays at `head`. */
  readonly branchTip: CommitId;
  /** The commit that equals the source package. */
  readonly view: CommitId;
  /** Names under debian/patches, and paths added to include-binaries. A view from the cache lists neither. */
  readonly newPatches: readonly string[];
  readonly newBinaries: readonly string[];
  /** Where the origs are, which may be a scratch directory. */
  readonly origDirectory: string;
  /** Set if the view is new, and so is to be cached. */
  readonly cacheKey?: string;
}

async function splitView(
  { repository, importer, reporter }: Workspace,
  { commit, tree, entry, changelog }: PackageRevision,
  { quiltPackage, located }: OpenedPackage,
  mode: QuiltMode,
  upstreamCommitish: string | undefined,
): Promise<Pick<DgitView, 'view'> & Partial<DgitView>> {
  const { objects } = repository;
  let bareUpstream: BareUpstream | undefined;
  if (mode === 'baredebian')
    bareUpstream = await findUpstreamCommit(repository, tree, entry.version, upstreamCommitish);
  if (mode === 'baredebian+tarball')
    bareUpstream = { commit: await commitOrigs(importer, located.origs, changelog), origin: 'tarball', name: '*orig*' };
  const leftOut = bareUpstream ? await namesBesideDebian(tree) : [];
  if (leftOut.length > 0)
    reporter.warn(`--quilt=${mode} takes only debian/ from HEAD, and not ${abbreviateList(leftOut)}`);

  const bare = bareUpstream ? [bareUpstream.commit, bareUpstream.origin, bareUpstream.name] : [];
  const mechanical = await findMechanicalChanges(quiltPackage, mode, bareUpstream);
  if (mechanical.length > 0)
    reporter.info(`the package is the orig with the series; git differs in ${describeMechanicalChanges(mechanical)}`);
  // Which differences are mechanical depends on upstream's tag, and on dpkg.
  const matched = mechanical.length > 0 ? [await (await withChangesUndone(tree, mechanical)).write()] : [];
  const forced = quiltPackage.force ? ['forced'] : [];
  const cacheKey = viewKey([mode, commit.id, quiltPackage.orig, ...bare, ...forced, ...matched]);
  const cached = await recallView(repository, cacheKey);
  if (cached) return { view: cached };

  const line = changelogIdentity(entry);
  const identity = (await identFormatter(repository.programs)(parseIdent(line))) ?? line;
  const signature: Signature = { author: identity, committer: identity };
  if (isSplittingMode(mode))
    return { view: await buildView(quiltPackage, { mode, signature, bareUpstream, mechanical }), cacheKey };
  const head = await readCommit(objects, await commitPackageFiles(objects, commit, mechanical, signature));
  const request = { mode, sign: async () => signature, abbreviation: 'fixed' } as const;
  const { tip, ...added } = await fixUp({ ...quiltPackage, head }, request);
  return { ...added, view: tip, cacheKey };
}

/** Writes objects, but moves no ref and touches no file in the work tree. */
export async function toDgitView(
  workspace: Workspace,
  revision: PackageRevision,
  layout: Layout,
  request: ViewRequest = {},
): Promise<DgitView> {
  const { repository, buildProductsDirectory: origDirectory } = workspace;
  const { format, mode, split } = layout;
  const head = revision.commit.id;
  const unchanged = { layout, head, branchTip: head, view: head, newPatches: [], newBinaries: [], origDirectory };
  if (mode !== 'nocheck' && format === '1.0') {
    const located = await checkFormatOne(workspace, revision, request.forceUnrepresentable ?? false);
    return { ...unchanged, origDirectory: located?.directory ?? origDirectory };
  }
  if (mode === 'nocheck' || format !== QUILT_FORMAT) return unchanged;

  const opened = await openQuiltPackage(workspace, revision, request);
  const withOrigs = { ...unchanged, origDirectory: opened.located.directory };
  try {
    if (split)
      return { ...withOrigs, ...(await splitView(workspace, revision, opened, mode, request.upstreamCommitish)) };
    const { tip, ...added } = await fixUp(opened.quiltPackage, {
      mode,
      sign: () => userSignature(repository),
      abbreviation: 'repository',
      time: /^@?(\d+)(?: |$)/.exec(repository.programs.env.GIT_COMMITTER_DATE ?? '')?.[1],
    });
    return { ...withOrigs, ...added, branchTip: tip, view: tip };
  } catch (error) {
    await repository.objects.flushAll();
    throw error;
  } finally {
    await repository.objects.flush();
  }
}

/** The tree that a branch of this layout would have for a dgit view, such as the archive's commit. */
export async function fromDgitView(
  workspace: Workspace,
  view: PackageRevision,
  layout: Exclude<LayoutName, 'unknown'>,
): Promise<TreeId> {
  if (layout === 'applied' || layout === 'plain') return view.commit.tree;
  if (layout === 'bare') return (await withDebian(EMPTY_TREE, view.tree)).write();
  const { quiltPackage } = await openQuiltPackage(workspace, view);
  const orig = await overlay(view.tree.objects, quiltPackage.orig, await shippedFiles(view.tree));
  return (await withDebian(orig, view.tree)).write();
}
