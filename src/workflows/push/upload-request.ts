// An upload from here of a version whose DEP-14 tag asks the tag2upload service for an upload too.
import type { CommitId } from '../../git/object.ts';
import { notedTagNames, wasRequestSent } from '../../packaging/forge/tags.ts';
import { DgitError } from '../../system/error.ts';
import type { Dep14Policy } from '../../upload/dep14-tag.ts';
import { findUploadTag } from '../../upload/upload-tag.ts';
import type { Push } from './context.ts';

/**
 * Whether such a tag is to be replaced, as `dgit push-tag` signed it and has not sent it. If it were published with
 * this upload, it would ask for a second one on reaching the forge.
 */
export async function givesUpUploadByTag(
  { request, workspace: { repository, distro, reporter }, release, head }: Push,
  { wanted, reuse }: Dep14Policy,
  commit: CommitId,
): Promise<boolean> {
  if (request.source.tag2upload || reuse === 'must') return false;
  const tag = await findUploadTag(repository, distro.nominal, release.version);
  if (!tag) return false;
  const asks = `the tag ${tag.name} asks the tag2upload service for an upload`;
  if (await wasRequestSent(repository, tag)) {
    if (wanted && reuse === 'if-exists' && tag.target !== commit) {
      throw new DgitError(`${asks} of another commit, and a pushed tag is never moved`, {
        hint:
          tag.target === head
            ? 'This push would add commits to HEAD. To keep them off the branch, add --split-view=always.'
            : 'Add a changelog entry with a new version: dgit changelog --increment --release',
      });
    }
    reporter.warn(`${asks}. Unless the service has refused it, ${release.version} is being uploaded twice.`);
    return false;
  }
  if (!wanted || !(await notedTagNames(repository)).includes(tag.name)) return false;
  if (reuse !== 'if-exists') return true;
  throw new DgitError(`${asks}, and has not been seen to reach the forge`, {
    hint: 'To send it: dgit push-tag\nIf the forge lacks it, and you would rather upload from here, add --dep14tag-reuse=replace',
  });
}
