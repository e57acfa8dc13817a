// Which quilt mode applies, and whether the view is split.
import { configurationError } from '../../config/git-config.ts';
import { type Changelog, type ChangelogEntry, parseChangelog, topEntry } from '../../debian/changelog.ts';
import { splitWords } from '../../debian/text.ts';
import { origTree } from '../../dsc/origs.ts';
import { readCommit, type StoredCommit } from '../../git/commit.ts';
import { resolveRevision } from '../../git/refs.ts';
import { Tree } from '../../git/tree.ts';
import { unlessFaulty } from '../../quilt/effect.ts';
import { namesBesideDebian, readText } from '../../quilt/layout.ts';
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
import { readSeries, refuseVendorSeries } from '../../quilt/series.ts';
import type { Subject } from '../../quilt/subject.ts';
import { hasLayoutOf } from '../../quilt/view.ts';
import { DgitError } from '../../system/error.ts';
import type { Invocation } from '../invocation.ts';
import type { Session } from '../session.ts';
import { recoverComponents } from './components.ts';
import { type LocatedOrigs, requireOrigs } from './origs.ts';

export interface QuiltChoice {
  /** From HEAD's debian/source/format. */
  readonly format: string;
  readonly mode: QuiltMode;
  readonly split: boolean;
  /** Where the mode came from, to follow the word "from". */
  readonly evidence: string;
}

/** HEAD, as a package. */
export interface Packaged {
  readonly head: StoredCommit;
  readonly tree: Tree;
  readonly format: string;
  readonly changelog: Changelog;
  readonly entry: ChangelogEntry;
}

export async function readHead({ repository }: Session, revision = 'HEAD'): Promise<Packaged> {
  const id = await resolveRevision(repository, `${revision}^{commit}`);
  if (!id)
    throw new DgitError('this branch has no commit yet', { hint: 'Commit the package: git add -A && git commit' });
  const head = await readCommit(repository.objects, id);
  const tree = new Tree(repository.objects, head.tree);
  const [formatText, changelogText] = await Promise.all([
    readText(tree, 'debian/source/format'),
    readText(tree, 'debian/changelog'),
  ]);
  if (!changelogText)
    throw new DgitError('HEAD has no debian/changelog', { hint: 'Commit it: git add debian && git commit' });
  const changelog = parseChangelog(changelogText);
  const format = splitWords(formatText.split('\n', 1)[0] ?? '').join(' ') || '1.0';
  return { head, tree, format, changelog, entry: topEntry(changelog) };
}

/** A 3.0 (quilt) HEAD together with its origs. */
export async function openSubject(
  invocation: Invocation,
  session: Session,
  packaged: Packaged,
): Promise<{ subject: Subject; located: LocatedOrigs }> {
  const { head, tree, entry } = packaged;
  const { importer } = session;
  await refuseVendorSeries(tree, importer.vendors);
  const found = await requireOrigs(invocation, session, entry);
  const unpacked = await origTree(importer, found.origs);
  const located = (await recoverComponents(invocation, session, packaged, found, unpacked)) ?? found;
  const orig = located === found ? unpacked : await origTree(importer, located.origs);
  const force = invocation.options.force.has('unrepresentable');
  return { subject: { patcher: importer, head, entry, orig, force }, located };
}

type Found = Pick<QuiltChoice, 'mode' | 'evidence'>;

/** `defaultMode` is a command's own, which comes before the settings. */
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
  if (defaultMode) return { mode: defaultMode, evidence: "the command's default" };
  const forced = distro.config.get(FORCED_MODE);
  if (forced !== undefined) {
    const mode = parseQuiltMode(forced);
    if (mode) return { mode, evidence: `the setting ${FORCED_MODE}` };
    throw configurationError(`${FORCED_MODE} is "${forced}"`, `Set it to one of: ${QUILT_MODES.join(', ')}.`);
  }
  const configured = parseQuiltMode(distro.oneOf('quilt-mode', [...QUILT_MODES, ...MODE_ALIASES.keys()]));
  return configured && { mode: configured, evidence: 'the quilt-mode setting' };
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
      const then = await namesBesideDebian(new Tree(tree.objects, (await readCommit(tree.objects, commit)).tree));
      if ((await namesBesideDebian(tree)).some((name) => !then.includes(name))) return undefined;
    }
    return { mode, evidence: `the tag ${tag}` };
  }
  if (!(await tree.entry('debian/gbp.conf')) || (await readSeries(tree)).length === 0) return undefined;
  if ((await continuesDgitView(repository, head.id)) || !(await fits('gbp'))) return undefined;
  return { mode: 'gbp', evidence: 'debian/gbp.conf and the patches-unapplied tree' };
}
