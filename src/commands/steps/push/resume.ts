// Picking up a push that was signed earlier. The server says whether it was published; the journal is not believed.
import { basename } from 'node:path';
import { listChanges } from '../../../build/changes-files.ts';
import { fileStem } from '../../../debian/names.ts';
import { hasHistory } from '../../../git/history.ts';
import { shortId } from '../../../git/object.ts';
import { tagRef } from '../../../git/refs.ts';
import { DgitError } from '../../../system/error.ts';
import { sideBySide } from '../../../system/side-by-side.ts';
import { readControlFile } from '../../../upload/built-files.ts';
import { filesNotKept, missingOrChanged } from '../../../upload/delivery.ts';
import { forgetPush, keptFilesDirectory, noteProgress, publication, type PushRecord } from '../../../upload/journal.ts';
import { checkAll } from '../../../upload/problems.ts';
import { unmetExpectations } from '../../../upload/release.ts';
import { duringStage } from '../../../upload/stages.ts';
import { checkArchive, checkSuiteOperand, problemsSinceSigning } from './archive-checks.ts';
import { asksForFreshRepository, tagNames, type Push } from './context.ts';
import { describePlan } from './describe.ts';
import { finishPush, publishGit, requireOnSuiteBranch } from './finish.ts';
import type { Preflight } from './preflight.ts';
import { evidenceOfUpload } from './send.ts';
import { inputsDigest } from './sign.ts';

function isForHead({ head }: Push, { move }: PushRecord): boolean {
  return head === move.from || head === move.to;
}

/** What this run asks to have uploaded, if that is plainly not what was signed. */
function otherUpload({ invocation, workspace, kind }: Push, record: PushRecord): string | undefined {
  const { changesFile } = invocation.options;
  if (kind === 'source' && record.files.some((name) => /\.[ud]?deb$/.test(name))) return 'a source-only upload';
  if (changesFile !== undefined) return basename(changesFile) === record.changesName ? undefined : changesFile;
  if (record.command !== 'push-source' || kind === 'source') return undefined;
  const built = listChanges(workspace.buildProductsDirectory, fileStem(record.source, record.version));
  return built.find((name) => name !== record.changesName);
}

/** The record whose tag the server has. `--force-reusing-version` passes over one for another HEAD or other files. */
export async function findPublished(push: Push, earlier: readonly PushRecord[]): Promise<PushRecord | undefined> {
  if (earlier.length === 0) return undefined;
  const { serverRefs } = await push.fetch();
  const { force, run } = push.invocation.options;
  const published = serverRefs.get(tagRef(tagNames(push).archive));
  const record = earlier.find(({ archiveTag }) => archiveTag.id === published);
  if (force.has('reusing-version')) {
    if (!record || !isForHead(push, record) || otherUpload(push, record)) return undefined;
    return asksForFreshRepository(push, Buffer.from(record.archiveTag.base64, 'base64')) ? undefined : record;
  }
  // The version has gone to another push, so these can never be finished.
  const beaten = published && run === 'real' ? earlier.filter((other) => other !== record) : [];
  for (const other of beaten) forgetPush(push.workspace.repository, other);
  return record;
}

function headHasChanged({ branch }: Push, { version, commit, move, command, stage }: PushRecord): DgitError {
  const back = branch ? `git switch ${branch.replace('refs/heads/', '')}` : 'git switch --detach -';
  const branchMoved = move.to === move.from || stage === 'uploading' || stage === 'upload-failed';
  const catchUp = branchMoved ? '' : `git merge ${shortId(move.to)} && `;
  return new DgitError(
    `${version} is on the git server as commit ${shortId(commit)}, but its upload was not finished, and HEAD has changed since`,
    {
      hint:
        'That version now means that commit. You can do either of these, or both in turn:\n' +
        `  upload it as it was signed: git switch --detach ${shortId(move.to)} && dgit ${command}; ${back}\n` +
        `  upload HEAD as a new version: ${catchUp}dch -i && dch -r && git commit -a && dgit ${command}`,
    },
  );
}

function uploadHasChanged({ version, changesName, command }: PushRecord, other: string): DgitError {
  return new DgitError(`the unfinished push of ${version} is of ${changesName}, but this one is of ${other}`, {
    hint:
      `To upload what was signed: dgit ${command} -C ${changesName}\n` +
      'If that has not reached the archive, and you want this one instead, add --force-reusing-version.',
  });
}

/** The record as this run would have it: a delay is kept unless another is given. */
function withThisRun({ invocation }: Push, record: PushRecord): PushRecord {
  return { ...record, delayedDays: invocation.options.delayedDays ?? record.delayedDays };
}

function describeRemainder(push: Push, record: PushRecord): Promise<void> {
  const kept = keptFilesDirectory(push.workspace.repository, record);
  return describePlan(push, record, readControlFile(kept, record.changesName));
}

/** Fails unless the upload can be completed, and says whether it has been already. */
async function checkRemainder(push: Push, record: PushRecord): Promise<boolean> {
  const { invocation, workspace } = push;
  const fetched = await push.fetch();
  checkSuiteOperand(push, fetched);
  await requireOnSuiteBranch(push, record, fetched.serverRefs);
  if (!isForHead(push, record)) throw headHasChanged(push, record);
  const other = otherUpload(push, record);
  if (other) throw uploadHasChanged(record, other);
  invocation.reporter.info(
    `finishing the push of ${record.version}: the git server has it, and ${record.changesName} is kept as signed`,
  );
  const evidence = await evidenceOfUpload(push, record);
  if (evidence) invocation.reporter.info(evidence);
  const origs = filesNotKept(record, keptFilesDirectory(workspace.repository, record), record.changesName);
  const [listed] = await push.archive.query.versions();
  await checkAll([
    () => unmetExpectations(push.release, invocation.options),
    () => (evidence ? [] : problemsSinceSigning(push, { ...record, stage: 'pushed' }, listed)),
    () => (evidence ? [] : missingOrChanged(workspace.buildProductsDirectory, origs)),
  ]);
  return evidence !== undefined;
}

/** It needs no key and no clean work tree, since nothing is built or signed. */
export async function resumePublished(push: Push, found: PushRecord): Promise<void> {
  const uploaded = await duringStage('resuming', push.invocation.options, () => checkRemainder(push, found));
  const record = { ...withThisRun(push, found), stage: publication(found) === 'git' ? found.stage : 'pushed' } as const;
  if (push.invocation.options.run !== 'real') {
    return uploaded
      ? push.invocation.reporter.info('dgit ok: nothing remains to send')
      : describeRemainder(push, record);
  }
  await finishPush(push, noteProgress(push.workspace.repository, record, {}), { justPushed: false, uploaded });
}

/** An unpublished record that is just what this run would make, given that it has passed the same checks. */
export async function findResumable(
  push: Push,
  checked: Preflight,
  earlier: readonly PushRecord[],
): Promise<PushRecord | undefined> {
  const { repository, buildProductsDirectory } = push.workspace;
  if (earlier.length === 0 || push.invocation.options.run === 'damp') return undefined;
  const [{ tip }] = await sideBySide([checkArchive(push), checked.checkDput()]);
  const inputs = await inputsDigest(push, checked);
  const record = earlier.find(
    ({ move, ...other }) =>
      move.from === push.head && move.branch === push.branch && other.inputs === inputs && other.basis === tip?.commit,
  );
  if (!record || !(await hasHistory(repository, [record.commit]))) return undefined;
  const origs = filesNotKept(record, keptFilesDirectory(repository, record), record.dscName);
  return (await missingOrChanged(buildProductsDirectory, origs)).length === 0 ? record : undefined;
}

export async function resumeUnpublished(push: Push, found: PushRecord): Promise<void> {
  const record = { ...withThisRun(push, found), stage: 'signed' } as const;
  push.invocation.reporter.info(`resuming the push of ${record.version}, which is signed but not yet published`);
  if (push.invocation.options.run !== 'real') return describeRemainder(push, record);
  const pushed = await publishGit(push, record, 'again');
  // A server that starts afresh forgets a push, but the queue may have had its upload.
  const sent =
    found.dputLogs && (await duringStage('resuming', push.invocation.options, () => evidenceOfUpload(push, pushed)));
  await finishPush(push, pushed, { justPushed: true, uploaded: sent !== undefined });
}
