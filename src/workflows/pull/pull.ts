// `dgit pull`: takes an upload into the branch.
//
//   fetch, or import ──> choose the base ──┬──> git's own merge, where that is right
//                                          └──> a merge of the packages, in the branch's layout
import { dirname } from 'node:path';
import { UNRELEASED } from '../../debian/changelog.ts';
import type { Version } from '../../debian/version.ts';
import { EMPTY_TREE } from '../../git/object.ts';
import { currentBranch } from '../../git/refs.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import type { Host } from '../../packaging/host.ts';
import { detectLayout } from '../../packaging/layout/detect.ts';
import { refusePatchQueue } from '../../packaging/layout/gbp-signs.ts';
import { isMaintainersBranch } from '../../packaging/layout/infer.ts';
import type { Layout } from '../../packaging/layout/layout.ts';
import { type MergedChange, mergePackages, type PackageMerge } from '../../packaging/merge/merge.ts';
import { findProof } from '../../packaging/proof/proof.ts';
import { refuseGitOperation } from '../../packaging/rebase/checkout.ts';
import { readState, refuseUnfinishedEditing, requireState } from '../../packaging/rebase/state.ts';
import { type PackageRevision, readRevision } from '../../packaging/revision.ts';
import { releasedSuite } from '../../packaging/suite.ts';
import { type Checkout, findCheckout, openWorkspace, type Workspace } from '../../packaging/workspace.ts';
import { QUILT_FORMAT } from '../../quilt/mode.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { DgitError } from '../../system/error.ts';
import { silentReporter } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import type { SeriesRequest } from '../patches/open-series.ts';
import { type BaseQuestion, chooseBase, type ChosenBase } from './choose-base.ts';
import { planGbpImport } from './gbp-import.ts';
import { gitCanMerge, mergeWithGit } from './git-merge.ts';
import { fetchIncoming, type Incoming, type IncomingRequest, isDscOperand, readDscIncoming } from './incoming.ts';
import { noCommonVersion } from './no-base.ts';
import { applyPackageMerge, describePackageMerge, type PackageMergePlan, planContinuedMerge } from './package-merge.ts';
import { describeChange, describeEntries, describeTheirChanges } from './report.ts';
import { type PulledSides, readSides } from './sides.ts';
import { checkStableUpdate } from './stable-update.ts';
import { unappliedFiles } from './unapplied-files.ts';

export interface PullRequest extends IncomingRequest, SeriesRequest {
  /** A version, a commit or a .dsc to merge from, in the place of the one that the changelogs show. */
  readonly base?: string;
  readonly allowUnrelatedHistories: boolean;
}

type Merging =
  | {
      readonly kind: 'git';
      readonly allowUnrelatedHistories: boolean;
      readonly baseVersion?: Version;
      /** What becomes of ours, where the packages could be compared. */
      readonly changes?: readonly MergedChange[];
    }
  | ({ readonly kind: 'packages' } & PackageMergePlan)
  | { readonly kind: 'nothing'; readonly reason: string }
  /** The fetch is still to be done, so that it is not lost, and `status` knows of the upload. */
  | { readonly kind: 'refused'; readonly error: DgitError };

export interface PullPlan {
  readonly workspace: Workspace;
  /** Undefined where an unfinished pull goes on. */
  readonly incoming?: Incoming;
  /** What comes in, and from which base. */
  readonly lines: readonly string[];
  readonly merging: Merging;
}

/** The branch, and what is to be merged into it. */
interface Situation {
  readonly question: BaseQuestion;
  readonly layout: Layout;
  readonly base: ChosenBase;
  readonly request: PullRequest;
}

async function compare({ question, layout, base, request }: Situation, workspace = question.workspace) {
  const sides = await readSides(workspace, { ...question, layout, base }, request);
  const merge = await mergePackages(workspace.importer, sides, { patches: new Map() });
  const { base: before, theirs: after } = merge.files.sides;
  const files = (await diffTrees(workspace.repository.objects, before, after)).map(({ path }) => path);
  return { sides, merge, lines: describeTheirChanges(sides.base, sides.theirs, files) };
}

async function planPackageMerge(situation: Situation, sides: PulledSides, merge: PackageMerge): Promise<Merging> {
  const { question, base, request } = situation;
  const { workspace, head, incoming, isApplied } = question;
  const { commit, entry } = incoming.revision;
  const layoutName = sides.layout;
  const context = { ...question, layout: layoutName, base, sides, frame: merge.frame } as const;
  const imported = isApplied ? undefined : await planGbpImport(context);
  const source = ({ tree, orig }: PulledSides['base']) => ({ tree, orig });
  const state = {
    kind: 'pull',
    branch: await currentBranch(workspace.repository),
    head: head.commit.id,
    start: sides.start.id,
    layout: layoutName,
    base: sides.ours.unpatched,
    upstream: imported?.commit ?? commit.id,
    newBase: merge.unpatched ?? EMPTY_TREE,
    packaging: merge.files.tree,
    isSettled: false,
    resolutions: [],
    request: identityOf(request),
    sides: { base: source(sides.base), ours: source(sides.ours), theirs: source(sides.theirs) },
    name: incoming.name,
    upload: { source: entry.source, version: entry.version, tree: commit.tree },
    baseVersion: base.revision.entry.version,
    upstreamRefs: imported?.updates ?? [],
    origsCommit: imported?.upstream,
    origDirectory: workspace.buildProductsDirectory,
    branchFiles: imported && layoutName === 'unapplied' ? await unappliedFiles(context, imported) : undefined,
  } as const;
  return { kind: 'packages', state, merge, checkedOut: head.commit.id };
}

async function planMerging(
  question: BaseQuestion,
  layout: Layout,
  request: PullRequest,
): Promise<Pick<PullPlan, 'lines' | 'merging'>> {
  const { workspace, head, incoming, isApplied } = question;
  const theirs = incoming.revision;
  const byGit = { kind: 'git', allowUnrelatedHistories: request.allowUnrelatedHistories } as const;
  const base = await chooseBase(question, request.base);
  if ((!base || base.isOnlyClaimed) && request.allowUnrelatedHistories && isApplied)
    return { lines: [], merging: byGit };
  if (!base) throw noCommonVersion(question);

  const { version } = base.revision.entry;
  const nothing = {
    lines: [],
    merging: { kind: 'nothing', reason: `HEAD has ${theirs.entry.version} already` },
  } as const;
  if (base.isOnlyClaimed) {
    // To record a merge would tell a later push that nothing of theirs can be lost.
    const earlier = theirs.changelog.entries[1]?.version;
    const again = earlier && command`--base=${earlier}`;
    const reason =
      `debian/changelog has ${version} already; to compare the files: ${command`dgit diff ${version}`}` +
      (again ? `\nTo merge its changes all the same, even any that you have undone, add ${again}` : '');
    return { lines: [], merging: { kind: 'nothing', reason } };
  }
  if (base.isFork && base.revision.commit.id === theirs.commit.id)
    return isApplied ? { lines: [], merging: byGit } : nothing;
  const situation = { question, layout, base, request };
  const heading = [`base        ${version}, from ${base.origin}`, ...describeEntries(head, theirs, version)];
  if (isApplied && base.isFork && (await gitCanMerge(workspace, base.revision, head, theirs))) {
    // git needs neither the origs nor a series that applies, so the report must not either.
    const silent = {
      ...workspace,
      reporter: silentReporter,
      importer: { ...workspace.importer, reporter: silentReporter },
    };
    const isUnchanged = base.revision.commit.id === head.commit.id;
    const found = isUnchanged ? undefined : await unlessFaulty(compare(situation, silent));
    // git leaves every patch as it is.
    const changes = found?.merge.changes.map((change) =>
      change.status === 'refreshed' ? { ...change, status: 'kept' as const } : change,
    );
    return {
      lines: [...heading, ...(found?.lines ?? []), ...(changes ?? []).map(describeChange)],
      merging: { ...byGit, baseVersion: version, changes: isUnchanged ? [] : changes },
    };
  }

  const { sides, merge, lines } = await compare(situation);
  const bringsNothing = !isApplied && version === theirs.entry.version && lines.length === 0 && heading.length === 1;
  // Where a push would find that the upload differs from its tag, the merge is needed as the record of this pull.
  if (bringsNothing && !(await findProof(workspace, { head, upload: theirs.commit.id })).difference) return nothing;
  if (base.updateOf) await checkStableUpdate(question, base.updateOf, sides);
  return { lines: [...heading, ...lines], merging: await planPackageMerge(situation, sides, merge) };
}

function identityOf({ suites, base }: PullRequest): string {
  return JSON.stringify({ suites, base });
}

async function questionFor(
  workspace: Workspace,
  checkout: Checkout,
  head: PackageRevision,
  layout: Layout,
  incoming: Incoming,
  request: PullRequest,
): Promise<BaseQuestion> {
  const { repository, buildProductsDirectory } = workspace;
  const keepsOwnHistory = layout.format === QUILT_FORMAT ? layout.split : await isMaintainersBranch(workspace, head);
  return {
    workspace,
    checkout,
    head,
    incoming,
    request,
    unreadSuites: new Map(),
    isApplied: !keepsOwnHistory,
    theirs: incoming.revision.commit.id,
    newTags: new Map(incoming.updates.flatMap(({ ref, to }) => (to ? [[ref, to] as const] : []))),
    directories: [
      ...new Set([buildProductsDirectory, dirname(repository.location.top), incoming.directory ?? []].flat()),
    ],
  };
}

export async function planPull(host: Host, request: PullRequest): Promise<PullPlan> {
  const checkout = await findCheckout(host);
  const earlier = readState(checkout.location);
  const reader = openWorkspace(host, checkout, UNRELEASED);
  // This very command was interrupted on its way to a conflict.
  if (earlier?.kind === 'pull' && !earlier.conflict && earlier.request === identityOf(request))
    return planPullContinuation(reader);
  refuseUnfinishedEditing(checkout.location);
  refuseGitOperation(reader.repository);
  await refusePatchQueue(reader);
  // A branch that is no package yet can only be left to git.
  const found = await unlessFaulty(readRevision(reader));
  reader.repository.objects.close();
  const suite = (found && releasedSuite(found.changelog)) ?? UNRELEASED;
  const workspace = openWorkspace(host, checkout, suite);
  const { repository } = workspace;
  const incoming =
    request.suites && isDscOperand(request.suites)
      ? await readDscIncoming(workspace, checkout, request.suites, request)
      : await fetchIncoming(host, checkout, request);
  if (!found)
    return {
      workspace,
      incoming,
      lines: [],
      merging: { kind: 'git', allowUnrelatedHistories: request.allowUnrelatedHistories },
    };
  try {
    const head = await readRevision(workspace);
    const layout = await detectLayout(workspace, head, request.layout);
    if (layout.fault) {
      throw new DgitError(`cannot tell whether this branch has its patches applied: ${layout.fault.message}`, {
        hint: `${layout.fault.hint}\nOr, if the patches are applied here: dgit pull --quilt=linear`,
      });
    }
    const question = await questionFor(workspace, checkout, head, layout, incoming, request);
    return { workspace, incoming, ...(await planMerging(question, layout, request)) };
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    await repository.objects.flushAll();
    return { workspace, incoming, lines: [], merging: { kind: 'refused', error } };
  }
}

export async function planPullContinuation(workspace: Workspace): Promise<PullPlan> {
  const plan = await planContinuedMerge(workspace, requireState(workspace.repository.location, 'pull'));
  return { workspace, lines: [], merging: { kind: 'packages', ...plan } };
}

export async function describePull({ workspace, incoming, lines, merging }: PullPlan): Promise<void> {
  const { reporter } = workspace;
  await incoming?.describe();
  for (const line of lines) reporter.info(line);
  if (merging.kind === 'refused') throw merging.error;
  if (merging.kind === 'packages') return describePackageMerge(workspace, merging);
  const outcome = merging.kind === 'git' ? `${incoming?.mergeTarget} would be merged` : merging.reason;
  reporter.info(`dry run: nothing was changed; ${outcome}`);
}

/** The fetch stands even if the merge fails. */
export async function applyPull({ workspace, incoming, lines, merging }: PullPlan): Promise<void> {
  const { reporter } = workspace;
  await incoming?.apply();
  for (const line of lines) reporter.info(line);
  if (merging.kind === 'refused') throw merging.error;
  if (merging.kind === 'packages') return applyPackageMerge(workspace, merging);
  if (merging.kind === 'nothing') return reporter.info(`dgit ok: nothing to merge: ${merging.reason}`);
  if (incoming) await mergeWithGit(workspace, incoming, merging.allowUnrelatedHistories);
}
