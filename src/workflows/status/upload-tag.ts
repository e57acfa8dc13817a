// Uploads by tag, which leave here well before the archive has them.
import { UNRELEASED } from '../../debian/changelog.ts';
import { compareVersions } from '../../debian/version.ts';
import { wasRequestSent } from '../../packaging/forge/tags.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { findUploadTag } from '../../upload/upload-tag.ts';
import type { ArchiveReport, NextStep, StatusReport, UploadTagReport } from './report.ts';

export interface TagUploads {
  /** The last release's tag, unless the archive has that version. */
  readonly waiting: UploadTagReport | null;
  /** Whether the last release before the one in hand was uploaded by tag. */
  readonly isUsual: boolean;
}

export async function surveyTagUploads(
  { repository, distro }: Workspace,
  { changelog, entry }: PackageRevision,
  archive: ArchiveReport | undefined,
): Promise<TagUploads> {
  const released = [];
  for (const each of changelog.newestFirst()) {
    if (each.distribution === UNRELEASED) continue;
    released.push({ version: each.version, tag: await findUploadTag(repository, distro.nominal, each.version) });
    if (each.version !== entry.version) break;
  }
  const isUsual = released.at(-1)?.tag !== undefined;
  const { version, tag } = released.find((each) => each.tag) ?? {};
  if (!version || !tag || (archive && compareVersions(archive.version, version) >= 0))
    return { waiting: null, isUsual };
  const isPushed = await wasRequestSent(repository, tag);
  return { waiting: { name: tag.name, version, commit: tag.target, isPushed }, isUsual };
}

/** `fetch` is the command that asks the archive. */
export function finishTagUpload(report: Omit<StatusReport, 'next'>, fetch: string): NextStep | undefined {
  const { uploadTag: tag, head } = report;
  if (tag?.version !== report.package.version) return undefined;
  if (!tag.isPushed) {
    return tag.commit === head
      ? { command: 'dgit push-tag', reason: `the forge has not been sent the signed tag ${tag.name}` }
      : {
          command: 'dgit push-tag --force=remake-tag',
          reason: `${tag.name} was not sent, and is on an earlier commit`,
        };
  }
  return tag.commit === head
    ? {
        command: fetch,
        reason: `once the tag2upload service has reported on ${tag.version}; if it refuses, use a new version`,
      }
    : { command: 'dgit changelog --increment', reason: `${tag.name} is pushed, so further changes need a new version` };
}
