// Quilt fixup, as quilt-fixup, the builds and the pushes share it: a plan that only writes objects, then the ref moves.
import { changelogIdentity } from '../../debian/identity.ts';
import { commitOrigs } from '../../dsc/origs.ts';
import { readBranchState } from '../../git/branch-state.ts';
import { advanceHead } from '../../git/checkout/work-tree.ts';
import { identFormatter, parseIdent } from '../../git/ident.ts';
import { shortId, type ObjectId } from '../../git/object.ts';
import { branchRef, updateRefs, type RefName } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { userSignature, type Signature } from '../../git/user-identity.ts';
import { INCLUDE_BINARIES } from '../../quilt/binaries.ts';
import { refuseUnfinishedEditing } from '../../quilt/editing/state.ts';
import { fixUp } from '../../quilt/fixup/fixup.ts';
import { namesBesideDebian } from '../../quilt/layout.ts';
import { isSplittingMode, QUILT_FORMAT, type QuiltMode } from '../../quilt/mode.ts';
import { PATCH_DIRECTORY } from '../../quilt/series.ts';
import type { Subject } from '../../quilt/subject.ts';
import { findUpstreamCommit, type BareUpstream } from '../../quilt/view/baredebian.ts';
import { recallView, rememberView, viewKey } from '../../quilt/view/view-cache.ts';
import { buildView } from '../../quilt/view/view.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import type { Invocation } from '../invocation.ts';
import type { Session } from '../session.ts';
import { checkFormatOne } from './format-one.ts';
import { readHead, type Packaged } from './head.ts';
import type { LocatedOrigs } from './origs.ts';
import type { QuiltChoice } from './quilt-mode.ts';
import { openSubject } from './subject.ts';

export interface QuiltPlan {
  readonly choice: QuiltChoice;
  readonly head: ObjectId;
  /** What HEAD becomes. In split view it stays. */
  readonly branchTip: ObjectId;
  /** The commit that equals the source package. */
  readonly view: ObjectId;
  /** Names under debian/patches, and paths added to include-binaries. A view from the cache lists neither. */
  readonly newPatches: readonly string[];
  readonly newBinaries: readonly string[];
  /** Where the origs are: a scratch directory if a dry run had to get them. */
  readonly origDirectory: string;
  /** Set if the view is new, and so is to be cached. */
  readonly cacheKey?: string;
}

/** Moves no ref and touches no file in the work tree. */
export async function planQuiltFixup(
  invocation: Invocation,
  session: Session,
  choice: QuiltChoice,
): Promise<QuiltPlan> {
  const { repository } = session;
  const { format, mode, split } = choice;
  refuseUnfinishedEditing(repository.location);
  const packaged = await readHead(session);
  const head = packaged.head.id;
  const origDirectory = session.buildProductsDirectory;
  const unchanged = { choice, head, branchTip: head, view: head, newPatches: [], newBinaries: [], origDirectory };
  const { saveDgitView: viewName } = invocation.options;
  if (split && viewName !== undefined) await refForView(repository, viewName);
  if (mode !== 'nocheck' && format === '1.0') {
    const located = await checkFormatOne(invocation, session, packaged);
    return { ...unchanged, origDirectory: located?.directory ?? origDirectory };
  }
  if (mode === 'nocheck' || format !== QUILT_FORMAT) return unchanged;

  const { subject, located } = await openSubject(invocation, session, packaged);
  try {
    if (split) {
      const view = await planSplitView(invocation, session, subject, mode, packaged, located);
      return { ...unchanged, ...view, origDirectory: located.directory };
    }
    const { tip, ...added } = await fixUp(subject, {
      mode,
      sign: () => userSignature(repository),
      abbreviation: 'repository',
      time: /^@?(\d+)(?: |$)/.exec(repository.programs.env.GIT_COMMITTER_DATE ?? '')?.[1],
    });
    return { ...unchanged, ...added, branchTip: tip, view: tip, origDirectory: located.directory };
  } finally {
    // Also after a refusal, whose hint may name trees for git diff.
    await repository.objects.flush();
  }
}

async function planSplitView(
  invocation: Invocation,
  session: Session,
  subject: Subject,
  mode: QuiltMode,
  packaged: Packaged,
  { origs }: LocatedOrigs,
): Promise<Pick<QuiltPlan, 'view'> & Partial<QuiltPlan>> {
  const { repository, importer } = session;
  const { head, tree, entry, changelog } = packaged;
  let upstream: BareUpstream | undefined;
  if (mode === 'baredebian')
    upstream = await findUpstreamCommit(repository, tree, entry.version, invocation.options.upstreamCommitish);
  if (mode === 'baredebian+tarball')
    upstream = { commit: await commitOrigs(importer, origs, changelog), origin: 'tarball', name: '*orig*' };
  const leftOut = upstream ? await namesBesideDebian(tree) : [];
  if (leftOut.length > 0)
    invocation.reporter.warn(`--quilt=${mode} takes only debian/ from HEAD, and not ${abbreviateList(leftOut)}`);

  const bare = upstream ? [upstream.commit, upstream.origin, upstream.name] : [];
  const cacheKey = viewKey([mode, head.id, subject.orig, ...bare, ...(subject.force ? ['forced'] : [])]);
  const cached = await recallView(repository, cacheKey);
  if (cached) return { view: cached };

  const line = changelogIdentity(entry);
  const identity = (await identFormatter(repository.programs)(parseIdent(line))) ?? line;
  const signature: Signature = { author: identity, committer: identity };
  if (isSplittingMode(mode)) return { view: await buildView(subject, { mode, signature, upstream }), cacheKey };
  const { tip, ...added } = await fixUp(subject, { mode, sign: async () => signature, abbreviation: 'fixed' });
  return { ...added, view: tip, cacheKey };
}

/** Fast-forwards the branch, or caches and saves the view. A dry run only says what it would do. */
export async function applyQuiltFixup(invocation: Invocation, session: Session, plan: QuiltPlan): Promise<void> {
  const { reporter, options } = invocation;
  const { choice, head, branchTip, view, cacheKey } = plan;
  const dry = options.run === 'dry';
  if (!dry && branchTip !== head) await advanceHead(session.repository, head, branchTip, 'dgit quilt-fixup');
  if (!dry && cacheKey) await rememberView(session.repository, cacheKey, view);

  const added = dry ? 'would add' : 'added';
  for (const name of plan.newPatches) reporter.info(`${added} ${PATCH_DIRECTORY}/${name}`);
  for (const path of plan.newBinaries) reporter.info(`${added} ${path} to ${INCLUDE_BINARIES}`);
  if (branchTip !== head)
    reporter.info(`${dry ? 'would commit' : 'committed'} the quilt metadata as ${shortId(branchTip)}`);
  if (!choice.split) return;
  reporter.info(`dgit view: ${view === head ? 'HEAD itself' : shortId(view)}`);
  await saveDgitView(invocation, session, view);
}

/** Does what `--save-dgit-view` asks, if it was given. Only for split view. */
async function saveDgitView({ options, reporter }: Invocation, { repository }: Session, view: ObjectId): Promise<void> {
  if (options.saveDgitView === undefined) return;
  const ref = await refForView(repository, options.saveDgitView);
  if (options.run === 'dry') return reporter.info(`would save the dgit view in ${ref}`);
  await updateRefs(repository, [{ ref, from: 'any', to: view }], 'dgit --save-dgit-view');
  reporter.info(`saved the dgit view in ${ref}`);
}

async function refForView(repository: Repository, name: string): Promise<RefName> {
  const ref = branchRef(name);
  const { workTree } = await readBranchState(repository, ref);
  if (workTree === undefined) return ref;
  throw new DgitError(`--save-dgit-view would overwrite ${ref}, which is checked out in ${workTree}`, {
    hint: 'Name another branch, as in --save-dgit-view=dgit-view.',
  });
}
