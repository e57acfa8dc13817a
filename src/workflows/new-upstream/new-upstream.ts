// Moves the package to a new upstream release: imports its origs, rebases the series onto them, and commits that.
import { withReleaseEntry } from '../../debian/changelog-writer.ts';
import { parseChangelog, topEntry } from '../../debian/changelog.ts';
import { ownCommitMark } from '../../debian/dgit-marks.ts';
import { splitVersion, type Version } from '../../debian/version.ts';
import { findOrigs } from '../../dsc/origs.ts';
import { readCommitTree, userSignature } from '../../git/commit.ts';
import { shortId, type CommitId } from '../../git/object.ts';
import { checkFiles } from '../../git/operation/check-files.ts';
import type { RefUpdate } from '../../git/refs.ts';
import { Tree } from '../../git/tree.ts';
import { readGbpConf } from '../../packaging/gbp-conf.ts';
import { warnOfGbpConf } from '../../packaging/gbp-keys.ts';
import {
  finishRebase,
  forecastRebase,
  planContinuation,
  planRebase,
  type RebasePlan,
  stopAtConflict,
} from '../../packaging/rebase/conflict.ts';
import { describeRebasedPatch, type RebasedPatch } from '../../packaging/rebase/series.ts';
import { type NewUpstreamState, readState, requireState } from '../../packaging/rebase/state.ts';
import { withUpstreamCauses } from '../../packaging/rebase/upstream-cause.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { editText, readText, withDebian } from '../../quilt/package-tree.ts';
import { commitTree } from '../../quilt/quilt-package.ts';
import { sideBySide } from '../../system/promises.ts';
import { scratchUntilExit } from '../../system/scratch.ts';
import { changelogTrailer } from '../changelog/trailer.ts';
import { openBranch, openSeries, requireBranch, type SeriesRequest } from '../patches/open-series.ts';
import { readImportContext } from './context.ts';
import { importRelease } from './import.ts';
import { installOrigs } from './install.ts';
import { gatherOrigs, type Release, type ReleaseRequest } from './origs.ts';
import { storePristine, usesPristineTar } from './pristine.ts';
import { readAhead } from './read-ahead.ts';
import { upstreamTagMessage, withAnnotatedTags } from './tag.ts';

const CHANGELOG_ITEMS: Partial<Record<RebasedPatch['status'], string>> = {
  absorbed: 'Drop patches that upstream has taken',
  dropped: 'Drop patches',
  refreshed: 'Refresh patches',
};

export interface NewUpstreamRequest extends SeriesRequest {
  readonly release: ReleaseRequest;
}

type ReleaseRebase = RebasePlan<NewUpstreamState>;

export type NewUpstreamPlan =
  | { readonly kind: 'up-to-date'; readonly version: Version }
  /** `release` has the origs that are yet to be put in their place. */
  | {
      readonly kind: 'rebase';
      readonly rebase: ReleaseRebase;
      readonly release?: Release;
      readonly provenance?: string;
    };

async function openPackaging(workspace: Workspace, wanted: SeriesRequest) {
  const opened = await readImportContext(await openBranch(workspace, wanted, { allowDiff: true }));
  const branch = await requireBranch(workspace);
  // A clone's gbp.conf has only come with the source package.
  if (!branch.startsWith('refs/heads/dgit/')) warnOfGbpConf(workspace, opened.conf, 'import-orig');
  return { opened, branch, stack: await openSeries(opened) };
}

export async function planNewUpstream(workspace: Workspace, wanted: NewUpstreamRequest): Promise<NewUpstreamPlan> {
  const { repository, host, buildProductsDirectory: origDirectory } = workspace;
  const request = JSON.stringify(wanted.release);
  const earlier = readState(repository.location);
  // This very command was interrupted on its way to a conflict.
  if (earlier?.kind === 'new-upstream' && !earlier.conflict && earlier.request === request)
    return planNewUpstreamContinuation(workspace);

  const [{ opened, branch, stack }] = await sideBySide([
    openPackaging(workspace, wanted),
    readAhead(workspace, wanted.release.tarball),
  ]);
  const { commit, entry } = opened.revision;
  // Origs that are to be kept are staged on the disk where they belong.
  const staging = scratchUntilExit(host.downloads === 'kept' ? origDirectory : repository.scratchParent);
  const release = await gatherOrigs(opened, wanted.release, staging);
  if (!release) return { kind: 'up-to-date', version: entry.version };
  const { fields, provenance } = await importRelease(opened, stack, release);
  const { start, layout, base } = stack;
  const state: NewUpstreamState = {
    kind: 'new-upstream',
    branch,
    head: commit.id,
    start: start.id,
    layout,
    base,
    ...fields,
    origDirectory,
    resolutions: [],
    request,
  };
  return { kind: 'rebase', rebase: await withCauses(await planRebase(stack, state)), release, provenance };
}

export async function planNewUpstreamContinuation(workspace: Workspace): Promise<NewUpstreamPlan> {
  const state = requireState(workspace.repository.location, 'new-upstream');
  return { kind: 'rebase', rebase: await withCauses(await planContinuation(workspace, state)) };
}

async function withCauses(rebase: ReleaseRebase): Promise<ReleaseRebase> {
  return { ...rebase, patches: await withUpstreamCauses(rebase.stack, rebase.patches, rebase.state.upstreamRange) };
}

export async function describeNewUpstream({ reporter }: Workspace, plan: NewUpstreamPlan): Promise<void> {
  if (plan.kind === 'up-to-date')
    return reporter.info(`nothing to do: uscan finds no release newer than that of ${plan.version}`);
  const { rebase, release } = plan;
  for (const { name } of release?.origs ?? []) reporter.info(`would import ${name}`);
  if (plan.provenance) reporter.info(plan.provenance);
  const forecast = await withUpstreamCauses(rebase.stack, await forecastRebase(rebase), rebase.state.upstreamRange);
  for (const patch of forecast) reporter.info(describeRebasedPatch(patch));
  reporter.info(`would ${rebase.conflict ? 'stop at the first conflict' : `commit ${rebase.state.newVersion}`}`);
}

/** At a conflict it throws, and leaves the work for `planNewUpstreamContinuation`. */
export async function applyNewUpstream(workspace: Workspace, plan: NewUpstreamPlan): Promise<void> {
  if (plan.kind === 'up-to-date') return describeNewUpstream(workspace, plan);
  const { repository, reporter } = workspace;
  const { rebase, release } = plan;
  const { state, conflict } = rebase;
  if (release) installOrigs(reporter, state.origDirectory, release);
  for (const { name } of release?.origs ?? []) reporter.info(`imported ${name}`);
  if (plan.provenance) reporter.info(plan.provenance);
  if (conflict)
    return stopAtConflict(
      workspace,
      rebase,
      conflict,
      rebase.stack.isDiff ? 'every change outside debian/' : 'the patch',
    );

  const result = rebase.result ?? (await commitRelease(workspace, rebase));
  for (const patch of rebase.patches) reporter.info(describeRebasedPatch(patch));
  const refs = await otherRefs(workspace, rebase, result);
  const closing = `dgit ok: ${state.newVersion} is committed as ${shortId(result)}`;
  await finishRebase(repository, rebase, result, { refs, closing });
  reporter.info(closing);
}

async function commitRelease({ repository }: Workspace, rebase: ReleaseRebase): Promise<CommitId> {
  const { stack, patches } = rebase;
  const { newVersion, start, upstream: upstreamCommit, layout, branchFiles } = rebase.state;
  const signature = await userSignature(repository);
  const summary = `New upstream release ${splitVersion(newVersion).upstream}`;
  const items = Object.entries(CHANGELOG_ITEMS).flatMap(([wanted, item]) => {
    const names = patches.filter(({ status }) => status === wanted).map(({ name }) => name);
    return names.length > 0 && !stack.isDiff ? [`${item}: ${names.join(', ')}.`] : [];
  });
  const trailer = changelogTrailer(repository.programs.env, signature.author);
  const rebased = new Tree(repository.objects, rebase.tree);
  const tree = branchFiles ? await withDebian(branchFiles, rebased) : rebased;
  await editText(tree, 'debian/changelog', (text) =>
    withReleaseEntry(text, newVersion, [`${summary}.`, ...items], trailer),
  );
  const changed = patches.filter(({ status }) => status !== 'kept').map(describeRebasedPatch);
  const message = [summary, changed.join('\n'), ownCommitMark('new-upstream')].filter(Boolean).join('\n\n');
  return commitTree(tree, layout === 'bare' ? [start] : [start, upstreamCommit], signature, message);
}

/** The tag, the upstream branch and pristine-tar, which move together with the packaging branch. */
async function otherRefs(
  workspace: Workspace,
  { state, checkedOut }: ReleaseRebase,
  result: CommitId,
): Promise<RefUpdate[]> {
  const { repository } = workspace;
  const packaging = await readCommitTree(repository.objects, result);
  const conf = await readGbpConf(repository, packaging);
  const isStored = await usesPristineTar(repository, conf, state.layout);
  // Storing is slow, and is not begun for a release whose files cannot be checked out.
  if (isStored) await checkFiles(repository, { from: checkedOut, to: result });
  const refs = await withAnnotatedTags(repository, conf, state.upstreamRefs, () =>
    upstreamTagMessage(state.newVersion),
  );
  if (!isStored) return refs;
  const { source } = topEntry(parseChangelog(await readText(packaging, 'debian/changelog')));
  const origs = findOrigs(state.origDirectory, source, state.newVersion);
  return [...refs, ...(await storePristine(workspace, conf, origs, state.upstream))];
}
