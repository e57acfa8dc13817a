// Which refs go to the forge with a packaging branch, and the one push that sends them.
import { fetchRefs } from '../../archive/server-refs.ts';
import { trackingRef } from '../../archive/suite-refs.ts';
import { applyTreeSetup } from '../../archive/tree-setup.ts';
import { withoutPassword } from '../../archive/url.ts';
import { hasHistory } from '../../git/history.ts';
import { commitId, shortId, type ObjectId } from '../../git/object.ts';
import { pushAtomically } from '../../git/push.ts';
import { tagRef, updateRefs, type RefName, type RefUpdate } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { watchRefs } from '../../git/undo-recorder.ts';
import { DgitError, errorMessage } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import { type GbpConf, readGbpConf } from '../gbp-conf.ts';
import type { PackageRevision } from '../revision.ts';
import type { Workspace } from '../workspace.ts';
import { companionBranches, configuredBranch, destinationOf } from './branches.ts';
import { type ForgeListing, listForge } from './listing.ts';
import { type BranchTips, branchName, forgeTrackingRef, headRef, localBranches, trackingSettings } from './remote.ts';
import {
  type BranchStanding,
  compareWithForge,
  countCommits,
  hasDiverged,
  hasUnpushedCommits,
  onBranch,
} from './standing.ts';
import {
  forgetUnpushedTags,
  listLocalTags,
  type LocalTag,
  notedTagNames,
  type TaggedRelease,
  taggedReleases,
  tagsOfRelease,
  uploadRequests,
  upstreamTagsOf,
} from './tags.ts';

export interface OutgoingRequest {
  readonly remote: string;
  readonly branch: string;
  /** The branch's tip. */
  readonly revision: PackageRevision;
  /** For the commands that errors suggest. */
  readonly checkedOut: string | undefined;
}

export interface Outgoing {
  readonly remote: string;
  /** For display. */
  readonly url: string;
  /** Those that the forge is level with, or ahead of, too. */
  readonly branches: readonly BranchStanding[];
  /** The tags that the forge lacks. */
  readonly tags: readonly Pick<LocalTag, 'name' | 'id'>[];
  readonly listing: ForgeListing;
}

/** The forge's branches, with the history of the `wanted` ones fetched. */
export async function withHistory(
  repository: Repository,
  url: string,
  tips: BranchTips,
  wanted: readonly string[],
): Promise<BranchTips> {
  const ids = wanted.flatMap((name) => tips.get(name) ?? []);
  if (await hasHistory(repository, ids)) return tips;
  const fetched = await fetchRefs(repository, url, wanted.map(headRef));
  const others = [...tips].filter(([name]) => !wanted.includes(name));
  return new Map([...others, ...Array.from(fetched, ([ref, id]) => [branchName(ref), commitId(id)] as const)]);
}

/** A damp run's tags are unsigned, and no suite has their commit. On the forge they would spend the version number. */
async function isRehearsal(repository: Repository, { archiveTags }: TaggedRelease): Promise<boolean> {
  for (const { id, target } of archiveTags) {
    if ((await repository.objects.find(id))?.content.includes('-----BEGIN ')) return false;
    if (await repository.gitText(['for-each-ref', '--count=1', `--contains=${target}`, trackingRef('')])) return false;
  }
  return archiveTags.length > 0;
}

function tagConflict(remote: string, { name, target }: LocalTag, theirs: ObjectId): DgitError {
  const take = command`git fetch ${remote} +${tagRef(name)}:${tagRef(name)}`;
  return new DgitError(`the tag ${name} is on ${shortId(target)} here, but on ${shortId(theirs)} at ${remote}`, {
    hint: `Nothing was pushed, and a published tag is never moved. Find out which is right. To take the forge's: ${take}`,
  });
}

/**
 * The tags of every release in the branch's history that the forge lacks, with their upstream tags. Where the forge has
 * an old tag on another commit, that is history; with a current one it is an error.
 */
async function outgoingTags(
  { repository, reporter, distro }: Workspace,
  { remote, revision }: OutgoingRequest,
  conf: GbpConf,
  { tagTargets }: ForgeListing,
): Promise<LocalTag[]> {
  const [tags, merged, noted] = await Promise.all([
    listLocalTags(repository),
    listLocalTags(repository, revision.commit.id),
    notedTagNames(repository),
  ]);
  const isLeftOut = (key: string): boolean => conf.get('push', key) === '';
  const isMissing = ({ name }: LocalTag): boolean => !tagTargets.has(name);
  const isOurs = ({ name }: LocalTag): boolean => merged.has(name) || noted.includes(name);
  const upstreamTags = (release: Pick<TaggedRelease, 'version'>): LocalTag[] =>
    isLeftOut('upstream-tag') ? [] : upstreamTagsOf(tags, conf, release.version);
  const releases = isLeftOut('debian-tag') ? [] : taggedReleases(tags, conf, revision.changelog, distro.nominal);

  const [current, old] = [upstreamTags(revision.entry), [] as LocalTag[]];
  for (const release of releases) {
    // In split view the archive/ tag is never on the branch, and goes with the maintainer's.
    const maintainerTags = release.maintainerTags.filter(isOurs);
    const own = [...maintainerTags, ...release.archiveTags.filter((tag) => maintainerTags.length > 0 || isOurs(tag))];
    if (own.some(isMissing) && (await isRehearsal(repository, release))) {
      const names = tagsOfRelease(release).map(({ name }) => name);
      reporter.warn(
        `leaving out ${names.join(' and ')}: ${release.version} was tagged by a damp run, and not uploaded`,
      );
      continue;
    }
    const isCurrent = release === releases[0] || own.some(({ name }) => noted.includes(name));
    if (isCurrent) current.push(...own, ...upstreamTags(release));
    else if (own.some(isMissing)) old.push(...own, ...upstreamTags(release));
  }
  for (const tag of current) {
    const theirs = tagTargets.get(tag.name);
    if (theirs && theirs !== tag.target) throw tagConflict(remote, tag, theirs);
  }
  const missing = [...new Set([...current, ...old])].filter(isMissing);
  // Such a tag may have been given up since it was signed, or its version uploaded in another way.
  const requests = await uploadRequests(repository, missing);
  if (requests.length > 0) {
    const names = abbreviateList(requests.map(({ name }) => name));
    reporter.warn(`leaving out ${names}: a tag that asks for an upload is sent only by "dgit push-tag"`);
  }
  return missing.filter((tag) => !requests.includes(tag));
}

function refuseDiverged({ remote, checkedOut }: OutgoingRequest, branches: readonly BranchStanding[]): void {
  const diverged = branches.filter(hasDiverged);
  if (diverged.length === 0) return;
  const facts = diverged.map(
    ({ branch, forgeBranch, behind }) => `${remote}/${forgeBranch} has ${countCommits(behind)} that ${branch} lacks`,
  );
  const merges = diverged.map(({ branch, forgeBranch }) =>
    onBranch(branch, checkedOut, command`git pull --no-rebase --no-edit ${remote} ${forgeBranch}`),
  );
  throw new DgitError(`nothing was pushed: ${facts.join(', and ')}`, {
    hint: `Both sides have new work, so "dgit vcs pull" cannot fast-forward. Merge, and then push again: ${merges.join(' && ')}`,
  });
}

/** Asks the forge, and refuses what it would take only by force. No ref moves. */
export async function planOutgoing(workspace: Workspace, request: OutgoingRequest): Promise<Outgoing> {
  const { repository, distro } = workspace;
  const { remote, branch, revision } = request;
  const url = await repository.gitText(['remote', 'get-url', '--push', '--', remote]);
  const [listing, local, conf] = await Promise.all([
    listForge(repository.programs, url),
    localBranches(repository),
    readGbpConf(repository, revision.tree),
  ]);
  const listed = { config: distro.config, remote, local, forge: listing.branches };
  const wanted = [destinationOf(listed, conf, branch), ...companionBranches(conf, 'push', branch, local)];
  const sides = { ...listed, forge: await withHistory(repository, url, listing.branches, wanted) };
  const { debian, companions } = await compareWithForge(repository, sides, conf, branch, 'push');
  const branches = [...(configuredBranch(conf, 'push', 'debian-branch') === '' ? [] : [debian]), ...companions];
  refuseDiverged(request, branches);
  const tags = await outgoingTags(workspace, request, conf, listing);
  return { remote, url: withoutPassword(url), branches, tags, listing };
}

/** What is sent, by the names on the forge. */
export function outgoingRefs({ branches, tags }: Outgoing): Map<RefName, ObjectId> {
  const refs = new Map<RefName, ObjectId>();
  for (const { forgeBranch, localTip } of branches.filter(hasUnpushedCommits))
    if (localTip) refs.set(headRef(forgeBranch), localTip);
  for (const { name, id } of tags) refs.set(tagRef(name), id);
  return refs;
}

async function send({ repository, reporter, host }: Workspace, outgoing: Outgoing): Promise<void> {
  const { remote, url } = outgoing;
  const wanted = outgoingRefs(outgoing);
  const refspecs = Array.from(wanted, ([ref, id]) => `${id}:${ref}`);
  const { refs, failure } = await pushAtomically(repository, reporter, { destination: remote, refspecs });
  const outcomes = Array.from(wanted.keys(), (ref) => refs.get(ref));
  if (failure === undefined && outcomes.every((outcome) => outcome === 'taken' || outcome === 'had')) return;
  const failedCommand = failure instanceof DgitError ? failure.failedCommand : undefined;
  if (outcomes.includes('refused') && !outcomes.includes('taken')) {
    throw new DgitError(`${url} refused the push, and took none of it`, {
      failedCommand,
      hint:
        `If someone has pushed meanwhile: ${command`dgit vcs pull ${remote}`}\n` +
        'If a branch or tag is protected, ask for the right to push it, or name a fork of yours as the remote.',
    });
  }
  const cause = failure === undefined ? 'git did not report every ref' : errorMessage(failure);
  throw new DgitError(`the push to ${url} was not seen to succeed: ${cause}`, {
    failedCommand,
    hint: `Mend what git reports, and run "dgit ${host.command}" again. It sends only what the forge lacks.`,
  });
}

/** Pushes all of it or none, never by force, and then records what the forge has. */
export async function pushOutgoing(workspace: Workspace, outgoing: Outgoing): Promise<void> {
  const { repository, distro, host } = workspace;
  const { remote, branches, tags, listing } = outgoing;
  if (outgoingRefs(outgoing).size > 0) {
    // git moves the tracking refs, and the journal's step for that keeps `dgit undo` from going back past the push.
    repository.recorder?.notePublishing();
    const watched = branches.map(({ forgeBranch }) => forgeTrackingRef(remote, forgeBranch));
    await watchRefs(repository, watched, () => send(workspace, outgoing));
  }

  const tracking = branches.map((each): RefUpdate => {
    const to = hasUnpushedCommits(each) ? each.localTip : each.forgeTip;
    return { ref: forgeTrackingRef(remote, each.forgeBranch), from: 'any', to };
  });
  const arrived = (await notedTagNames(repository)).filter(
    (name) => listing.tagTargets.has(name) || tags.some((tag) => tag.name === name),
  );
  const updates = [...tracking, ...forgetUnpushedTags(arrived)];
  await updateRefs(repository.withoutUndo(), updates, `dgit ${host.command}`);
  const settings = branches.flatMap((each) => trackingSettings(distro.config, each.branch, remote, each.forgeBranch));
  await applyTreeSetup(repository, { settings });
}
