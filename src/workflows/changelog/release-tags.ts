// The tags that say a version has been released.
import { mangleVersion } from '../../debian/dep14.ts';
import type { Version } from '../../debian/version.ts';
import { objectId, type ObjectId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import type { GbpConf } from '../../packaging/gbp-conf.ts';
import { debianTagName } from '../../packaging/gbp-tags.ts';

/** The commits that a version's tags are on: gbp's tag, and dgit's two for any distro. */
export type ReleaseTags = (version: Version) => ObjectId[];

export async function readReleaseTags(repository: Repository, conf: GbpConf, distro: string): Promise<ReleaseTags> {
  const listing = await repository.gitText(['show-ref', '--tags', '--dereference'], { allow: [1] });
  // An annotated tag's second line, with ^{}, has its commit.
  const tags = new Map(
    Array.from(listing.matchAll(/^(\w+) refs\/tags\/([^^\n]+)/gm), ([, id = '', name = '']) => [name, objectId(id)]),
  );
  const archives = [...tags.keys()].flatMap((name) => /^archive\/([^/]+)\//.exec(name)?.[1] ?? []);
  const prefixes = [...new Set([distro, 'debian', 'ubuntu', ...archives])].flatMap((each) => [each, `archive/${each}`]);
  return (version) =>
    [debianTagName(conf, 'dch', version), ...prefixes.map((prefix) => `${prefix}/${mangleVersion(version)}`)].flatMap(
      (name) => tags.get(name) ?? [],
    );
}
