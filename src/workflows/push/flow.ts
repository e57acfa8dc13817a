// The one flow of push-source, push-built and the build host of an rpush:
//
//   check → plan, build and verify → sign → journal → git push → local refs → dput → forget the journal
//
// Up to the git push, no ref has moved and no build product has been replaced, so a refusal, even the server's,
// leaves nothing to undo. From the journal onwards, the same command carries on with the same signed bytes.
import { dirname, join, resolve } from 'node:path';
import { topEntry } from '../../debian/changelog.ts';
import { linkOrigs } from '../../dsc/build/products.ts';
import { currentBranch } from '../../git/refs.ts';
import { refuseStrayUpload } from '../../local-archive/stray-upload.ts';
import { openArchive } from '../../packaging/archive-access.ts';
import type { Host } from '../../packaging/host.ts';
import { detectLayout } from '../../packaging/layout/detect.ts';
import { replaceMadeOrigs } from '../../packaging/origs/recheck.ts';
import { readRevision } from '../../packaging/revision.ts';
import { findCheckout, openWorkspace, readWorkTreeChangelog } from '../../packaging/workspace.ts';
import { DgitError } from '../../system/error.ts';
import { once } from '../../system/promises.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { readControlFile } from '../../upload/built-files.ts';
import { filesListedIn } from '../../upload/control-files.ts';
import { duringStage } from '../../upload/failures.ts';
import {
  beginJournal,
  gatherFiles,
  keptFilesDirectory,
  noteProgress,
  publication,
  type PushRecord,
  withPushLock,
} from '../../upload/journal.ts';
import { releaseOf } from '../../upload/release.ts';
import type { Signer } from '../../upload/signing/signer.ts';
import { applyClean, describeClean } from '../build/clean.ts';
import { planFetch } from '../fetch/suite.ts';
import { applyFixup, describeFixup, type FixupPlan } from '../fixup.ts';
import { warnAboutBranch } from './branch-warnings.ts';
import { type Push, type PushRequest, rewritesHistory } from './context.ts';
import { describeRemainder } from './describe.ts';
import { deliver, finishPush, moveLocalRefs, publishGit } from './finish.ts';
import { checkLocally, type Preflight, refuseUnsupportedPush } from './preflight.ts';
import { type CheckedPush, checkPush } from './prepare.ts';
import { findResumable, planPublished, unfinishedPushesOf } from './resume.ts';
import { evidenceOfUpload } from './send.ts';
import { type SignedPush, signPush } from './sign.ts';
import { signerFor } from './signing-key.ts';

/** A push that has passed its checks, and what is left to do of it. */
export type PushPlan =
  | { readonly kind: 'new'; readonly preflight: Preflight; readonly checked: CheckedPush; readonly scratch: string }
  /** It was signed by an earlier run, and the git server does not have it. */
  | { readonly kind: 'signed'; readonly record: PushRecord }
  /** The git server has it. `evidence` is set if the upload has gone through too. */
  | { readonly kind: 'published'; readonly record: PushRecord; readonly evidence: string | undefined };

/** `remoteSigner` is the other end of an rpush. A plan's files are in `scratch`, which lasts as long as `work`. */
export async function withPush(
  host: Host,
  request: PushRequest,
  remoteSigner: Signer | undefined,
  work: (push: Push, scratch: string) => Promise<void>,
): Promise<void> {
  const { changesFile } = request;
  const checkout = await findCheckout(host);
  const entry = topEntry(readWorkTreeChangelog(checkout));
  const release = releaseOf(entry);
  const opened = openWorkspace(host, checkout, release.suite, true);
  const workspace = changesFile?.includes('/')
    ? { ...opened, buildProductsDirectory: dirname(resolve(host.programs.cwd, changesFile)) }
    : opened;
  const { repository, distro } = workspace;
  refuseUnsupportedPush(distro);
  const signer = remoteSigner ?? signerFor(workspace, request, release, repository.scratchParent);

  await withPushLock(repository, host.reporter, async () => {
    const [revision, branch] = await Promise.all([readRevision(workspace), currentBranch(repository)]);
    if (topEntry(readWorkTreeChangelog(checkout)).text !== entry.text) {
      throw new DgitError('debian/changelog changed while the push was waiting', { hint: 'Run the command again.' });
    }
    refuseStrayUpload(distro, branch);
    const archive = openArchive(workspace, release.source);
    const fetch = once(() => planFetch(workspace, archive, { ...request.fetch, allRefs: rewritesHistory(request) }));
    // A package that is built already cannot take another orig.
    const withOrigs =
      request.kind === 'source' && changesFile === undefined ? await replaceMadeOrigs(workspace, revision) : workspace;
    const push = {
      request,
      workspace: withOrigs,
      release,
      revision,
      head: revision.commit.id,
      branch,
      archive,
      fetch,
      signer,
    };
    await withScratchDirectory(repository.scratchParent, (scratch) => work(push, scratch));
  });
}

/** Checks, and builds if it must. Nothing is signed or published, and no ref moves. */
export async function planPush(push: Push, scratch: string): Promise<PushPlan> {
  const { request, workspace, release, revision } = push;
  await warnAboutBranch(push);
  const unfinished = unfinishedPushesOf(push);
  const earlier = unfinished.filter(({ version }) => version === release.version);
  const published = await duringStage('resuming', request, () => planPublished(push, earlier));
  if (published) return { kind: 'published', ...published };
  for (const { version, canonicalSuite } of unfinished.filter((record) => publication(record) === 'git')) {
    if (version === release.version) continue;
    workspace.reporter.warn(`${version} was pushed to git for ${canonicalSuite}, but its upload was not finished`);
  }

  return duringStage('preparing', request, async () => {
    const preflight = await checkLocally(push, detectLayout(workspace, revision, request.layout), earlier);
    const record = await findResumable(push, preflight, earlier);
    if (record) return { kind: 'signed', record };
    return { kind: 'new', preflight, checked: await checkPush(push, preflight, join(scratch, 'built')), scratch };
  });
}

/** The branch and the saved view move with the push's other refs, so this only names the new patches and caches the view. */
function remainderOfFixup({ view }: CheckedPush): FixupPlan {
  return { ...view, branchTip: view.head, savesViewIn: undefined };
}

/** Prints what would be done. The push's signer must be one that signs nothing. */
export async function describePush(push: Push, plan: PushPlan): Promise<void> {
  const { workspace, request } = push;
  if (plan.kind === 'published' && plan.evidence) return workspace.reporter.info('dgit ok: nothing remains to send');
  if (plan.kind !== 'new') {
    const kept = keptFilesDirectory(workspace.repository, plan.record);
    return describeRemainder(push, plan.record, readControlFile(kept, plan.record.changesName));
  }
  const { record, files } = await duringStage('signing', request, () => signPush(push, plan.preflight, plan.checked));
  await describeClean(workspace, plan.preflight.clean);
  await describeFixup(workspace, remainderOfFixup(plan.checked));
  await describeRemainder(push, record, files.changes);
}

async function cleanAndSign(push: Push, preflight: Preflight, checked: CheckedPush): Promise<SignedPush> {
  const { workspace, request } = push;
  await duringStage('preparing', request, () => applyClean(workspace, preflight.clean));
  const { record, files } = await duringStage('signing', request, () => signPush(push, preflight, checked));
  // The origs may have been found outside the build-products directory, where dput and a resumed push will look.
  const origs = filesListedIn(files.dsc).flatMap(({ name }) => (record.files.includes(name) ? [] : [name]));
  linkOrigs(checked.directory, origs, workspace.buildProductsDirectory);
  return { record, files };
}

/** A damp run: makes the commits, the tags and the files here, and publishes nothing. */
export async function applyPushLocally(push: Push, plan: PushPlan): Promise<void> {
  if (plan.kind !== 'new') return describePush(push, plan);
  const { workspace } = push;
  const { record, files } = await cleanAndSign(push, plan.preflight, plan.checked);
  const upload = join(plan.scratch, 'upload');
  gatherFiles(record, files, plan.checked.directory, upload);
  await deliver(push, record, upload);
  await applyFixup(workspace, remainderOfFixup(plan.checked));
  await moveLocalRefs(push, record, []);
  workspace.reporter.info(`dgit ok: tagged ${record.version} here, but signed and published nothing (damp run)`);
}

export async function applyPush(push: Push, plan: PushPlan): Promise<void> {
  const { workspace, request } = push;
  const { repository, reporter } = workspace;
  repository.recorder?.notePublishing();
  if (plan.kind === 'published') {
    const record = noteProgress(repository, plan.record, {});
    return finishPush(push, record, { justPushed: false, uploaded: plan.evidence !== undefined });
  }
  if (plan.kind === 'signed') {
    const pushed = await publishGit(push, plan.record, 'again');
    // A server that starts afresh forgets a push, but the queue may have had its upload.
    const evidence = pushed.dputLogs && (await duringStage('resuming', request, () => evidenceOfUpload(push, pushed)));
    return finishPush(push, pushed, { justPushed: true, uploaded: evidence !== undefined });
  }

  const { record, files } = await cleanAndSign(push, plan.preflight, plan.checked);
  await duringStage('signing', request, async () => {
    await repository.objects.flush(JSON.stringify(record));
    await beginJournal(repository, record, files, plan.checked.directory);
  });
  const justPushed = record.stage === 'signed';
  if (!justPushed) reporter.info(`the git server already has ${record.archiveTag.name}, so only the upload is made`);
  const pushed = justPushed ? await publishGit(push, record, 'first') : record;
  await duringStage('uploading', request, () => applyFixup(workspace, remainderOfFixup(plan.checked)));
  await finishPush(push, pushed, { justPushed, uploaded: false });
}
