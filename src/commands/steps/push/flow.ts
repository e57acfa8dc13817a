// The one flow of push-source, push-built and the build host of an rpush:
//
//   check → plan, build and verify → sign → journal → git push → local refs → dput → forget the journal
//
// Up to the git push, no ref has moved and no build product has been replaced, so a refusal, even the server's,
// leaves nothing to undo. From the journal onwards, the same command carries on with the same signed bytes.
import { dirname, join, resolve } from 'node:path';
import { refuseStrayUpload } from '../../../archive/local/stray-upload.ts';
import { topEntry } from '../../../debian/changelog.ts';
import { linkOrigs } from '../../../dsc/build/products.ts';
import { currentBranch } from '../../../git/refs.ts';
import { openArchive } from '../../../packaging/archive-access.ts';
import { detectLayout } from '../../../packaging/layout/detect.ts';
import { readRevision } from '../../../packaging/revision.ts';
import {
  readWorkTreeChangelog,
  type Workspace,
  type Checkout,
  openWorkspace,
  findCheckout,
} from '../../../packaging/workspace.ts';
import { DgitError } from '../../../system/error.ts';
import { once } from '../../../system/once.ts';
import { withScratchDirectory } from '../../../system/scratch.ts';
import { filesListedIn } from '../../../upload/control-files.ts';
import { beginJournal, gatherFiles, publication, unfinishedPushes, withPushLock } from '../../../upload/journal.ts';
import { releaseOf } from '../../../upload/release.ts';
import type { PushKind } from '../../../upload/rpush/channel.ts';
import { localSigner, type Signer } from '../../../upload/signing/signer.ts';
import { duringStage } from '../../../upload/stages.ts';
import { planFetch } from '../../../workflows/fetch/suite.ts';
import { describeFixup, applyFixup } from '../../../workflows/fixup.ts';
import type { Invocation } from '../../invocation.ts';
import { layoutRequest, isDryRun, fetchRequest, hostOf } from '../../requests.ts';
import type { Push } from './context.ts';
import { describePlan } from './describe.ts';
import { deliver, finishPush, moveLocalRefs, publishGit } from './finish.ts';
import type { ViewPlan } from './history.ts';
import { preflight, refuseConflictingOptions, refuseUnsupportedPush, type Preflight } from './preflight.ts';
import { checkPush } from './prepare.ts';
import { findPublished, findResumable, resumePublished, resumeUnpublished } from './resume.ts';
import { signPush } from './sign.ts';
import { chooseKey, signingTerms, takePassphrase } from './signing-key.ts';

/** Names the new patches and caches the view. The branch and `--save-dgit-view` move with the push's other refs. */
async function noteQuiltFixup({ invocation, workspace }: Push, view: ViewPlan): Promise<void> {
  await (isDryRun(invocation) ? describeFixup : applyFixup)(workspace, {
    ...view,
    branchTip: view.head,
    savesViewIn: undefined,
  });
}

async function pushAfresh(push: Push, checked: Preflight, scratch: string): Promise<void> {
  const { options, reporter } = push.invocation;
  const { repository } = push.workspace;
  const plan = await duringStage('preparing', push.invocation.options, () =>
    checkPush(push, checked, join(scratch, 'built')),
  );
  const { record, files } = await duringStage('signing', push.invocation.options, () => signPush(push, checked, plan));

  if (options.run === 'dry') {
    await noteQuiltFixup(push, plan.view);
    return describePlan(push, record, files.changes);
  }
  // They may have been found outside the build-products directory, where dput and a resumed push will look.
  const origs = filesListedIn(files.dsc).flatMap(({ name }) => (record.files.includes(name) ? [] : [name]));
  linkOrigs(plan.directory, origs, push.workspace.buildProductsDirectory);
  if (options.run === 'damp') {
    gatherFiles(record, files, plan.directory, join(scratch, 'upload'));
    await deliver(push, record, join(scratch, 'upload'));
    await noteQuiltFixup(push, plan.view);
    await moveLocalRefs(push, record, []);
    return reporter.info(`dgit ok: tagged ${record.version} here, but signed and published nothing (damp run)`);
  }

  await duringStage('signing', push.invocation.options, async () => {
    await repository.objects.flush();
    await beginJournal(repository, record, files, plan.directory);
  });
  const justPushed = record.stage === 'signed';
  if (!justPushed) reporter.info(`the git server already has ${record.archiveTag.name}, so only the upload is made`);
  const pushed = justPushed ? await publishGit(push, record, 'first') : record;
  await duringStage('uploading', push.invocation.options, () => noteQuiltFixup(push, plan.view));
  await finishPush(push, pushed, { justPushed, uploaded: false });
}

async function pushUnderLock(push: Push): Promise<void> {
  const { invocation, workspace, release } = push;
  const unfinished = unfinishedPushes(workspace.repository).filter(
    ({ distro, source }) => distro === workspace.distro.base && source === release.source,
  );
  const earlier = unfinished.filter(({ version }) => version === release.version);
  const published = await duringStage('resuming', push.invocation.options, () => findPublished(push, earlier));
  if (published) return resumePublished(push, published);
  for (const { version, canonicalSuite } of unfinished.filter((record) => publication(record) === 'git')) {
    if (version === release.version) continue;
    invocation.reporter.warn(`${version} was pushed to git for ${canonicalSuite}, but its upload was not finished`);
  }

  const checked = await duringStage('preparing', push.invocation.options, () =>
    preflight(push, detectLayout(workspace, push.revision, layoutRequest(invocation)), earlier),
  );
  const resumable = await duringStage('preparing', push.invocation.options, () =>
    findResumable(push, checked, earlier),
  );
  if (resumable) return resumeUnpublished(push, resumable);
  await withScratchDirectory(workspace.repository.scratchParent, (scratch) => pushAfresh(push, checked, scratch));
}

/** A `-C` with a directory in it also says where the other files are. */
function workspaceFor(invocation: Invocation, checkout: Checkout, suite: string): Workspace {
  const workspace = openWorkspace(hostOf(invocation), checkout, suite, true);
  const { changesFile } = invocation.options;
  if (!changesFile?.includes('/')) return workspace;
  return { ...workspace, buildProductsDirectory: dirname(resolve(invocation.programs.cwd, changesFile)) };
}

/** `remoteSigner` is the other end of an rpush. */
export async function runPush(given: Invocation, kind: PushKind, remoteSigner?: Signer): Promise<void> {
  const holder = takePassphrase(given);
  const { invocation } = holder;
  refuseConflictingOptions(invocation, kind);
  const checkout = await findCheckout(hostOf(invocation));
  const changelog = readWorkTreeChangelog(checkout);
  const release = releaseOf(topEntry(changelog));
  const workspace = workspaceFor(invocation, checkout, release.suite);
  const { repository, distro } = workspace;
  refuseUnsupportedPush(distro);
  if (invocation.options.run === 'real') invocation.recorder?.notePublishing();

  const signer =
    remoteSigner ??
    localSigner(chooseKey(holder, distro, release, repository.scratchParent), () =>
      signingTerms(invocation, distro, release.source),
    );

  await withPushLock(repository, invocation.reporter, async () => {
    const [revision, branch] = await Promise.all([readRevision(workspace), currentBranch(repository)]);
    const head = revision.commit.id;
    if (topEntry(readWorkTreeChangelog(checkout)).text !== topEntry(changelog).text) {
      throw new DgitError('debian/changelog changed while the push was waiting', { hint: 'Run the command again.' });
    }
    refuseStrayUpload(distro, branch);
    const archive = openArchive(workspace, release.source);
    const fetch = once(() => planFetch(workspace, archive, fetchRequest(invocation)));
    await pushUnderLock({
      invocation,
      workspace,
      kind,
      changelog,
      release,
      revision,
      head,
      branch,
      archive,
      fetch,
      signer,
    });
  });
}
