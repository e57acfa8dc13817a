// Moves the package to a new upstream release: imports its origs, rebases the series onto them, and commits that.
import { existsSync } from 'node:fs';
import { withReleaseEntry } from '../../debian/changelog-writer.ts';
import { parseChangelog, topEntry } from '../../debian/changelog.ts';
import { ownCommitMark } from '../../debian/dgit-marks.ts';
import { splitVersion, type Version } from '../../debian/version.ts';
import { findOrigs } from '../../dsc/origs.ts';
import { PRISTINE_TAR_REFS, runPristineTar } from '../../dsc/pristine-tar.ts';
import { readCommitTree, userSignature } from '../../git/commit.ts';
import { shortId, type CommitId } from '../../git/object.ts';
import { checkFiles } from '../../git/operation/check-files.ts';
import { listRefs } from '../../git/refs.ts';
import { Tree } from '../../git/tree.ts';
import { watchRefs } from '../../git/undo-recorder.ts';
import { readGbpConf } from '../../packaging/gbp-conf.ts';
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
import type { Workspace } from '../../packaging/workspace.ts';
import { editText, readText } from '../../quilt/package-tree.ts';
import { commitTree } from '../../quilt/quilt-package.ts';
import { DgitError } from '../../system/error.ts';
import { scratchUntilExit } from '../../system/scratch.ts';
import { command } from '../../system/shell.ts';
import { changelogTrailer } from '../changelog/trailer.ts';
import { openBranch, openSeries, requireBranch, type SeriesRequest } from '../patches/open-series.ts';
import { importRelease } from './import.ts';
import { gatherOrigs, installOrigs, refuseOtherOrigs, type Release, type ReleaseRequest } from './origs.ts';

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
  | { readonly kind: 'rebase'; readonly rebase: ReleaseRebase; readonly release?: Release };

export async function planNewUpstream(workspace: Workspace, wanted: NewUpstreamRequest): Promise<NewUpstreamPlan> {
  const { repository, host, buildProductsDirectory: origDirectory } = workspace;
  const request = JSON.stringify(wanted.release);
  const earlier = readState(repository.location);
  // This very command was interrupted on its way to a conflict.
  if (earlier?.kind === 'new-upstream' && !earlier.conflict && earlier.request === request)
    return planNewUpstreamContinuation(workspace);

  const opened = await openBranch(workspace, wanted, { allowDiff: true });
  const { commit, entry } = opened.revision;
  const branch = await requireBranch(workspace);
  const stack = await openSeries(opened);
  // Origs that are to be kept are staged on the disk where they belong.
  const staging = scratchUntilExit(host.downloads === 'kept' ? origDirectory : repository.scratchParent);
  const release = await gatherOrigs(opened, wanted.release, staging);
  if (!release) return { kind: 'up-to-date', version: entry.version };
  await refuseOtherOrigs(origDirectory, entry.source, release);
  const { start, layout, base } = stack;
  const state: NewUpstreamState = {
    kind: 'new-upstream',
    branch,
    head: commit.id,
    start: start.id,
    layout,
    base,
    ...(await importRelease(opened, stack, release)),
    origDirectory,
    resolutions: [],
    request,
  };
  return { kind: 'rebase', rebase: await planRebase(stack, state), release };
}

export async function planNewUpstreamContinuation(workspace: Workspace): Promise<NewUpstreamPlan> {
  const state = requireState(workspace.repository.location, 'new-upstream');
  return { kind: 'rebase', rebase: await planContinuation(workspace, state) };
}

export async function describeNewUpstream({ reporter }: Workspace, plan: NewUpstreamPlan): Promise<void> {
  if (plan.kind === 'up-to-date')
    return reporter.info(`nothing to do: uscan finds no release newer than that of ${plan.version}`);
  const { rebase, release } = plan;
  for (const { name } of release?.origs ?? []) reporter.info(`would import ${name}`);
  for (const patch of await forecastRebase(rebase)) reporter.info(describeRebasedPatch(patch));
  reporter.info(`would ${rebase.conflict ? 'stop at the first conflict' : `commit ${rebase.state.newVersion}`}`);
}

/** At a conflict it throws, and leaves the work for `planNewUpstreamContinuation`. */
export async function applyNewUpstream(workspace: Workspace, plan: NewUpstreamPlan): Promise<void> {
  if (plan.kind === 'up-to-date') return describeNewUpstream(workspace, plan);
  const { repository, reporter } = workspace;
  const { rebase, release } = plan;
  const { state, conflict } = rebase;
  if (release) installOrigs(state.origDirectory, release);
  for (const { name } of release?.origs ?? []) reporter.info(`imported ${name}`);
  if (conflict) return stopAtConflict(workspace, rebase, conflict);

  const result = rebase.result ?? (await commitRelease(workspace, rebase));
  for (const patch of rebase.patches) reporter.info(describeRebasedPatch(patch));
  await storePristine(workspace, rebase, result);
  const closing = `dgit ok: ${state.newVersion} is committed as ${shortId(result)}`;
  await finishRebase(repository, rebase, result, { refs: state.upstreamRefs, closing });
  reporter.info(closing);
}

async function commitRelease({ repository }: Workspace, rebase: ReleaseRebase): Promise<CommitId> {
  const { stack, patches } = rebase;
  const { newVersion, start, upstream: upstreamCommit, layout } = rebase.state;
  const signature = await userSignature(repository);
  const summary = `New upstream release ${splitVersion(newVersion).upstream}`;
  const items = Object.entries(CHANGELOG_ITEMS).flatMap(([wanted, item]) => {
    const names = patches.filter(({ status }) => status === wanted).map(({ name }) => name);
    return names.length > 0 && !stack.isDiff ? [`${item}: ${names.join(', ')}.`] : [];
  });
  const trailer = changelogTrailer(repository.programs.env, signature.author);
  const tree = new Tree(repository.objects, rebase.tree);
  await editText(tree, 'debian/changelog', (text) =>
    withReleaseEntry(text, newVersion, [`${summary}.`, ...items], trailer),
  );
  const changed = patches.filter(({ status }) => status !== 'kept').map(describeRebasedPatch);
  const message = [summary, changed.join('\n'), ownCommitMark('new-upstream')].filter(Boolean).join('\n\n');
  return commitTree(tree, layout === 'bare' ? [start] : [start, upstreamCommit], signature, message);
}

/**
 * Stores the origs with pristine-tar. That comes before the branch moves, as afterwards no run would make up for an
 * interruption.
 */
async function storePristine(
  { repository, reporter }: Workspace,
  { state, checkedOut }: ReleaseRebase,
  result: CommitId,
): Promise<void> {
  const packaging = await readCommitTree(repository.objects, result);
  // A patches-applied tree may have only inherited its gbp.conf from the source package.
  const isAsked =
    state.layout !== 'applied' && (await readGbpConf(repository, packaging)).boolean('import-orig', 'pristine-tar');
  if (!isAsked && (await listRefs(repository, PRISTINE_TAR_REFS)).size === 0) return;
  // Nothing is stored for a release whose files cannot be checked out.
  await checkFiles(repository, { from: checkedOut, to: result });
  const { source } = topEntry(parseChangelog(await readText(packaging, 'debian/changelog')));
  const upstreamTree = await readCommitTree(repository.objects, state.upstream);
  for (const { name, path, component } of findOrigs(state.origDirectory, source, state.newVersion)) {
    const files = (await upstreamTree.entry(component ?? ''))?.id ?? state.upstream;
    const args = [...(existsSync(`${path}.asc`) ? ['-s', `${path}.asc`] : []), 'commit', path, files];
    try {
      await watchRefs(repository, ['refs/heads/pristine-tar'], () => runPristineTar(repository, args));
      reporter.info(`stored ${name} with pristine-tar`);
    } catch (error) {
      if (!(error instanceof DgitError)) throw error;
      reporter.warn(`${name} is not stored: ${error.message}\nTo try again: ${command`pristine-tar ${args}`}`);
    }
  }
}
