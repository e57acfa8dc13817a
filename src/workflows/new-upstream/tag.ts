import { splitVersion } from '../../debian/version.ts';
import { userSignature } from '../../git/commit.ts';
import type { RefUpdate } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { writeSignedTag, writeTag } from '../../git/tag.ts';
import type { GbpConf } from '../../packaging/gbp-conf.ts';
import type { NewUpstreamState } from '../../packaging/rebase/state.ts';

const SIGNING_HINT =
  'gbp.conf has "sign-tags = True". Mend what is reported, and run the command again.\n' +
  'To use another key, set "keyid" in .git/gbp.conf; to do without, set "sign-tags = False" there.';

/** The planned updates, with a tag object as `gbp import-orig` makes it in the place of the commit. */
export async function withAnnotatedTag(
  repository: Repository,
  conf: GbpConf,
  { upstreamRefs, upstream: commit, newVersion }: NewUpstreamState,
): Promise<RefUpdate[]> {
  const annotate = async (update: RefUpdate): Promise<RefUpdate> => {
    const name = /^refs\/tags\/(.*)/.exec(update.ref)?.[1];
    if (name === undefined) return update;
    const { committer: tagger } = await userSignature(repository);
    const tag = { name, commit, tagger, message: `Upstream version ${splitVersion(newVersion).upstream}` };
    if (!conf.boolean('import-orig', 'sign-tags')) return { ...update, to: writeTag(repository, tag) };
    const key = conf.get('import-orig', 'keyid');
    return { ...update, to: await writeSignedTag(repository, tag, { key, hint: SIGNING_HINT }) };
  };
  return Promise.all(upstreamRefs.map(annotate));
}
