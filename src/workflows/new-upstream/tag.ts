import { splitVersion, type Version } from '../../debian/version.ts';
import { userSignature } from '../../git/commit.ts';
import { commitId, type CommitId } from '../../git/object.ts';
import type { RefUpdate } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { writeSignedTag, writeTag } from '../../git/tag.ts';
import type { GbpConf } from '../../packaging/gbp-conf.ts';

const SIGNING_HINT =
  'gbp.conf has "sign-tags = True". Mend what is reported, and run the command again.\n' +
  'To use another key, set "keyid" in .git/gbp.conf; to do without, set "sign-tags = False" there.';

export function upstreamTagMessage(version: Version): string {
  return `Upstream version ${splitVersion(version).upstream}`;
}

/** The planned updates, with a tag object as gbp's imports make it in the place of each tag's commit. */
export async function withAnnotatedTags(
  repository: Repository,
  conf: GbpConf,
  updates: readonly RefUpdate[],
  messageFor: (commit: CommitId) => string,
): Promise<RefUpdate[]> {
  const annotate = async (update: RefUpdate): Promise<RefUpdate> => {
    const name = /^refs\/tags\/(.*)/.exec(update.ref)?.[1];
    if (name === undefined || !update.to) return update;
    const commit = commitId(update.to);
    const { committer: tagger } = await userSignature(repository);
    const tag = { name, commit, tagger, message: messageFor(commit) };
    if (!conf.boolean('import-orig', 'sign-tags')) return { ...update, to: writeTag(repository, tag) };
    const key = conf.get('import-orig', 'keyid');
    return { ...update, to: await writeSignedTag(repository, tag, { key, hint: SIGNING_HINT }) };
  };
  return Promise.all(updates.map(annotate));
}
