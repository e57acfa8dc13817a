// What upstream's git says about a commit that is to become a patch: whether it is theirs, and where it can be seen.
import { commitUrl, repositoriesInMetadata } from '../../debian/commit-url.ts';
import { splitVersion } from '../../debian/version.ts';
import { readCommitTree } from '../../git/commit.ts';
import { commitId, type CommitId } from '../../git/object.ts';
import { listRefs, resolveCommit, tagRef } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { readGbpConf } from '../../packaging/gbp-conf.ts';
import { configuredTagName } from '../../packaging/gbp-tags.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import { upstreamTagNames } from '../../packaging/upstream-tag.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { readText } from '../../quilt/package-tree.ts';
import { commitsWithin } from './named-commits.ts';

/** The commits that tags give for the package's upstream version: upstream's own, and the import of the orig. */
export async function releaseCommits(repository: Repository, { tree, entry }: PackageRevision): Promise<CommitId[]> {
  const conf = await readGbpConf(repository, tree);
  const inUpstreamsGit = configuredTagName(
    conf,
    'import-orig',
    'upstream-vcs-tag',
    splitVersion(entry.version).upstream,
  );
  const refs = [...upstreamTagNames(conf, entry.version).flat(), inUpstreamsGit ?? []].flat().map(tagRef);
  const tags = [...(await listRefs(repository, refs))].filter(([ref]) => refs.includes(ref));
  return (await Promise.all(tags.map(([, id]) => resolveCommit(repository, id)))).flatMap((id) => id ?? []);
}

/** A commit is upstream's unless it was made on top of the packaging. Upstream may have a debian/ of its own. */
export async function isUpstreams(
  repository: Repository,
  id: CommitId,
  head: CommitId,
  releases: readonly CommitId[],
): Promise<boolean> {
  const hasPackaging = async (commit: CommitId): Promise<boolean> =>
    (await (await readCommitTree(repository.objects, commit)).entry('debian/changelog')) !== undefined;
  if (!(await hasPackaging(id))) return true;
  const fork = await repository.gitText(['merge-base', id, head], { allow: [1] });
  if (!fork || !(await hasPackaging(commitId(fork)))) return true;
  return (await commitsWithin(repository, [commitId(fork)], releases)).size > 0;
}

/** The addresses of the remotes that have the commit. `origin` is last, as it is mostly the packaging's. */
async function remotesWith({ repository, distro }: Workspace, id: CommitId): Promise<string[]> {
  const refs = await repository.gitText(['for-each-ref', '--format=%(refname)', `--contains=${id}`, 'refs/remotes/']);
  const names = new Set(refs.split('\n').flatMap((ref) => ref.split('/')[2] ?? []));
  return [...names]
    .sort((a, b) => Number(a === 'origin') - Number(b === 'origin'))
    .flatMap((name) => distro.config.getAll(`remote.${name}.url`).slice(0, 1));
}

/** For the Origin field: the commit's web page or, if that is not known, `commit:ID`. */
export async function locateCommit(workspace: Workspace, { tree }: PackageRevision, id: CommitId): Promise<string> {
  const pageIn = (repositories: readonly string[]): string | undefined =>
    repositories.map((repository) => commitUrl(repository, id)).find(Boolean);
  return (
    pageIn(repositoriesInMetadata(await readText(tree, 'debian/upstream/metadata'))) ??
    pageIn(await remotesWith(workspace, id)) ??
    `commit:${id}`
  );
}
