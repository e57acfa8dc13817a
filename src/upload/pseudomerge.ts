// A pseudomerge keeps our tree and adds the archive's commit as a parent, which declares that we supersede it. It is
// made only on evidence that nothing is lost: the user's word, the changelog's, or the tags of the previous push.
import { UNRELEASED, type Changelog } from '../debian/changelog.ts';
import { archiveTagName, dep14TagName } from '../debian/dep14.ts';
import { pseudomergeMark } from '../debian/dgit-marks.ts';
import type { Version } from '../debian/version.ts';
import { readCommit, writeCommit } from '../git/commit.ts';
import { isAncestor } from '../git/history.ts';
import { shortId, type CommitId, type ObjectId } from '../git/object.ts';
import { resolveCommit, tagRef, type RefName } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { DgitError } from '../system/error.ts';
import { command } from '../system/shell.ts';
import type { Release } from './release.ts';

export interface FastForwardCase {
  readonly release: Release;
  readonly changelog: Changelog;
  readonly distro: string;
  readonly view: CommitId;
  readonly archive: { readonly commit: CommitId; readonly version: Version } | undefined;
  /** The version that `--trust-changelog` looks for, if it is not the archive's. */
  readonly versionToTrust?: Version;
  readonly serverRefs: ReadonlyMap<RefName, ObjectId>;
  readonly split: { readonly maintainerView: CommitId; readonly quiltMode: string } | undefined;
  /** With no version, the changelog is trusted. */
  readonly overwrite: { readonly version: string | undefined } | undefined;
  readonly rewritesHistory: boolean;
}

export interface FastForward {
  readonly commit: CommitId;
  /** Whether the commit does not descend from the archive's, deliberately. */
  readonly forced: boolean;
}

const TRUST_ADVICE =
  'If it has all that is wanted from that version, add --trust-changelog.\n' +
  'If not, get those changes first with "dgit fetch", and merge or apply them.';

function checkOverwrite(claimed: string, archived: Version): void {
  if (claimed === archived) return;
  throw new DgitError(`--overwrite=${claimed} was given, but the version in the archive is ${archived}`, {
    hint: `Make sure that you have the changes of ${archived} ("dgit fetch" gets them), and name that version.`,
  });
}

function checkChangelog(changelog: Changelog, archived: Version, overwritten: Version): void {
  const entry = changelog.entries.find(({ version }) => version === archived);
  if (entry?.maintainer !== undefined && !entry.distribution.includes(UNRELEASED)) return;
  const state = entry ? 'has only an unfinished (UNRELEASED) entry for' : 'does not mention';
  throw new DgitError(`debian/changelog ${state} ${archived}, the version in the archive, whose changes may be lost`, {
    hint: `Get them with "dgit fetch" and include them. To discard them instead: ${command`--overwrite=${overwritten}`}`,
  });
}

/** Why the previous push's tags do not show that the maintainer's branch contains that upload, if they do not. */
async function gapInTags(
  repository: Repository,
  { distro, serverRefs }: FastForwardCase,
  archive: NonNullable<FastForwardCase['archive']>,
  maintainerView: CommitId,
): Promise<string | undefined> {
  const [dep14Name, archiveName] = [dep14TagName(distro, archive.version), archiveTagName(distro, archive.version)];
  const [previous, previousView] = await Promise.all(
    [dep14Name, archiveName].map(async (name) => {
      const id = serverRefs.get(tagRef(name));
      return id && resolveCommit(repository, id);
    }),
  );
  if (!previous || !previousView) return `the git server has no tag ${previous ? archiveName : dep14Name}`;
  if (previousView !== archive.commit) return `the tag ${archiveName} is not on the archive's commit`;
  if (!(await isAncestor(repository, previous, archive.commit))) return `${archiveName} does not contain ${dep14Name}`;
  return (await isAncestor(repository, previous, maintainerView)) ? undefined : `it does not contain ${dep14Name}`;
}

/** The commit to push: the view, or a pseudomerge on top of it. No ref moves. */
export async function makeFastForward(repository: Repository, push: FastForwardCase): Promise<FastForward> {
  const { view, archive, split, overwrite, release } = push;
  if (!archive) return { commit: view, forced: false };
  const isDescendant = await isAncestor(repository, archive.commit, view);
  if (push.rewritesHistory && (split || !overwrite)) return { commit: view, forced: !isDescendant };
  // A merge can have git's ancestry and yet lack the changes, so the changelog is checked whenever it is to be trusted.
  if (overwrite && overwrite.version === undefined) {
    checkChangelog(push.changelog, push.versionToTrust ?? archive.version, archive.version);
  }
  if (isDescendant) return { commit: view, forced: false };

  if (overwrite) {
    if (overwrite.version !== undefined) checkOverwrite(overwrite.version, archive.version);
  } else {
    const gap = split ? await gapInTags(repository, push, archive, split.maintainerView) : '';
    if (gap !== undefined) {
      const theirs = `${archive.version} (commit ${shortId(archive.commit)})`;
      throw new DgitError(`your HEAD is not a descendant of the archive's version, ${theirs}${gap && `: ${gap}`}`, {
        hint: TRUST_ADVICE,
      });
    }
  }
  const options = [
    ...(split ? [`--quilt=${split.quiltMode}`] : []),
    ...(overwrite ? [overwrite.version === undefined ? '--overwrite' : `--overwrite=${overwrite.version}`] : []),
  ];
  const commit = writeCommit(repository.objects, {
    tree: (await readCommit(repository.objects, view)).tree,
    parents: [view, archive.commit],
    author: release.identity,
    committer: release.identity,
    message: `${overwrite ? 'Declare' : 'Make'} fast forward from ${archive.version}\n\n${pseudomergeMark(options)}\n`,
  });
  return { commit, forced: false };
}
