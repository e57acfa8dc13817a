// The signs that a repository is kept with git-buildpackage, or with a tool that only borrows its settings.
import { allSourceOptions } from '../../dsc/build/ignored-files.ts';
import { currentBranch, listRefs } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { isDebrebaseBranch } from '../../quilt/fixup/debrebase.ts';
import { DgitError } from '../../system/error.ts';
import { GBP_CONF, type GbpConf } from '../gbp-conf.ts';
import type { PackageRevision } from '../revision.ts';
import type { Workspace } from '../workspace.ts';

/** The package's own file, if it has one. */
export async function gbpConfPath({ tree }: PackageRevision): Promise<string | undefined> {
  for (const path of [GBP_CONF, '.gbp.conf']) if (await tree.entry(path)) return path;
  return undefined;
}

/** An upstream or pristine-tar branch, here or on a forge. A dgit clone only looks at its `vcs-git` remote. */
export async function findGbpBranch(repository: Repository, conf: GbpConf): Promise<string | undefined> {
  const names = [conf.get('buildpackage', 'upstream-branch') || 'upstream', 'upstream/latest', 'pristine-tar'];
  const refs = await listRefs(
    repository,
    names.flatMap((name) => [`refs/heads/${name}`, `refs/remotes/*/${name}`]),
  );
  const found = Array.from(refs.keys(), (ref) => /^refs\/(?:heads|remotes\/(?!vcs-git\/)[^/]+)\/(.*)/.exec(ref)?.[1]);
  return names.find((name) => found.includes(name));
}

/** `gbp pq export` makes a patch of every commit there, and of one of ours too. */
export async function isOnPatchQueue(repository: Repository): Promise<boolean> {
  return (await currentBranch(repository))?.startsWith('refs/heads/patch-queue/') ?? false;
}

export const LEAVE_PATCH_QUEUE = 'This is a patch-queue branch. Export it and leave it: gbp pq export';

/** For a command that would commit to debian/. */
export async function refusePatchQueue({ repository, host }: Workspace): Promise<void> {
  if (!(await isOnPatchQueue(repository))) return;
  throw new DgitError(`gbp would make a patch of what dgit ${host.command} commits here`, { hint: LEAVE_PATCH_QUEUE });
}

/** git-dpm, git-debrebase and a single Debian patch all keep the patches applied, and often import with gbp. */
export async function isKeptApplied({ objects }: Repository, { tree, commit }: PackageRevision): Promise<boolean> {
  return (
    (await tree.entry('debian/.git-dpm')) !== undefined ||
    (await allSourceOptions(tree)).some((option) => option === '--single-debian-patch' || option === '--auto-commit') ||
    isDebrebaseBranch(objects, commit)
  );
}
