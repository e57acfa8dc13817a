// Carries the series over to the new origs, as far as the next conflict or to the end.
import { existsSync } from 'node:fs';
import { parseChangelog, topEntry } from '../../../debian/changelog.ts';
import { ownCommitMark } from '../../../debian/dgit-marks.ts';
import { splitVersion } from '../../../debian/version.ts';
import { findOrigs } from '../../../dsc/origs.ts';
import { PRISTINE_TAR_REFS, runPristineTar } from '../../../dsc/pristine-tar.ts';
import { readCommitTree } from '../../../git/commit.ts';
import { shortId, type ObjectId } from '../../../git/object.ts';
import { listRefs } from '../../../git/refs.ts';
import { Tree } from '../../../git/tree.ts';
import { watchRefs } from '../../../git/undo-recorder.ts';
import { userSignature } from '../../../git/user-identity.ts';
import { readGbpConf } from '../../../packaging/gbp-conf.ts';
import { presentConflict } from '../../../quilt/editing/conflict.ts';
import { comeBack, forgetState, saveState } from '../../../quilt/editing/excursion.ts';
import type { Rewritten } from '../../../quilt/editing/outcome.ts';
import { changelogTrailer, withReleaseEntry } from '../../../quilt/editing/release-entry.ts';
import { replay } from '../../../quilt/editing/replay.ts';
import { rewriteSeries } from '../../../quilt/editing/rewrite.ts';
import { effectOf, type Stack } from '../../../quilt/editing/stack.ts';
import { readState, type NewUpstreamState } from '../../../quilt/editing/state.ts';
import { editText, readText } from '../../../quilt/package-tree.ts';
import type { Patcher } from '../../../quilt/patch.ts';
import { commitTree } from '../../../quilt/quilt-package.ts';
import { DgitError } from '../../../system/error.ts';
import { abbreviateList } from '../../../system/reporter.ts';
import { shellQuote } from '../../../system/shell.ts';
import type { Invocation } from '../../invocation.ts';

type Fate = 'kept' | 'refreshed' | 'absorbed' | 'dropped' | 'conflicting';

const CHANGELOG_ITEMS: Partial<Record<Fate, string>> = {
  absorbed: 'Drop patches that upstream has taken',
  dropped: 'Drop patches',
  refreshed: 'Refresh patches',
};

/** What became of each patch, in the old order. One that was resolved to nothing is dropped rather than absorbed. */
function fatesOf({ outcomes }: Rewritten, { steps }: Stack, byHand: ReadonlyMap<string, unknown>): Map<string, Fate> {
  return new Map(
    steps.map(({ name }): [string, Fate] => {
      const fate = outcomes.find((outcome) => outcome.name === name)?.fate;
      if (fate === 'dropped') return [name, byHand.has(name) ? 'dropped' : 'absorbed'];
      return [name, fate === 'kept' ? 'kept' : 'refreshed'];
    }),
  );
}

function fateLines(fates: Iterable<readonly [string, Fate]>): string[] {
  return Array.from(fates, ([name, fate]) => `${fate.padEnd(11)} ${name}${fate === 'absorbed' ? ' (dropped)' : ''}`);
}

/** For a dry run. Each conflicting patch is left out, so a later one that builds on it conflicts too. */
export async function forecast({ reporter }: Invocation, stack: Stack, state: NewUpstreamState): Promise<void> {
  const resolutions = new Map(state.resolutions);
  const conflicting: string[] = [];
  for (;;) {
    const { patches, conflict } = await replay(stack.patcher.repository, state.newBase, stack.steps, resolutions);
    if (conflict) {
      conflicting.push(conflict.step.name);
      resolutions.set(conflict.step.name, effectOf(state.newBase, patches));
      continue;
    }
    const fates = fatesOf(await rewriteSeries(stack, patches, { base: state.newBase }), stack, resolutions);
    for (const name of conflicting) fates.set(name, 'conflicting');
    for (const line of fateLines(fates)) reporter.info(line);
    return reporter.info(
      `would ${conflicting.length > 0 ? 'stop at the first conflict' : `commit ${state.newVersion}`}`,
    );
  }
}

export async function carryOver(invocation: Invocation, stack: Stack, state: NewUpstreamState): Promise<void> {
  const { reporter } = invocation;
  const { repository } = stack.patcher;
  const resolutions = new Map(state.resolutions);
  const { patches, conflict } = await replay(repository, state.newBase, stack.steps, resolutions);
  // Also at a conflict, so that a resolution that no patch can hold is refused while it can still be mended.
  const rewritten = await rewriteSeries(stack, patches, { base: state.newBase, packaging: state.packaging });
  const fates = [...fatesOf(rewritten, stack, resolutions)];
  if (conflict) {
    const { step, paths } = conflict;
    await presentConflict(repository, state, effectOf(state.newBase, patches), step);
    const done = fates.slice(0, stack.steps.indexOf(step));
    for (const line of fateLines([...done, [step.name, 'conflicting']])) reporter.info(line);
    throw new DgitError(`${step.name} conflicts with the new upstream release in ${abbreviateList(paths)}`, {
      hint:
        'Resolve that, stage it with "git add", and then: dgit new-upstream --continue\n' +
        `To drop ${stack.isDiff ? 'every change outside debian/' : 'the patch'} instead: git reset --hard && dgit new-upstream --continue\n` +
        'To give up: dgit new-upstream --abort',
    });
  }
  const result = await commitRelease(stack, state, rewritten.tree, fates);
  for (const line of fateLines(fates)) reporter.info(line);
  if (readState(repository.location)) await saveState(repository, { ...state, result });
  await finish(invocation, stack.patcher, state, result);
}

async function commitRelease(
  { patcher: { repository }, isDiff }: Stack,
  { newVersion, start, upstream, layout }: NewUpstreamState,
  tree: Tree,
  fates: readonly (readonly [string, Fate])[],
): Promise<ObjectId> {
  const signature = await userSignature(repository);
  const summary = `New upstream release ${splitVersion(newVersion).upstream}`;
  const items = Object.entries(CHANGELOG_ITEMS).flatMap(([wanted, item]) => {
    const names = fates.filter(([, fate]) => fate === wanted).map(([name]) => name);
    return names.length > 0 && !isDiff ? [`${item}: ${names.join(', ')}.`] : [];
  });
  const trailer = changelogTrailer(repository.programs.env, signature.author);
  await editText(tree, 'debian/changelog', (text) =>
    withReleaseEntry(text, newVersion, [`${summary}.`, ...items], trailer),
  );
  const changed = fateLines(fates.filter(([, fate]) => fate !== 'kept')).join('\n');
  const message = [summary, changed, ownCommitMark('new-upstream')].filter(Boolean).join('\n\n');
  return commitTree(tree, layout === 'bare' ? [start] : [start, upstream], signature, message);
}

export async function finish(
  { reporter }: Invocation,
  patcher: Patcher,
  state: NewUpstreamState,
  result: ObjectId,
): Promise<void> {
  const { repository } = patcher;
  await comeBack(repository, state, result, 'dgit new-upstream', state.upstreamRefs);
  await storePristine(patcher, state, await readCommitTree(repository.objects, result));
  if (readState(repository.location)) await forgetState(repository);
  reporter.info(`dgit ok: ${state.newVersion} is committed as ${shortId(result)}`);
}

async function storePristine(
  { repository, reporter }: Patcher,
  state: NewUpstreamState,
  packaging: Tree,
): Promise<void> {
  // A patches-applied tree may have only inherited its gbp.conf from the source package.
  const isAsked =
    state.layout !== 'applied' && (await readGbpConf(repository, packaging)).boolean('import-orig', 'pristine-tar');
  if (!isAsked && (await listRefs(repository, PRISTINE_TAR_REFS)).size === 0) return;
  const { source } = topEntry(parseChangelog(await readText(packaging, 'debian/changelog')));
  const upstream = await readCommitTree(repository.objects, state.upstream);
  for (const { name, path, component } of findOrigs(state.origDirectory, source, state.newVersion)) {
    const files = (await upstream.entry(component ?? ''))?.id ?? state.upstream;
    const args = [...(existsSync(`${path}.asc`) ? ['-s', `${path}.asc`] : []), 'commit', path, files];
    try {
      await watchRefs(repository, ['refs/heads/pristine-tar'], () => runPristineTar(repository, args));
      reporter.info(`stored ${name} with pristine-tar`);
    } catch (error) {
      if (!(error instanceof DgitError)) throw error;
      reporter.warn(`${name} is not stored: ${error.message}\nTo try again: pristine-tar ${shellQuote(args)}`);
    }
  }
}
