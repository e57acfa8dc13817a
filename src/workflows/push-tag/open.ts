// From the request to the commit that is to be tagged, with its release and its upstream source.
import { UNRELEASED } from '../../debian/changelog.ts';
import { dep14TagName } from '../../debian/dep14.ts';
import { fileStem } from '../../debian/names.ts';
import type { CommitId } from '../../git/object.ts';
import { currentBranch, resolveCommit } from '../../git/refs.ts';
import { Repository } from '../../git/repository.ts';
import { branchName, headRef, localBranches } from '../../packaging/forge/remote.ts';
import { defaultSuite, type Host, selectDistro } from '../../packaging/host.ts';
import { readRevision } from '../../packaging/revision.ts';
import { releasedSuite } from '../../packaging/suite.ts';
import { isNative, requireUpstreamTag } from '../../packaging/tag2upload/origs.ts';
import { pristineTarCommit } from '../../packaging/tag2upload/pristine-tar.ts';
import { findCheckout, openWorkspace, type Workspace } from '../../packaging/workspace.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import { type Release, releaseOf, unmetExpectations } from '../../upload/release.ts';
import { refuseUnsupportedPush } from '../push/preflight.ts';
import type { PushTagRequest, TagUpload } from './context.ts';
import { Problems } from './problems.ts';

interface Target {
  readonly branch: string | undefined;
  /** Undefined for HEAD. */
  readonly commit: CommitId | undefined;
}

async function findTarget(
  repository: Repository,
  named: string | undefined,
  checkedOut: string | undefined,
): Promise<Target> {
  const name = named?.replace(/^refs\/heads\//, '');
  if (name === undefined || name === 'HEAD' || name === checkedOut) return { branch: checkedOut, commit: undefined };
  const isBranch = (await localBranches(repository)).has(name);
  const commit = await resolveCommit(repository, isBranch ? headRef(name) : name);
  if (commit) return { branch: isBranch ? name : undefined, commit };
  throw new DgitError(`--branch=${named} names no commit`, { hint: 'See the branches: git branch' });
}

/** This comes before anything is contacted, and no option overrides it: the tag would publish an embargoed fix. */
function refuseUnsupportedSuite({ host, distro }: Workspace, { source, version, suite }: Release): void {
  try {
    refuseUnsupportedPush(selectDistro(host, distro.config, distro.choice.suite, true));
  } catch (error) {
    if (!(error instanceof DgitError) || !suite.endsWith('-security')) throw error;
    const changes = `../${fileStem(source, version)}_source.changes`;
    const upload = command`dgit build-source --ch:-sa && debsign ${changes} && dput security-master ${changes}`;
    throw new DgitError(error.message, {
      hint: `The service cannot upload there either. Once the security team agrees: ${upload}`,
    });
  }
  if (!suite.endsWith('-security')) return;
  throw new DgitError(`the service takes no uploads to ${suite}, and the tag would publish an embargoed fix`, {
    hint: `If the fix may be public on the git server of ${distro.nominal}: ${command`dgit -d ${distro.base} push-source`}`,
  });
}

export async function openUpload(host: Host, request: PushTagRequest): Promise<TagUpload> {
  const checkout = await findCheckout(host);
  // The commit's changelog names the suite, whose settings the real workspace then has.
  const plain = new Repository(host.programs, checkout.location);
  const current = await currentBranch(plain);
  const checkedOut = current && branchName(current);
  const { branch, commit } = await findTarget(plain, request.branch, checkedOut);
  const { entry, changelog } = await readRevision({ repository: plain }, commit).finally(() => plain.objects.close());
  const suite =
    entry.distribution === UNRELEASED
      ? (releasedSuite(changelog) ?? defaultSuite(host, checkout.config))
      : entry.distribution;
  const release = { ...releaseOf({ ...entry, distribution: suite }), suite: entry.distribution };
  const workspace = openWorkspace(host, checkout, suite);
  const { repository, distro } = workspace;
  refuseUnsupportedSuite(workspace, release);

  const revision = await readRevision(workspace, commit);
  if (revision.entry.text !== entry.text)
    throw new DgitError('HEAD moved while it was being read', { hint: 'Run the command again.' });
  const problems = new Problems(request.force);
  problems.addErrors(undefined, unmetExpectations(release, request.expected));
  const upstream = await problems.attempt(undefined, async () =>
    (await isNative(revision)) ? 'native' : requireUpstreamTag(repository, revision, request.upstreamTag),
  );
  const pristineTar =
    upstream === 'native' || request.ignoresPristineTar ? undefined : await pristineTarCommit(repository, entry);
  const tagName = dep14TagName(distro.nominal, release.version);
  return {
    request,
    workspace,
    revision,
    release,
    branch,
    checkedOut,
    isCheckedOut: !commit,
    tagName,
    upstream,
    pristineTar,
    problems,
  };
}
