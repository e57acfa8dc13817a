// With components, gbp stores the main orig against upstream's tree without their directories. No commit has that tree,
// so a clone lacks it, and pristine-tar cannot give the orig back until it has been written again.
import { parseOrigName } from '../../debian/names.ts';
import type { Version } from '../../debian/version.ts';
import type { PristineOrig } from '../../dsc/pristine-tar.ts';
import { readCommitTree } from '../../git/commit.ts';
import type { Repository } from '../../git/repository.ts';
import type { GbpConf } from '../gbp-conf.ts';
import { findUpstreamTags } from '../upstream-tag.ts';

/** `stored` has all the origs of the version. */
export async function restoreMainOrigTree(
  repository: Repository,
  conf: GbpConf,
  version: Version,
  stored: readonly PristineOrig[],
): Promise<void> {
  const components = stored.flatMap(({ name }) => parseOrigName(name)?.component ?? []);
  if (components.length === 0) return;
  for (const { commit } of await findUpstreamTags(repository, conf, version)) {
    const tree = await readCommitTree(repository.objects, commit);
    for (const name of components) await tree.remove(name);
    await tree.write();
  }
  await repository.objects.flushAll();
}
