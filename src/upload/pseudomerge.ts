// A pseudomerge keeps our tree and adds the archive's commit as a parent, which declares that we supersede it. It is
// made only on evidence that nothing is lost: the user's word, the changelog's, or a proof from HEAD's history.
import { readHistoryInput } from '../archive/history-input.ts';
import { UNRELEASED, type Changelog } from '../debian/changelog.ts';
import { pseudomergeMark } from '../debian/dgit-marks.ts';
import { compareVersions, type Version } from '../debian/version.ts';
import { readCommit, writeCommit } from '../git/commit.ts';
import { isAncestor } from '../git/history.ts';
import { commitId, shortId, type CommitId } from '../git/object.ts';
import type { Repository } from '../git/repository.ts';
import type { Containment } from '../packaging/proof/proof.ts';
import { unlessFaulty } from '../quilt/patched-tree.ts';
import { DgitError } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';
import { command } from '../system/shell.ts';
import type { Release } from './release.ts';

interface Upload {
  readonly commit: CommitId;
  readonly version: Version;
}

export interface FastForwardCase {
  readonly release: Release;
  readonly changelog: Changelog;
  readonly view: CommitId;
  readonly archive: Upload | undefined;
  /** The version that `--trust-changelog` looks for, if it is not the archive's. */
  readonly versionToTrust?: Version;
  readonly findProof: (upload: CommitId) => Promise<Containment>;
  /** Takes the archive's upload in. */
  readonly pullCommand: string;
  readonly split: { readonly quiltMode: string } | undefined;
  /** With no version, the changelog is trusted. */
  readonly overwrite: { readonly version: string | undefined } | undefined;
  readonly rewritesHistory: boolean;
}

export interface FastForward {
  readonly commit: CommitId;
  /** Whether the commit does not descend from the archive's, deliberately. */
  readonly forced: boolean;
}

function checkOverwrite({ pullCommand }: FastForwardCase, claimed: string, archived: Version): void {
  if (claimed === archived) return;
  throw new DgitError(`--overwrite=${claimed} was given, but the version in the archive is ${archived}`, {
    hint: `Take ${archived} in, and leave the option out: ${pullCommand}\nOr, if HEAD has all that is wanted from it, name that version.`,
  });
}

function checkChangelog({ changelog, pullCommand }: FastForwardCase, archived: Version, overwritten: Version): void {
  const entry = changelog.entries.find(({ version }) => version === archived);
  if (entry?.maintainer !== undefined && !entry.distribution.includes(UNRELEASED)) return;
  const state = entry ? 'has only an unfinished (UNRELEASED) entry for' : 'does not mention';
  throw new DgitError(`debian/changelog ${state} ${archived}, the version in the archive, whose changes may be lost`, {
    hint: `Take them in: ${pullCommand}\nTo discard them instead: ${command`--overwrite=${overwritten}`}`,
  });
}

function lacksUpload(
  push: FastForwardCase,
  { commit, version }: Upload,
  { difference, gapInTags }: Containment,
  isRollback: boolean,
): DgitError {
  const lacks = `your HEAD is not a descendant of the archive's version, ${version} (commit ${shortId(commit)})`;
  if (isRollback) {
    return new DgitError(`${lacks}, to which the suite was rolled back`, {
      hint: `To go on with the changes that were rolled back: ${push.pullCommand}\nTo go on without them, start from a new clone.`,
    });
  }
  if (difference) {
    const { tag, paths } = difference;
    return new DgitError(`${lacks}, and that upload differs from the tag ${tag} in ${abbreviateList(paths, 20)}`, {
      hint: `Take the difference in: ${push.pullCommand}\nTo discard it instead, add ${command`--overwrite=${version}`}.`,
    });
  }
  const { entries } = push.changelog;
  const index = entries.findIndex((entry) => entry.version === version);
  // A plain pull would believe the entry, and find nothing to merge.
  const base = entries[index + 1]?.version;
  const hints =
    index < 0
      ? [`Take that upload in: ${push.pullCommand}`]
      : [
          `debian/changelog has ${version}, but no tag or pull in HEAD's history shows that its changes are here.`,
          `To compare: ${command`dgit diff ${version}`}`,
          'If HEAD has all that is wanted from that version, add --trust-changelog.',
          ...(base ? [`If not, take that upload in: ${push.pullCommand} ${command`--base=${base}`}`] : []),
        ];
  return new DgitError(gapInTags ? `${lacks}: ${gapInTags}` : lacks, { hint: hints.join('\n') });
}

/** Whether the view and the archive's commit share a later version than the archive now has. */
async function wentBackFromView(repository: Repository, view: CommitId, archive: Upload): Promise<boolean> {
  const fork = await repository.gitText(['merge-base', view, archive.commit], { allow: [1] });
  const shared = fork && (await unlessFaulty(readHistoryInput(repository.objects, commitId(fork), fork)));
  return shared ? compareVersions(shared.entry.version, archive.version) > 0 : false;
}

/** The commit to push: the view, or a pseudomerge on top of it. No ref moves. */
export async function makeFastForward(repository: Repository, push: FastForwardCase): Promise<FastForward> {
  const { view, archive, split, overwrite, release } = push;
  if (!archive) return { commit: view, forced: false };
  const isDescendant = await isAncestor(repository, archive.commit, view);
  if (push.rewritesHistory && (split || !overwrite)) return { commit: view, forced: !isDescendant };
  // A merge can have git's ancestry and yet lack the changes, so the changelog is checked whenever it is to be trusted.
  if (overwrite && overwrite.version === undefined) {
    checkChangelog(push, push.versionToTrust ?? archive.version, archive.version);
  }
  if (isDescendant) return { commit: view, forced: false };

  let overwritten = overwrite && (overwrite.version === undefined ? '--overwrite' : `--overwrite=${overwrite.version}`);
  if (overwrite) {
    if (overwrite.version !== undefined) checkOverwrite(push, overwrite.version, archive.version);
  } else {
    const containment = await push.findProof(archive.commit);
    if (!containment.proof)
      throw lacksUpload(push, archive, containment, await wentBackFromView(repository, view, archive));
    // dgit's own pseudomerges always name an option, and outside split view there is only this one.
    if (!split) overwritten = `--overwrite=${archive.version}`;
  }
  const options = [...(split ? [`--quilt=${split.quiltMode}`] : []), ...(overwritten ? [overwritten] : [])];
  const commit = writeCommit(repository.objects, {
    tree: (await readCommit(repository.objects, view)).tree,
    parents: [view, archive.commit],
    author: release.identity,
    committer: release.identity,
    message: `${overwrite ? 'Declare' : 'Make'} fast forward from ${archive.version}\n\n${pseudomergeMark(options)}\n`,
  });
  return { commit, forced: false };
}
