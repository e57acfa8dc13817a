// The tags of a package's releases, and which of them the forge is still to get.
import { UNRELEASED, type Changelog } from '../../debian/changelog.ts';
import { archiveTagName, dep14TagName } from '../../debian/dep14.ts';
import { asksForUpload } from '../../debian/dgit-marks.ts';
import { splitVersion, type Version } from '../../debian/version.ts';
import { objectId, type CommitId, type ObjectId } from '../../git/object.ts';
import { listRefs, readRef, refName, type RefName, type RefUpdate } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { decodeBytes } from '../../system/bytes.ts';
import type { GbpConf } from '../gbp-conf.ts';
import { configuredTagName, debianTagName } from '../gbp-tags.ts';
import { upstreamTagNames } from '../upstream-tag.ts';

/** git keeps no record of a remote's tags. So an upload notes its tags here, until the forge is seen to have them. */
const UNPUSHED = 'refs/dgit-ts/unpushed-tags-1/';

/** The tag that `dgit push-tag` last saw on the forge. No tracking ref shows that, if it went without a branch. */
const SENT_REQUEST = refName('refs/dgit-ts/sent-upload-tag-1');

export interface LocalTag {
  /** Without `refs/tags/`. */
  readonly name: string;
  readonly id: ObjectId;
  /** What it tags, or `id` again if it is not annotated. */
  readonly target: ObjectId;
}

export type LocalTags = ReadonlyMap<string, LocalTag>;

export async function listLocalTags(repository: Repository, mergedInto?: CommitId): Promise<LocalTags> {
  const format = '--format=%(refname:strip=2) %(objectname) %(*objectname)';
  const filter = mergedInto ? [`--merged=${mergedInto}`] : [];
  const text = await repository.gitText(['for-each-ref', format, ...filter, 'refs/tags']);
  return new Map(
    Array.from(text.matchAll(/^(\S+) (\w+) (\w*)$/gm), ([, name = '', id = '', target]) => [
      name,
      { name, id: objectId(id), target: objectId(target || id) },
    ]),
  );
}

function unpushedRef(name: string): RefName {
  return refName(UNPUSHED + name);
}

export function noteUnpushedTags(tags: readonly Pick<LocalTag, 'name' | 'id'>[]): RefUpdate[] {
  return tags.map(({ name, id }) => ({ ref: unpushedRef(name), from: 'any', to: id }));
}

export function forgetUnpushedTags(names: readonly string[]): RefUpdate[] {
  return names.map((name) => ({ ref: unpushedRef(name), from: 'any', to: undefined }));
}

/** The names of the tags that uploads made here have noted. */
export async function notedTagNames(repository: Repository): Promise<string[]> {
  return Array.from((await listRefs(repository, [UNPUSHED])).keys(), (ref) => ref.slice(UNPUSHED.length));
}

export function noteSentRequest({ name, id }: Pick<LocalTag, 'name' | 'id'>): RefUpdate[] {
  return [{ ref: SENT_REQUEST, from: 'any', to: id }, ...forgetUnpushedTags([name])];
}

/** Whether the forge has a tag that asks for an upload, as far as is known here. git-debpush's went with its branch. */
export async function wasRequestSent(repository: Repository, { name, id, target }: LocalTag): Promise<boolean> {
  const [sent, noted, onForge] = await Promise.all([
    readRef(repository, SENT_REQUEST),
    notedTagNames(repository),
    repository.gitText(['for-each-ref', '--count=1', `--contains=${target}`, 'refs/remotes']),
  ]);
  return sent === id || (!noted.includes(name) && onForge !== '');
}

/** Those of the tags that ask the tag2upload service for an upload. */
export async function uploadRequests({ objects }: Repository, tags: readonly LocalTag[]): Promise<LocalTag[]> {
  const found = await Promise.all(tags.map(({ id }) => objects.find(id)));
  return tags.filter((_, index) => found[index]?.type === 'tag' && asksForUpload(decodeBytes(found[index].content)));
}

export interface TaggedRelease {
  readonly version: Version;
  /** Those on the maintainer's commit: gbp's `debian-tag` and the DEP-14 tags. */
  readonly maintainerTags: readonly LocalTag[];
  readonly archiveTags: readonly LocalTag[];
}

export function tagsOfRelease({ maintainerTags, archiveTags }: TaggedRelease): LocalTag[] {
  return [...maintainerTags, ...archiveTags];
}

/** A version's `debian-tag`, as each gbp command that makes or sends it would name it. */
export function gbpTagNames(conf: GbpConf, version: Version): string[] {
  return (['push', 'tag', 'buildpackage'] as const).map((command) => debianTagName(conf, command, version));
}

/** Each released entry of the changelog, the newest first, with the tags that it has here. */
export function taggedReleases(tags: LocalTags, conf: GbpConf, changelog: Changelog, distro: string): TaggedRelease[] {
  const uploadedTo = [...tags.keys()].flatMap((name) => /^archive\/([^/]+)\//.exec(name)?.[1] ?? []);
  const distros = [...new Set([distro, ...uploadedTo])];
  const existing = (names: readonly string[]): LocalTag[] =>
    [...new Set(names)].flatMap((name) => tags.get(name) ?? []);
  const versions = changelog.entries.flatMap((entry) => (entry.distribution === UNRELEASED ? [] : [entry.version]));
  return Array.from(new Set(versions), (version) => {
    const dep14 = distros.map((name) => dep14TagName(name, version));
    return {
      version,
      maintainerTags: existing([...gbpTagNames(conf, version), ...dep14]),
      archiveTags: existing(distros.map((name) => archiveTagName(name, version))),
    };
  });
}

/** The tags here of a version's upstream release. A native package has none. */
export function upstreamTagsOf(tags: LocalTags, conf: GbpConf, version: Version): LocalTag[] {
  const { upstream, revision } = splitVersion(version);
  if (!revision) return [];
  const forPush = configuredTagName(conf, 'push', 'upstream-tag', upstream);
  const groups = [forPush ? [forPush] : [], ...upstreamTagNames(conf, version)];
  return groups.map((names) => names.flatMap((name) => tags.get(name) ?? [])).find((found) => found.length > 0) ?? [];
}
