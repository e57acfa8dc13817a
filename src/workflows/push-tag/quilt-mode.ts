// The quilt mode for the tag.
import { UNRELEASED } from '../../debian/changelog.ts';
import { dep14TagName } from '../../debian/dep14.ts';
import { readTagMetadata } from '../../debian/dgit-marks.ts';
import { isAncestor } from '../../git/history.ts';
import { readRef, tagRef } from '../../git/refs.ts';
import { detectLayout } from '../../packaging/layout/detect.ts';
import { type RecordedMode, recordedMode } from '../../packaging/layout/history.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { isSplittingMode, parseQuiltMode, type QuiltMode } from '../../quilt/mode.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { silentReporter } from '../../system/reporter.ts';
import { describeModeEvidence } from '../../packaging/layout/layout.ts';
import { readTag } from '../../upload/upload-tag.ts';
import type { TagUpload } from './context.ts';
import { type Forge, tagOnForge } from './forge.ts';
import { problem } from './problems.ts';

type LastMode = Pick<RecordedMode, 'mode' | 'tag'>;

/** The mode of the last tagged release, if only the forge has that tag. */
async function modeOnForge(upload: TagUpload, forge: Forge): Promise<LastMode | undefined> {
  const { repository, distro } = upload.workspace;
  const [, ...earlier] = upload.revision.changelog.newestFirst();
  const name = earlier
    .flatMap(({ version, distribution }) => (distribution === UNRELEASED ? [] : dep14TagName(distro.nominal, version)))
    .find((each) => forge.listing.tagTargets.has(each));
  if (name === undefined || (await readRef(repository, tagRef(name)))) return undefined;
  const tag = await readTag(repository, await tagOnForge(upload, forge, name));
  if (!tag || !(await isAncestor(repository, tag.target, upload.revision.commit.id))) return undefined;
  const mode = parseQuiltMode(readTagMetadata(decodeBytes(tag.content)).quiltMode);
  return mode && { mode, tag: name };
}

/** `withOrigs` has the origs that the service would use, since the layout may show only beside those. */
export async function chooseQuiltMode(
  upload: TagUpload,
  withOrigs: Workspace,
  forge: Forge | undefined,
): Promise<QuiltMode> {
  const { request, workspace, revision, problems } = upload;
  const { repository, distro, reporter } = workspace;
  const [layout, fromForge, fromHere] = await Promise.all([
    detectLayout({ ...withOrigs, reporter: silentReporter }, revision, {
      quiltMode: request.quiltMode,
      splitView: 'always',
    }),
    forge && modeOnForge(upload, forge),
    recordedMode(repository, revision.commit.id, [distro.nominal]),
  ]);
  const { modeEvidence: evidence } = layout;
  const recorded = fromForge ?? fromHere;
  // A tag of push-source's can have a mode that the service lacks.
  const last = recorded?.mode === 'nocheck' || recorded?.mode === 'baredebian+tarball' ? undefined : recorded;

  if (['option', 'setting', 'forced-setting'].includes(evidence.kind)) {
    const { mode } = layout;
    if (mode === 'nocheck' || mode === 'baredebian+tarball') {
      throw new DgitError(`the service does not support --quilt=${mode}`, {
        hint: `Choose another mode, or upload without the service: dgit push-source --quilt=${mode}`,
      });
    }
    if (last && last.mode !== mode) {
      const message = `the quilt mode is ${mode}, from ${describeModeEvidence(evidence)}, but ${last.tag} has ${last.mode}`;
      problems.add(
        problem('changed-quilt-mode', message, `If the branch is kept as it was, use --quilt=${last.mode}.`),
      );
    }
    return mode;
  }
  // The files cannot tell the patches-applied modes apart.
  if (last && (fromForge || (layout.mode === 'linear' && !isSplittingMode(last.mode)))) {
    if (last.mode !== 'linear') reporter.info(`using --quilt=${last.mode}, from the tag ${last.tag}`);
    return last.mode;
  }
  if (layout.fault) {
    throw new DgitError('the quilt mode cannot be told without the orig', {
      hint: 'Name it, as in --quilt=gbp or --quilt=linear.',
    });
  }
  // The service has only the tag. If that is not the orig, the rehearsal says so.
  const mode = layout.mode === 'baredebian+tarball' ? 'baredebian' : layout.mode;
  if (mode !== 'linear') reporter.info(`using --quilt=${mode}, from ${describeModeEvidence(evidence)}`);
  return mode;
}
