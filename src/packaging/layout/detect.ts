// Decides a revision's layout and quilt mode: by the request, else by the settings, else from the branch itself.
import { configurationError } from '../../config/git-config.ts';
import {
  isSplittingMode,
  MODE_ALIASES,
  parseQuiltMode,
  QUILT_FORMAT,
  QUILT_MODES,
  type QuiltMode,
} from '../../quilt/mode.ts';
import { DgitError } from '../../system/error.ts';
import type { PackageRevision } from '../revision.ts';
import type { Workspace } from '../workspace.ts';
import { isOnPatchQueue } from './gbp-signs.ts';
import { inferMode } from './infer.ts';
import { BY_DEFAULT, byMode, type Decision, describeModeEvidence, type Layout } from './layout.ts';

export interface LayoutRequest {
  readonly quiltMode?: QuiltMode;
  /** `auto`, `always` or `never`. */
  readonly splitView?: string;
  /** A command's own mode, which comes before the settings. Only gbp-build's `gbp` has settings above it. */
  readonly commandMode?: QuiltMode;
  /** Whether the tag2upload service is building. */
  readonly forTag2upload?: boolean;
}

const FORCED_MODE = 'dgit.force.quilt-mode';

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

async function fromBranch(workspace: Workspace, revision: PackageRevision): Promise<Decision> {
  const decision = await inferMode(workspace, revision);
  if (decision.mode !== 'linear')
    workspace.reporter.info(`using --quilt=${decision.mode}, from ${describeModeEvidence(decision.modeEvidence)}`);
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
  if (needsSplit || when === 'always') return { ...decision, format, split: true };
  const mayBeQueue = format === QUILT_FORMAT && when !== 'never' && revision.isHead;
  return { ...decision, format, split: mayBeQueue && (await isOnPatchQueue(workspace.repository)) };
}
