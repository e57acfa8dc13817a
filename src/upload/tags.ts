import { archiveTagName, dep14TagName } from '../debian/dep14.ts';
import { maintainerTagNote, tagMetadataLine, archiveTagTitle } from '../debian/dgit-marks.ts';
import { hashObject, isCommitId, type CommitId, type ObjectId } from '../git/object.ts';
import { compareBytes, decodeBytes, encodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import type { Release } from './release.ts';

/** An annotated tag object. */
export interface Tag {
  /** Without `refs/tags/`. */
  readonly name: string;
  readonly id: ObjectId;
  readonly target: CommitId;
  readonly content: Buffer;
}

export function parseTag(content: Buffer): Tag {
  const [, target = '', name] = /^object (.*)\ntype .*\ntag (.*)\n/.exec(decodeBytes(content)) ?? [];
  const id = hashObject('tag', content);
  if (name === undefined || !isCommitId(target))
    throw new DgitError(`the git tag object ${id} is malformed`, { hint: 'Have the tag made again.' });
  return { name, id, target, content };
}

/** Gives the detached, armoured signature of a tag's text. */
export type TagSigner = (text: Buffer) => Promise<Buffer>;

export async function makeTag(
  {
    name,
    target,
    tagger,
    message,
  }: Pick<Tag, 'name' | 'target'> & { readonly tagger: string; readonly message: string },
  sign: TagSigner | undefined,
): Promise<Tag> {
  const text = encodeBytes(`object ${target}\ntype commit\ntag ${name}\ntagger ${tagger}\n\n${message}`);
  return parseTag(sign ? Buffer.concat([text, await sign(text)]) : text);
}

/** What the tags of a push are about. */
export interface TaggedPush {
  readonly release: Release;
  readonly canonicalSuite: string;
  readonly commit: CommitId;
  /** The user's own commit, in split view only. */
  readonly maintainerView: CommitId | undefined;
  readonly format: string;
  readonly quiltMode: string;
  /** When history is rewritten, what the server had, by ref name without `refs/`. */
  readonly previously: ReadonlyMap<string, ObjectId>;
  readonly makesDep14Tag: boolean;
}

/** What the signer declares in them. */
export interface TagTerms {
  readonly distro: string;
  readonly deliberately: readonly string[];
}

export interface PushTags {
  readonly archive: Tag;
  readonly dep14: Tag | undefined;
}

function metadata(push: TaggedPush, { distro, deliberately }: TagTerms): string {
  const { maintainerView, format, quiltMode, previously } = push;
  const items = [
    `distro=${distro}`,
    maintainerView ? 'split' : 'no-split',
    ...(format === '3.0 (quilt)' ? [`--quilt=${quiltMode}`] : []),
    ...deliberately,
  ];
  const replaced = [...previously].sort(([a], [b]) => compareBytes(a, b)).map(([ref, id]) => `previously:${ref}=${id}`);
  return [items, ...replaced.map((item) => [item])].map(tagMetadataLine).join('');
}

export async function makeTags(push: TaggedPush, terms: TagTerms, sign: TagSigner): Promise<PushTags> {
  const { release, commit, maintainerView, makesDep14Tag } = push;
  const make = (name: string, target: CommitId, message: string): Promise<Tag> =>
    makeTag({ name, target, tagger: release.identity, message }, sign);
  const archiveName = archiveTagName(terms.distro, release.version);
  const dep14Name = dep14TagName(terms.distro, release.version);
  const title = `${release.source} release ${release.version} for ${release.suite} (${push.canonicalSuite})`;
  const declared = metadata(push, terms);
  const message = `${archiveTagTitle(title)}\n\n${declared}`;

  if (maintainerView && makesDep14Tag) {
    const origin = maintainerTagNote(push.quiltMode);
    const dep14 = await make(dep14Name, maintainerView, `${title}\n\n${origin}\n\n${declared}`);
    return {
      archive: await make(archiveName, commit, message + tagMetadataLine([`split-maint-view-tag=${dep14.id}`])),
      dep14,
    };
  }
  const archive = await make(archiveName, commit, message);
  return { archive, dep14: makesDep14Tag ? await make(dep14Name, commit, message) : undefined };
}
