// Picking up a push that was signed earlier. The server says whether it was published; the journal is not believed.
import { hasHistory } from '../../../archive/server-refs.ts';
import { shortId } from '../../../git/object.ts';
import { DgitError } from '../../../system/error.ts';
import { filesNotKept, missingOrChanged, readControlFile } from '../../../upload/dput.ts';
import { forgetPush, keptFilesDirectory, noteProgress, publication, type PushRecord } from '../../../upload/journal.ts';
import { checkAll, duringStage } from '../../../upload/problems.ts';
import { unmetExpectations } from '../../../upload/release.ts';
import { tagRef } from '../../../upload/tags.ts';
import { checkArchive, checkSuiteOperand, oldVersionProblems, type Preflight } from './checks.ts';
import { type Push, tagNames } from './context.ts';
import { describePlan } from './describe.ts';
import { evidenceOfUpload, finishPush, publishGit } from './finish.ts';
import { inputsDigest } from './prepare.ts';

function isForHead({ head }: Push, { move }: PushRecord): boolean {
  return head === move.from || head === move.to;
}

/** The record whose tag the server has. With `--force-reusing-version`, one for another HEAD is passed over. */
export async function findPublished(push: Push, earlier: readonly PushRecord[]): Promise<PushRecord | undefined> {
  if (earlier.length === 0) return undefined;
  const { serverRefs } = await push.fetch();
  const { force, run } = push.invocation.options;
  const published = serverRefs.get(tagRef(tagNames(push).archive));
  const record = earlier.find(({ archiveTag }) => archiveTag.id === published);
  if (force.has('reusing-version')) return record && isForHead(push, record) ? record : undefined;
  // The version has gone to another push, so these can never be finished.
  const beaten = published && run === 'real' ? earlier.filter((other) => other !== record) : [];
  for (const other of beaten) forgetPush(push.session.repository, other);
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

/** The record as this run would have it: a delay is kept unless another is given. */
function withThisRun({ invocation }: Push, record: PushRecord): PushRecord {
  return { ...record, delayedDays: invocation.options.delayedDays ?? record.delayedDays };
}

function describeRemainder(push: Push, record: PushRecord): Promise<void> {
  const kept = keptFilesDirectory(push.session.repository, record);
  return describePlan(push, record, readControlFile(kept, record.changesName));
}

/** Fails unless the upload can be completed, and says whether it has been already. */
async function checkRemainder(push: Push, record: PushRecord): Promise<boolean> {
  const { invocation, session } = push;
  const fetched = await push.fetch();
  checkSuiteOperand(push, fetched);
  if (!isForHead(push, record)) throw headHasChanged(push, record);
  invocation.reporter.info(`finishing the push of ${record.version}, whose commit and tags the git server has`);
  const evidence = await evidenceOfUpload(push, record);
  if (evidence) invocation.reporter.info(evidence);
  const origs = filesNotKept(record, keptFilesDirectory(session.repository, record), record.changesName);
  await checkAll([
    () => unmetExpectations(push.release, invocation.options),
    () => (evidence ? [] : oldVersionProblems(push, fetched)),
    () => (evidence ? [] : missingOrChanged(session.buildProductsDirectory, origs)),
    () => {
      if (push.kind === 'built' || !record.files.some((name) => /\.[ud]?deb$/.test(name))) return;
      throw new DgitError(`the upload that was signed, ${record.changesName}, is not source-only`, {
        hint: 'Finish it with: dgit push-built',
      });
    },
  ]);
  return evidence !== undefined;
}

/** It needs no key and no clean work tree, since nothing is built or signed. */
export async function resumePublished(push: Push, found: PushRecord): Promise<void> {
  const uploaded = await duringStage('resuming', () => checkRemainder(push, found));
  const record = { ...withThisRun(push, found), stage: publication(found) === 'git' ? found.stage : 'pushed' } as const;
  if (push.invocation.options.run !== 'real') {
    return uploaded
      ? push.invocation.reporter.info('dgit ok: nothing remains to send')
      : describeRemainder(push, record);
  }
  await finishPush(push, noteProgress(push.session.repository, record, {}), { justPushed: false, uploaded });
}

/** An unpublished record that is just what this run would make, given that it has passed the same checks. */
export async function findResumable(
  push: Push,
  checked: Preflight,
  earlier: readonly PushRecord[],
): Promise<PushRecord | undefined> {
  const { repository, buildProductsDirectory } = push.session;
  if (earlier.length === 0 || push.invocation.options.run === 'damp') return undefined;
  const { tip } = await checkArchive(push);
  const inputs = inputsDigest(push, checked);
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
  await finishPush(push, await publishGit(push, record, 'again'), { justPushed: true, uploaded: false });
}
