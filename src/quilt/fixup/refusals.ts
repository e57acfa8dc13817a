// Why a patches-applied branch cannot be fixed up, and what to do about it.
import { shortId, type TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateLines, abbreviateList } from '../../system/reporter.ts';
import { isOtherSidesPatch } from '../merged-series.ts';
import { holdsOnlyDebian, isGitignore } from '../package-tree.ts';
import { dropCommand, type SeriesStep, seriesSteps } from '../patched-tree.ts';
import { type QuiltPackage, treeOf } from '../quilt-package.ts';
import { PATCH_DIRECTORY, SERIES_PATH } from '../series.ts';
import type { Step } from './linearise.ts';
import type { Pending } from './pending.ts';
import type { MismatchedPatch, SeriesMismatch } from './series-mismatch.ts';

const NOT_LINEAR = 'quilt fixup cannot be linear';
const UNAPPLIED = `${NOT_LINEAR}: this is a patches-unapplied tree, as git-buildpackage keeps them`;
const KEEP_UNAPPLIED =
  'To keep it so, add --quilt=gbp (or --quilt=unapplied), or: git config dgit.default.quilt-mode gbp';
const MOST_LINES = 10;

const MISMATCH_TEXT: Record<MismatchedPatch['state'], string> = {
  unapplied: 'is in the series, but is not applied in HEAD',
  edited: 'was edited, but the upstream files in HEAD were not',
  dropped: 'was dropped from the series, but is still applied in HEAD',
};

/** Refuses a HEAD with only debian/, even in the modes that squash, whose patch would delete all of upstream. */
export async function refuseBareDebian(quiltPackage: QuiltPackage, { upstreamTree, baseline }: Pending): Promise<void> {
  if (!(await holdsOnlyDebian(treeOf(quiltPackage))) || upstreamTree === baseline.applied) return;
  const changes = await diffTrees(quiltPackage.patcher.repository.objects, baseline.orig, upstreamTree);
  if (changes.every(({ after }) => after)) return;
  throw new DgitError(`${NOT_LINEAR}: HEAD holds only debian/`, {
    hint: 'Add --quilt=baredebian if the upstream source is in a git tag, or else --quilt=baredebian+tarball.',
  });
}

/**
 * Refuses a commit made after "quilt pop -a". It looks like any change to upstream files, but its patch would cancel
 * the whole series. Reverts are allowed, and so is undoing a single patch, or the patches that fixup made.
 */
export async function refuseUnapplying(
  quiltPackage: QuiltPackage,
  { baseline, upstreamTree }: Pending,
  steps: readonly Step[] = [],
): Promise<void> {
  const { patcher } = quiltPackage;
  const differs = async (a: TreeId, b: TreeId): Promise<boolean> =>
    (await diffTrees(patcher.repository.objects, a, b, isGitignore)).length > 0;
  let culprit: Step | undefined;
  for (const step of steps.toReversed()) {
    if (await differs(baseline.orig, step.upstreamTree)) break;
    culprit = step;
  }
  if (!culprit || /^(?:Revert "|This reverts commit )/m.test(culprit.commit.message)) return;
  if (!(await differs(baseline.applied, upstreamTree))) return;
  const patches = await seriesSteps(patcher, baseline.orig, treeOf(quiltPackage));
  const isOwnWork = ({ name, content }: SeriesStep): boolean =>
    !name.startsWith('auto-') && !content.includes('\nX-Dgit-Generated: ');
  if (patches.filter(isOwnWork).length < 2) return;
  const id = shortId(culprit.commit.id);
  throw new DgitError(`${UNAPPLIED}: commit ${id} took back every patch in the series`, {
    hint:
      `${KEEP_UNAPPLIED}\nTo have the patches applied on this branch: git revert --no-edit ${id}\n` +
      `To ship upstream unchanged: git rm -r ${PATCH_DIRECTORY} && git commit`,
  });
}

export async function mismatchError(
  quiltPackage: QuiltPackage,
  { baseline, upstreamTree }: Pending,
  mismatches: readonly SeriesMismatch[],
): Promise<DgitError> {
  const patches = mismatches.flatMap((mismatch) => mismatch.patches);
  const lines = patches.map(({ name, state }) => `${name} ${MISMATCH_TEXT[state]}`);
  const details = abbreviateLines(
    lines.length > 0 ? lines : [`${SERIES_PATH} has an effect that HEAD does not`],
    MOST_LINES,
  );
  const fromOrig = await diffTrees(quiltPackage.patcher.repository.objects, baseline.orig, upstreamTree, isGitignore);
  if (fromOrig.length === 0 && baseline.applied !== baseline.orig) {
    return new DgitError(`${UNAPPLIED}:${details}`, {
      hint: `${KEEP_UNAPPLIED}\nTo have the patches applied on this branch: dgit --quilt=linear patches apply`,
    });
  }
  const since = mismatches[0]?.since;
  const unapplied = patches.find(({ state }) => state === 'unapplied');
  const { patcher, head } = quiltPackage;
  let mayUndo = true;
  for (const { name, state } of patches)
    mayUndo &&= state === 'dropped' || !(await isOtherSidesPatch(patcher.repository, head.id, name));
  const hints = [
    `To make the upstream files follow ${PATCH_DIRECTORY}: dgit patches apply`,
    mayUndo && unapplied && `To drop the patch instead: ${dropCommand(unapplied.name)}`,
    mayUndo &&
      since &&
      patches.some(({ state }) => state !== 'unapplied') &&
      `To take back the change to the patches instead: git restore -SW --source=${shortId(since)} ${PATCH_DIRECTORY} && git commit`,
  ];
  return new DgitError(`${NOT_LINEAR}: a new patch would undo a change to ${PATCH_DIRECTORY}:${details}`, {
    hint: hints.filter(Boolean).join('\n'),
  });
}

function differences({ baseline, upstreamTree, changes }: Pending): string {
  const paths = abbreviateList(changes.map(({ path }) => path));
  return `HEAD differs from the orig with the series applied in ${paths}.\nTo see how: git diff ${baseline.applied} ${upstreamTree}`;
}

export async function notLinearError(
  quiltPackage: QuiltPackage,
  pending: Pending,
  deadEnds: readonly string[],
): Promise<DgitError> {
  const hints = [
    differences(pending),
    'If those are your changes, --quilt=smash makes one patch of them all.',
    'If they are not, the orig tarballs may differ from the upstream source in git, or one may be missing.',
    pending.changes.every(({ path }) => isGitignore(path)) &&
      'For a branch kept with gbp or git-dpm, add --gbp or --dpm.',
    (await treeOf(quiltPackage).entry('.gitattributes')) &&
      'The tree has a .gitattributes, which can make git change files; "dgit setup-gitattributes" stops that.',
  ];
  return new DgitError(
    `${NOT_LINEAR}: no commit in HEAD's history matches the orig with the series applied. Stopped at:${abbreviateLines(deadEnds, MOST_LINES)}`,
    { hint: hints.filter(Boolean).join('\n') },
  );
}

export function outOfDateError(pending: Pending): DgitError {
  const binaries = `include-binaries does not list ${abbreviateList([...pending.binaries.keys()])}.`;
  return new DgitError(
    `quilt fixup is needed, but --quilt=nofix forbids it\n${pending.changes.length > 0 ? differences(pending) : binaries}`,
    { hint: 'Make the patches: dgit --quilt=linear quilt-fixup' },
  );
}
