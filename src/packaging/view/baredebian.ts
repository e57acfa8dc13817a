import { ownCommitMark } from '../../debian/dgit-marks.ts';
import { type Version, withoutRevision } from '../../debian/version.ts';
import { readCommit, type Signature } from '../../git/commit.ts';
import type { CommitId } from '../../git/object.ts';
import { resolveCommit } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import type { Tree } from '../../git/tree.ts';
import { upstreamTreeOf, withDebian } from '../../quilt/package-tree.ts';
import { commitTree, type QuiltPackage, treeOf } from '../../quilt/quilt-package.ts';
import { DgitError } from '../../system/error.ts';
import { readGbpConf } from '../gbp-conf.ts';
import { findUpstreamTags, upstreamTagNames } from '../upstream-tag.ts';

/** The upstream source for a branch that holds only debian/. */
export interface BareUpstream {
  readonly commit: CommitId;
  readonly origin: 'tag' | 'commitish' | 'tarball';
  /** The tag, or the commitish as typed. */
  readonly name: string;
}

export async function findUpstreamCommit(
  repository: Repository,
  packaging: Tree,
  version: Version,
  commitish: string | undefined,
): Promise<BareUpstream> {
  if (commitish !== undefined) {
    const commit = await resolveCommit(repository, commitish);
    if (!commit)
      throw new DgitError(`--upstream-commitish=${commitish} names no commit`, { hint: 'See the tags: git tag' });
    const name = commitish.replace(/^refs\/tags\//, '');
    return { commit, name, origin: name === commitish ? 'commitish' : 'tag' };
  }
  const conf = await readGbpConf(repository, packaging);
  const [found, ...others] = await findUpstreamTags(repository, conf, version);
  if (found && others.length === 0) return { ...found, origin: 'tag' };
  throw new DgitError(
    found
      ? `several tags could be the upstream source: ${[found, ...others].map(({ name }) => name).join(', ')}`
      : `there is no tag for the upstream source; looked for ${[...new Set(upstreamTagNames(conf, version).flat())].join(', ')}`,
    { hint: 'Name it with --upstream-commitish=COMMIT, or use the origs with --quilt=baredebian+tarball.' },
  );
}

/** The merge of HEAD and upstream with which the view starts. */
export async function combineWithUpstream(
  quiltPackage: QuiltPackage,
  { commit, origin, name }: BareUpstream,
  signature: Signature,
): Promise<CommitId> {
  const { objects } = quiltPackage.patcher.repository;
  const { version } = quiltPackage.entry;
  // A tarball's commit is not always laid out as dpkg-source unpacks it.
  const upstreamTree =
    origin === 'tarball' ? quiltPackage.orig : await upstreamTreeOf(objects, (await readCommit(objects, commit)).tree);
  const source = {
    tag: `using upstream from git tag ${name}\n`,
    commitish: 'using specified upstream commitish\n',
    tarball: '',
  }[origin];
  const message =
    `Combine debian/ with upstream source for ${withoutRevision(version)}\n\n${source}\n` +
    ownCommitMark(`baredebian-merge ${version} ${name}`);
  return commitTree(
    await withDebian(upstreamTree, treeOf(quiltPackage)),
    [quiltPackage.head.id, commit],
    signature,
    message,
  );
}
