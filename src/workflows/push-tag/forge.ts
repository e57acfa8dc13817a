// What goes to the forge with the tag, and what the forge has against it. Unlike `dgit vcs push`, this sends no tag of
// an earlier release, as that could ask for an upload too.
import { fetchRefs } from '../../archive/server-refs.ts';
import { withoutPassword } from '../../archive/url.ts';
import { isAncestor } from '../../git/history.ts';
import { type ObjectId, shortId } from '../../git/object.ts';
import { readRef, tagRef } from '../../git/refs.ts';
import { companionNames, configuredBranch, destinationOf } from '../../packaging/forge/branches.ts';
import { type ForgeListing, listForge } from '../../packaging/forge/listing.ts';
import { type Outgoing, withHistory } from '../../packaging/forge/outgoing.ts';
import { findForge, localBranches, requireForge } from '../../packaging/forge/remote.ts';
import {
  type BranchStanding,
  compareBranch,
  countCommits,
  hasDiverged,
  onBranch,
} from '../../packaging/forge/standing.ts';
import { type GbpConf, readGbpConf } from '../../packaging/gbp-conf.ts';
import type { UpstreamTag } from '../../packaging/upstream-tag.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import { type TagUpload, upstreamTagOf } from './context.ts';
import { type CheckName, problem } from './problems.ts';

const PRISTINE_TAR = 'pristine-tar';

export interface Forge {
  readonly remote: string;
  readonly url: string;
  readonly listing: ForgeListing;
}

export function hasForge({ workspace, branch, request }: TagUpload): boolean {
  return request.remote !== undefined || findForge(workspace.distro.config, branch, 'push') !== undefined;
}

export async function openForge(upload: TagUpload): Promise<Forge> {
  const { repository, distro } = upload.workspace;
  if (!hasForge(upload)) {
    throw new DgitError(`${upload.branch ?? 'the commit'} has no forge, from which the service could fetch the tag`, {
      hint: 'Name one with --remote=NAME, or add it: git remote add origin URL\nTo upload without one: dgit push-source',
    });
  }
  const remote = requireForge(distro.config, upload.branch, 'push', upload.request.remote);
  const url = await repository.gitText(['remote', 'get-url', '--push', '--', remote]);
  return { remote, url, listing: await listForge(repository.programs, url) };
}

/** The forge's tag object of this name, which is fetched. */
export async function tagOnForge(
  { workspace }: TagUpload,
  { url, listing }: Forge,
  name: string,
): Promise<ObjectId | undefined> {
  if (!listing.tagTargets.has(name)) return undefined;
  return (await fetchRefs(workspace.repository, url, [tagRef(name)])).get(tagRef(name));
}

/** The service fetches without a login. The two variables, which are git-debpush's, name a forge other than Salsa. */
async function checkPublic({ workspace: { repository }, problems }: TagUpload, { url }: Forge): Promise<void> {
  const { GITDEBPUSH_PUBLIC_URL_MAP_IN: from, GITDEBPUSH_PUBLIC_URL_MAP_OUT: to } = repository.programs.env;
  const [prefix, replacement] = from && to ? [from, to] : ['git@salsa.debian.org:', 'https://salsa.debian.org/'];
  if (!url.startsWith(prefix)) return;
  const publicUrl = `${replacement}${url.slice(prefix.length)}/`;
  const { status } = await repository.git(['-c', 'credential.helper=', 'ls-remote', '--', publicUrl, 'HEAD'], {
    env: { GIT_TERMINAL_PROMPT: '0', GIT_ASKPASS: 'false' },
    allow: 'any',
  });
  if (status === 0) return;
  const message = `the service could not fetch the tag, as ${withoutPassword(publicUrl)} cannot be read without a login`;
  problems.add(problem('repo-inaccessible', message, 'Make the repository public, or upload with "dgit push-source".'));
}

function refuseLag(
  { problems, checkedOut }: TagUpload,
  remote: string,
  standing: BranchStanding,
  check: CheckName,
): void {
  const { branch, forgeBranch, localTip, behind } = standing;
  const message = localTip
    ? `${remote}/${forgeBranch} has ${countCommits(behind)} that ${branch} lacks`
    : `${remote} has the branch ${branch}, which is not here`;
  const merge = onBranch(branch, checkedOut, command`git pull --no-rebase --no-edit ${remote} ${forgeBranch}`);
  problems.add(
    problem(check, message, `Take that in: ${hasDiverged(standing) ? merge : command`dgit vcs pull ${remote}`}`),
  );
}

/** With a tag such as v1.0, a branch called upstream is likely to follow upstream's own, and is not ours to push. */
function upstreamBranchNames(conf: GbpConf, { name }: UpstreamTag, branch: string | undefined): string[] {
  if (!name.startsWith('upstream/') && configuredBranch(conf, 'push', 'upstream-branch') === undefined) return [];
  return companionNames(conf, 'push', branch ?? '')[0] ?? [];
}

async function upstreamTagToSend(upload: TagUpload, { remote, listing }: Forge): Promise<Outgoing['tags']> {
  const upstream = upstreamTagOf(upload);
  if (!upstream) return [];
  const { name, commit } = upstream;
  const [theirs, id] = [listing.tagTargets.get(name), await readRef(upload.workspace.repository, tagRef(name))];
  if (theirs && theirs !== commit) {
    const take = command`git fetch ${remote} +${tagRef(name)}:${tagRef(name)}`;
    const message = `the tag ${name} is on ${shortId(commit)} here, but on ${shortId(theirs)} at ${remote}`;
    upload.problems.add(problem(undefined, message, `A published tag is never moved. To take the forge's: ${take}`));
  }
  return theirs || !id ? [] : [{ name, id }];
}

/** All that is to be sent but the new tag. A branch that is behind or has diverged is left out, even by force. */
export async function planCompanions(upload: TagUpload, forge: Forge): Promise<Outgoing> {
  const { workspace, revision, branch, request, problems } = upload;
  const { repository, distro } = workspace;
  const { remote, url, listing } = forge;
  const upstream = upstreamTagOf(upload);
  const [local, conf] = await Promise.all([localBranches(repository), readGbpConf(repository, revision.tree)]);
  const listed = { config: distro.config, remote, local, forge: listing.branches };
  const destination = branch === undefined ? undefined : destinationOf(listed, conf, branch);
  const upstreamBranch = upstream && upstreamBranchNames(conf, upstream, branch).find((name) => local.has(name));
  const pristineTar = upstream && !request.ignoresPristineTar ? PRISTINE_TAR : undefined;
  const wanted = [destination, upstreamBranch, pristineTar].filter((name) => name !== undefined);
  const sides = { local, forge: await withHistory(repository, url, listing.branches, wanted) };
  const branches: BranchStanding[] = [];

  if (branch !== undefined) {
    // The branch may have moved since it was read, and only what was rehearsed is to go.
    const standing = await compareBranch(
      repository,
      { ...sides, local: new Map([[branch, revision.commit.id]]) },
      branch,
      destination,
    );
    if (standing.behind === 0) branches.push(standing);
    else refuseLag(upload, remote, standing, hasDiverged(standing) ? 'branch-diverged' : 'branch-behind');
  }
  if (pristineTar) {
    const standing = await compareBranch(repository, sides, pristineTar);
    if (standing.localTip && standing.behind === 0) branches.push(standing);
    else if (standing.forgeTip)
      refuseLag(upload, remote, standing, hasDiverged(standing) ? 'pristine-tar-diverged' : 'pristine-tar-behind');
    if (upload.pristineTar && hasDiverged(standing) && problems.isForced('pristine-tar-diverged')) {
      const message = `the service could not fetch the pristine-tar commit in the tag, as it cannot be pushed to ${remote}`;
      problems.add(problem('rehearsal', message, 'Merge the two branches, or add --no-pristine-tar.'));
    }
  }
  if (upstream && upstreamBranch !== undefined) {
    const standing = await compareBranch(repository, sides, upstreamBranch);
    const [isHere, isThere] = await Promise.all(
      [standing.localTip, standing.forgeTip].map(async (tip) => tip && isAncestor(repository, upstream.commit, tip)),
    );
    if (isHere && !isThere) {
      if (hasDiverged(standing)) refuseLag(upload, remote, standing, 'debian-upstream-diverged');
      else branches.push(standing);
    }
  }
  await checkPublic(upload, forge);
  return { remote, url: withoutPassword(url), branches, tags: await upstreamTagToSend(upload, forge), listing };
}
