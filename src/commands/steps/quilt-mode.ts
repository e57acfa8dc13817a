// Which quilt mode applies, and whether the view is split.
import { configurationError } from '../../config/git-config.ts';
import { readCommitTree } from '../../git/commit.ts';
import { unlessFaulty } from '../../quilt/effect.ts';
import { namesBesideDebian } from '../../quilt/layout.ts';
import {
  isBareDebianMode,
  isSplittingMode,
  MODE_ALIASES,
  parseQuiltMode,
  QUILT_FORMAT,
  QUILT_MODES,
  type QuiltMode,
} from '../../quilt/mode.ts';
import { continuesDgitView, recordedMode } from '../../quilt/remembered-mode.ts';
import { readSeries } from '../../quilt/series.ts';
import { hasLayoutOf } from '../../quilt/view/view.ts';
import { DgitError } from '../../system/error.ts';
import type { Invocation } from '../invocation.ts';
import type { Session } from '../session.ts';
import { readHead, type Packaged } from './head.ts';
import { openSubject } from './subject.ts';

export interface QuiltChoice {
  /** From HEAD's debian/source/format. */
  readonly format: string;
  readonly mode: QuiltMode;
  readonly split: boolean;
  /** Where the mode came from, to follow the word "from". */
  readonly evidence: string;
}

type Found = Pick<QuiltChoice, 'mode' | 'evidence'>;

/** `defaultMode` is a command's own, which comes before the settings. Only gbp-build's `gbp` has settings above it. */
export async function chooseQuiltMode(
  invocation: Invocation,
  session: Session,
  defaultMode?: QuiltMode,
): Promise<QuiltChoice> {
  const packaged = await readHead(session);
  const { format } = packaged;
  const given = givenMode(invocation, session, defaultMode);
  const remembered =
    !given && format === QUILT_FORMAT ? await rememberedMode(invocation, session, packaged) : undefined;
  const { mode, evidence } = given ?? remembered ?? { mode: 'linear', evidence: 'the default' };
  if (remembered && mode !== 'linear') invocation.reporter.info(`using --quilt=${mode}, from ${evidence}`);

  if (mode === 'baredebian+tarball' && format === QUILT_FORMAT && invocation.options.tag2uploadBuilderMode) {
    throw new DgitError(`--quilt=${mode} cannot be used with tag2upload, which takes the upstream source from git`, {
      hint: 'Tag the upstream source, and use --quilt=baredebian.',
    });
  }

  const when = invocation.options.splitView ?? configuredSplitView(session);
  const needsSplit = format === QUILT_FORMAT && isSplittingMode(mode);
  if (needsSplit && when === 'never') {
    throw new DgitError(`--quilt=${mode} needs split view, but that is set to never`, {
      hint: 'Add --split-view=auto, or use --quilt=linear on a patches-applied branch.',
    });
  }
  return { format, mode, evidence, split: needsSplit || when === 'always' };
}

function configuredSplitView({ distro }: Session): string | undefined {
  const choices = ['auto', 'always', 'never'];
  return choices.find((when) => when === distro.get('split-view-newer')) ?? distro.oneOf('split-view', choices);
}

const FORCED_MODE = 'dgit.force.quilt-mode';

function givenMode(
  { options }: Invocation,
  { distro }: Session,
  defaultMode: QuiltMode | undefined,
): Found | undefined {
  const typed = parseQuiltMode(options.quiltMode);
  if (typed) return { mode: typed, evidence: 'the command line' };
  const own = defaultMode && { mode: defaultMode, evidence: "the command's default" };
  if (own && defaultMode !== 'gbp') return own;
  const forced = distro.config.get(FORCED_MODE);
  if (forced !== undefined) {
    const mode = parseQuiltMode(forced);
    if (mode) return { mode, evidence: `the setting ${FORCED_MODE}` };
    throw configurationError(`${FORCED_MODE} is "${forced}"`, `Set it to one of: ${QUILT_MODES.join(', ')}.`);
  }
  const key = own ? 'quilt-mode-gbp' : 'quilt-mode';
  const configured = parseQuiltMode(distro.oneOf(key, [...QUILT_MODES, ...MODE_ALIASES.keys()]));
  return configured ? { mode: configured, evidence: `the ${key} setting` } : own;
}

async function rememberedMode(
  invocation: Invocation,
  session: Session,
  packaged: Packaged,
): Promise<Found | undefined> {
  const { repository, distro } = session;
  const { head, tree } = packaged;
  // What is wrong with the origs or the series is for fixup to say; not every command needs them.
  const fits = async (mode: QuiltMode): Promise<boolean | undefined> =>
    unlessFaulty(openSubject(invocation, session, packaged).then(({ subject }) => hasLayoutOf(subject, mode)));

  const record = await recordedMode(repository, head.id, [distro.nominal, 'debian']);
  if (record) {
    const { mode, tag, commit, isOwnView } = record;
    // These two say how one upload was made, and nothing about the branch.
    if (mode === 'nocheck' || mode === 'nofix' || (await continuesDgitView(repository, head.id, commit)))
      return undefined;
    // The maintainer and whoever clones both go on from such a commit, and only what they do next tells them apart.
    if (isOwnView && !(isSplittingMode(mode) && (await fits(mode)))) return undefined;
    if (isBareDebianMode(mode)) {
      // A branch that has since taken in upstream's files would have its changes to them left out.
      const then = await namesBesideDebian(await readCommitTree(tree.objects, commit));
      if ((await namesBesideDebian(tree)).some((name) => !then.includes(name))) return undefined;
    }
    return { mode, evidence: `the tag ${tag}` };
  }
  if (!(await tree.entry('debian/gbp.conf')) || (await readSeries(tree)).length === 0) return undefined;
  if ((await continuesDgitView(repository, head.id)) || !(await fits('gbp'))) return undefined;
  return { mode: 'gbp', evidence: 'debian/gbp.conf and the patches-unapplied tree' };
}
