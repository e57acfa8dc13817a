// What a forge has now.
import { withoutPassword } from '../../archive/url.ts';
import { commitId, objectId, type CommitId, type ObjectId } from '../../git/object.ts';
import { explain } from '../../system/error.ts';
import type { Programs } from '../../system/programs.ts';
import type { BranchTips } from './remote.ts';

export interface ForgeListing {
  readonly branches: BranchTips;
  /** What each tag leads to in the end, by its name without `refs/tags/`. */
  readonly tagTargets: ReadonlyMap<string, ObjectId>;
  readonly defaultBranch: string | undefined;
}

export async function listForge(programs: Programs, url: string): Promise<ForgeListing> {
  const args = ['ls-remote', '--symref', '--', url, 'HEAD', 'refs/heads/*', 'refs/tags/*'];
  const text = await programs.text('git', args, { replyFrom: withoutPassword(url) }).catch((error: unknown) => {
    const hint = 'Check the URL, the network and your access to that repository, and run the command again.';
    throw explain(error, `cannot read the repository ${withoutPassword(url)}`, hint);
  });
  const [branches, tagTargets] = [new Map<string, CommitId>(), new Map<string, ObjectId>()];
  // An annotated tag's line is followed by one for its target, whose name ends in ^{}.
  for (const [, id = '', kind, name = ''] of text.matchAll(/^([0-9a-f]{40})\trefs\/(heads|tags)\/([^^\n]+)/gm)) {
    if (kind === 'tags') tagTargets.set(name, objectId(id));
    else if (name !== 'HEAD') branches.set(name, commitId(id));
  }
  return { branches, tagTargets, defaultBranch: /^ref: refs\/heads\/(.+)\tHEAD$/m.exec(text)?.[1] };
}
