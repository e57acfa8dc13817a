import type { Distro } from '../config/distro.ts';
import { shortId, type CommitId, type ObjectId } from '../git/object.ts';
import type { Repository } from '../git/repository.ts';
import { DgitError } from '../system/error.ts';
import { command } from '../system/shell.ts';
import { parseTag, type Tag } from './tags.ts';

const REUSE_RULES = ['must', 'if-exists', 'replace-unsuitable', 'replace'] as const;

export interface Dep14Policy {
  readonly wanted: boolean;
  readonly reuse: string;
  readonly verify: boolean;
}

/** What the command line leaves open, the distro's settings decide. Split view always has the tag. */
export function dep14Policy(distro: Distro, split: boolean, given: Partial<Dep14Policy>): Dep14Policy {
  return {
    wanted: split || (given.wanted ?? distro.oneOf('dep14tag', ['want', 'no', 'always']) !== 'no'),
    reuse: given.reuse ?? distro.oneOf('dep14tag-reuse', REUSE_RULES) ?? 'if-exists',
    verify: given.verify ?? distro.boolean('dep14tag-verify', false),
  };
}

/** The tag, or why it cannot be pushed. */
async function examine(
  repository: Repository,
  name: string,
  id: ObjectId,
  commit: CommitId,
  verify: boolean,
): Promise<Tag | string> {
  const object = await repository.objects.find(id);
  if (object?.type !== 'tag') return 'it is not an annotated tag';
  const tag = parseTag(object.content);
  if (tag.target !== commit) return `it is on ${shortId(tag.target)}, not on ${shortId(commit)}`;
  if (tag.name !== name) return `it calls itself ${tag.name}`;
  if (!verify) return tag;
  const { status, stderr } = await repository.git(['verify-tag', id], { allow: [1] });
  return status === 0 ? tag : `its signature cannot be verified: ${stderr.trim()}`;
}

/** The existing DEP-14 tag, if it is to be pushed as it is for `commit`. */
export async function reusableDep14Tag(
  repository: Repository,
  { wanted, reuse, verify }: Dep14Policy,
  name: string,
  existing: ObjectId | undefined,
  commit: CommitId,
): Promise<Tag | undefined> {
  if (!wanted || reuse === 'replace') return undefined;
  if (existing === undefined) {
    if (reuse !== 'must') return undefined;
    throw new DgitError(`the DEP-14 tag ${name} does not exist, and dep14tag-reuse is "must"`, {
      hint: `Make it: ${command`git tag -s ${name}`}`,
    });
  }
  const verdict = await examine(repository, name, existing, commit, verify);
  if (typeof verdict !== 'string') return verdict;
  if (reuse === 'replace-unsuitable') return undefined;
  throw new DgitError(`the existing DEP-14 tag ${name} is unsuitable: ${verdict}`, {
    hint: 'To have a new one made in its place, use --dep14tag-reuse=replace-unsuitable.',
  });
}
