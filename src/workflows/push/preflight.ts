// What can be known of a push before anything is built, and without the network.
import { gitUrl } from '../../archive/git-server.ts';
import { chooseCleanMode, untrackedFiles } from '../../build/clean-mode.ts';
import { Distro, refuseUnsupported } from '../../config/distro.ts';
import { configurationError } from '../../config/git-config.ts';
import { MIRROR_DISTRO } from '../../config/mirror-distro.ts';
import { isSourceFormat } from '../../debian/dsc.ts';
import { readCommitTree } from '../../git/commit.ts';
import type { ObjectId } from '../../git/object.ts';
import { branchRef, listRefs, type RefName, tagRef } from '../../git/refs.ts';
import type { Layout } from '../../packaging/layout/layout.ts';
import { QUILT_FORMAT } from '../../quilt/mode.ts';
import { refuseVendorSeries } from '../../quilt/series.ts';
import { DgitError, usageError } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import { dputProblems } from '../../upload/dput-settings.ts';
import { findProblems, refuseAll } from '../../upload/failures.ts';
import type { PushRecord } from '../../upload/journal.ts';
import { sourceOnlyPolicy } from '../../upload/policy.ts';
import { unmetExpectations } from '../../upload/release.ts';
import { type CleanPlan, planClean } from '../build/clean.ts';
import { requireCommittedTree } from '../build/source.ts';
import { buildsSource, dep14PolicyFor, type Push, tagNames } from './context.ts';

export function taintQuerySupport(distro: Distro): string | undefined {
  return distro.oneOf('policy-query-supported-ssh', ['true', 'false', 'unknown']);
}

export function checkServerSettings(distro: Distro, source: string): void {
  if (distro.base === MIRROR_DISTRO) {
    throw configurationError(
      'this tree was cloned from a plain apt mirror, which cannot be pushed to',
      'Name the distro to push to with -d DISTRO; "dgit archive init DIR" makes one of your own.',
    );
  }
  if (distro.readonly) {
    throw configurationError(
      `the distro ${distro.base} is configured as readonly`,
      `If you may push to it: ${command`git config --global ${distro.keyFor('readonly')} auto`}`,
    );
  }
  gitUrl(distro, source);
  gitUrl(distro.forReading(), source);
  if (distro.require('git-check') === 'ssh-cmd' || taintQuerySupport(distro) === 'true') distro.require('git-host');
}

function checkLayout({ request, workspace, branch }: Push, { format, split }: Layout): void {
  const { saveViewIn } = request.fixup;
  if (request.source.tag2upload && !split)
    throw usageError(workspace.host, '--tag2upload-builder-mode needs split view');
  if (split && saveViewIn !== undefined && branchRef(saveViewIn) === branch) {
    throw new DgitError(`--save-dgit-view would overwrite ${branch}, which is checked out`, {
      hint: 'Name another branch, as in --save-dgit-view=dgit-view.',
    });
  }
  if (!isSourceFormat(format) && !request.fetch.anyFormat) {
    throw new DgitError(`the source format ${format} is not supported`, {
      hint: 'Change debian/source/format, or try --force-unsupported-source-format.',
    });
  }
}

export function versionIsTaken(push: Push, where: string, advice: string): DgitError {
  const { version } = push.release;
  return new DgitError(
    `version ${version} has already been tagged (pushed?): the tag ${tagNames(push).archive} already exists ${where}`,
    { hint: `For a new upload, add a changelog entry: dgit changelog --increment --release\n${advice}` },
  );
}

export const LOST_UPLOAD_ADVICE =
  'If it was pushed to git but never reached the archive, check out its commit and add --force-reusing-version.';

export interface Preflight {
  readonly layout: Layout;
  /** Only an `,always` clean mode has anything to run. */
  readonly clean: CleanPlan;
  /** This version's tags, where they exist here. */
  readonly localTags: ReadonlyMap<RefName, ObjectId>;
  /** dput is slow to start, so work that changes nothing need not wait for this. */
  readonly checkDput: () => Promise<void>;
}

/** Untracked files may be what a build left, or work that was never added. Either way the upload is made from HEAD. */
async function warnOfUntrackedFiles({ request, workspace }: Push): Promise<void> {
  const { refuses } = chooseCleanMode(request.cleanMode, workspace.distro);
  const files = refuses === 'none' ? [] : await untrackedFiles(workspace.repository, refuses);
  if (files.length === 0) return;
  workspace.reporter.warn(`the upload is made from HEAD, without these untracked files: ${abbreviateList(files, 20)}`);
}

/** Refuses a push that the distro's settings forbid, also where `-d` names the distro that the suite's is a part of. */
export function refuseUnsupportedPush(distro: Distro): void {
  refuseUnsupported(distro);
  const ofSuite = new Distro(distro.config, { ...distro.choice, name: undefined });
  if (ofSuite.nominal === distro.nominal && ofSuite.nominal !== ofSuite.base) refuseUnsupported(ofSuite);
}

function neededPrograms(push: Push): string[] {
  if (!buildsSource(push)) return ['dput'];
  const forTag2upload = push.request.source.tag2upload ? ['dpkg-genbuildinfo', 'mini-git-tag-fsck'] : [];
  return ['dput', 'dpkg-source', 'dpkg-genchanges', 'patch', ...forTag2upload];
}

/** Reports every problem that needs no server to find. `earlier` are this version's unfinished pushes. */
export async function checkLocally(
  push: Push,
  choosing: Promise<Layout>,
  earlier: readonly PushRecord[],
): Promise<Preflight> {
  const { request, workspace } = push;
  const { programs } = workspace.repository;
  const names = tagNames(push);
  const listingTags = listRefs(workspace.repository, [tagRef(names.archive), tagRef(names.dep14)]);
  const needed = neededPrograms(push);
  const target = { suite: push.release.suite, delayedDays: request.delayedDays };
  const askingDput = findProblems([
    () => dputProblems(programs, { ...target, host: workspace.distro.get('upload-host') }),
  ]);
  // An unexpected failure is reported where it is awaited.
  askingDput.catch(() => {});
  // A failure to choose is reported once, by the first check.
  const chosen = choosing.catch(() => undefined);
  const cleans = (): boolean => buildsSource(push) && chooseCleanMode(request.cleanMode, workspace.distro).always;
  const problems = await findProblems([
    async () => checkLayout(push, await choosing),
    () => unmetExpectations(push.release, request.expected),
    () => checkServerSettings(workspace.distro, push.release.source),
    () => void sourceOnlyPolicy(workspace.distro),
    () => void dep14PolicyFor(request, workspace.distro, false),
    () => needed.filter((name) => !programs.isInstalled(name)).map((name) => programs.notInstalledError(name)),
    () => push.signer.check(),
    async () => {
      if ((await chosen)?.format !== QUILT_FORMAT) return;
      await refuseVendorSeries(
        await readCommitTree(workspace.repository.objects, push.head),
        workspace.importer.vendors,
      );
    },
    async () => {
      const layout = await chosen;
      if (!layout) return;
      await requireCommittedTree(workspace, layout, request.source);
    },
    async () => {
      const layout = await chosen;
      if (layout && buildsSource(push) && !cleans()) await warnOfUntrackedFiles(push);
    },
    async () => {
      const id = (await listingTags).get(tagRef(names.archive));
      if (!id || request.force.includes('reusing-version') || earlier.some(({ archiveTag }) => archiveTag.id === id))
        return;
      const remove = `If it was never pushed, as after --damp-run: ${command`git tag -d ${names.archive} ${names.dep14}`}`;
      throw versionIsTaken(push, 'here', `${remove}\n${LOST_UPLOAD_ADVICE}`);
    },
  ]);
  if (problems.length > 0) refuseAll([...problems, ...(await askingDput)]);
  const layout = await choosing;
  const clean = cleans() ? await planClean(workspace, layout, request, 'commit') : undefined;
  return { layout, clean, localTags: await listingTags, checkDput: () => askingDput.then(refuseAll) };
}
