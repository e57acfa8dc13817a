// Decides a revision's layout and quilt mode, from the first of these that says: the request, the settings, the
// maintainer's last tag, and a gbp.conf in a tree that fits it. The files alone never decide, since a
// patches-unapplied tree with one patch looks just like a patches-applied one in which that patch was reverted.
import { configurationError } from '../../config/git-config.ts';
import { readCommitTree } from '../../git/commit.ts';
import {
  isBareDebianMode,
  isSplittingMode,
  MODE_ALIASES,
  parseQuiltMode,
  QUILT_FORMAT,
  QUILT_MODES,
  type QuiltMode,
} from '../../quilt/mode.ts';
import { namesBesideDebian } from '../../quilt/package-tree.ts';
import { PatchError } from '../../quilt/patch.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { readSeries } from '../../quilt/series.ts';
import { DgitError } from '../../system/error.ts';
import { GBP_CONF } from '../gbp-conf.ts';
import { openQuiltPackage } from '../origs/quilt-package.ts';
import type { PackageRevision } from '../revision.ts';
import type { Workspace } from '../workspace.ts';
import { filesFitMode } from './files.ts';
import { continuesDgitView, recordedMode, type RecordedMode } from './history.ts';
import { describeModeEvidence, type Layout, layoutOfMode, type ModeEvidence } from './layout.ts';

export interface LayoutRequest {
  readonly quiltMode?: QuiltMode;
  /** `auto`, `always` or `never`. */
  readonly splitView?: string;
  /** A command's own mode, which comes before the settings. Only gbp-build's `gbp` has settings above it. */
  readonly commandMode?: QuiltMode;
  /** Whether the tag2upload service is building. */
  readonly forTag2upload?: boolean;
}

type Decision = Omit<Layout, 'format' | 'split'>;

const FORCED_MODE = 'dgit.force.quilt-mode';

function byMode(mode: QuiltMode, modeEvidence: ModeEvidence): Decision {
  return { ...layoutOfMode(mode), mode, modeEvidence };
}

const BY_DEFAULT = byMode('linear', { kind: 'default' });

function fromRequestOrSettings({ distro }: Workspace, { quiltMode, commandMode }: LayoutRequest): Decision | undefined {
  if (quiltMode) return byMode(quiltMode, { kind: 'option' });
  const own = commandMode && byMode(commandMode, { kind: 'command' });
  if (own && commandMode !== 'gbp') return own;
  const forced = distro.config.get(FORCED_MODE);
  if (forced !== undefined) {
    const mode = parseQuiltMode(forced);
    if (mode) return byMode(mode, { kind: 'forced-setting', key: FORCED_MODE });
    throw configurationError(`${FORCED_MODE} is "${forced}"`, `Set it to one of: ${QUILT_MODES.join(', ')}.`);
  }
  const key = own ? 'quilt-mode-gbp' : 'quilt-mode';
  const configured = parseQuiltMode(distro.oneOf(key, [...QUILT_MODES, ...MODE_ALIASES.keys()]));
  return configured ? byMode(configured, { kind: 'setting', key }) : own;
}

/** Gives `decision` if the upstream files are as `mode` expects. If they cannot be compared, the layout is unknown. */
async function ifFilesFit(
  workspace: Workspace,
  revision: PackageRevision,
  mode: QuiltMode,
  decision: Decision,
): Promise<Decision> {
  try {
    const { quiltPackage } = await openQuiltPackage(workspace, revision);
    return (await filesFitMode(quiltPackage, mode)) ? decision : BY_DEFAULT;
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    // Files cannot equal the result of a series that does not apply.
    if (error.cause instanceof PatchError) return BY_DEFAULT;
    return { ...BY_DEFAULT, name: 'unknown', evidence: { kind: 'no-orig' }, fault: error };
  }
}

async function fromTag(workspace: Workspace, revision: PackageRevision, record: RecordedMode): Promise<Decision> {
  const { mode, tag, commit, isOwnView } = record;
  // These two say how one upload was made, and nothing about the branch.
  if (mode === 'nocheck' || mode === 'nofix') return BY_DEFAULT;
  if (await continuesDgitView(workspace.repository, revision, commit)) return BY_DEFAULT;
  if (isBareDebianMode(mode)) {
    // If the branch has since taken in upstream's files, this mode would leave out its changes to them.
    const then = await namesBesideDebian(await readCommitTree(revision.tree.objects, commit));
    if ((await namesBesideDebian(revision.tree)).some((name) => !then.includes(name))) return BY_DEFAULT;
  }
  const decision = byMode(mode, { kind: 'tag', tag });
  if (!isOwnView) return decision;
  // A clone starts at this very commit too, so only the files show whether the maintainer's layout was kept.
  return isSplittingMode(mode) ? ifFilesFit(workspace, revision, mode, decision) : BY_DEFAULT;
}

/** An unreadable series counts as listing patches. Whoever applies it reports the fault; `dgit clean` need not. */
async function listsPatches({ tree }: PackageRevision): Promise<boolean> {
  return (await unlessFaulty(readSeries(tree)))?.length !== 0;
}

async function fromGbpConf(workspace: Workspace, revision: PackageRevision): Promise<Decision> {
  const { tree } = revision;
  // A source package ships its gbp.conf, so every import has it.
  if (!(await tree.entry(GBP_CONF)) || (await continuesDgitView(workspace.repository, revision))) return BY_DEFAULT;
  if (await listsPatches(revision)) return ifFilesFit(workspace, revision, 'gbp', byMode('gbp', { kind: 'gbp-conf' }));
  // With no patches there is nothing to convert, so the branch is its own dgit view, as it is for dgit.
  const unpatched: Decision = { ...BY_DEFAULT, name: 'unapplied', evidence: { kind: 'gbp-conf-without-patches' } };
  return ifFilesFit(workspace, revision, 'gbp', unpatched);
}

async function fromBranch(workspace: Workspace, revision: PackageRevision): Promise<Decision> {
  const { repository, distro, reporter } = workspace;
  const record = await recordedMode(repository, revision.commit.id, [distro.nominal, 'debian']);
  const tagged = record && (await fromTag(workspace, revision, record));
  // If the tag settles no mode and there are no patches yet, gbp.conf may still say how the first is to be kept.
  const isOpen = !tagged || (tagged === BY_DEFAULT && !(await listsPatches(revision)));
  const decision = isOpen ? await fromGbpConf(workspace, revision) : tagged;
  if (decision.mode !== 'linear')
    reporter.info(`using --quilt=${decision.mode}, from ${describeModeEvidence(decision.modeEvidence)}`);
  return decision;
}

function configuredSplitView({ distro }: Workspace): string | undefined {
  const choices = ['auto', 'always', 'never'];
  return choices.find((when) => when === distro.get('split-view-newer')) ?? distro.oneOf('split-view', choices);
}

/** Decides the layout. That may need the origs, which are then obtained as `host.downloads` says. */
export async function detectLayout(
  workspace: Workspace,
  revision: PackageRevision,
  request: LayoutRequest = {},
): Promise<Layout> {
  const { format } = revision;
  const given = fromRequestOrSettings(workspace, request);
  const decision: Decision =
    format === QUILT_FORMAT
      ? (given ?? (await fromBranch(workspace, revision)))
      : { ...(given ?? BY_DEFAULT), name: 'plain', evidence: { kind: 'format', format } };
  const { mode } = decision;
  if (mode === 'baredebian+tarball' && format === QUILT_FORMAT && request.forTag2upload) {
    throw new DgitError(`--quilt=${mode} cannot be used with tag2upload, which takes the upstream source from git`, {
      hint: 'Tag the upstream source, and use --quilt=baredebian.',
    });
  }

  const when = request.splitView ?? configuredSplitView(workspace);
  const needsSplit = format === QUILT_FORMAT && isSplittingMode(mode);
  if (needsSplit && when === 'never') {
    throw new DgitError(`--quilt=${mode} needs split view, but that is set to never`, {
      hint: 'Add --split-view=auto, or use --quilt=linear on a patches-applied branch.',
    });
  }
  return { ...decision, format, split: needsSplit || when === 'always' };
}
