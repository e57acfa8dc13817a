// Picking up a push that was signed earlier. The server says whether it was published; the journal is not believed.
import { basename } from 'node:path';
import { listChanges } from '../../build/changes-files.ts';
import { fileStem } from '../../debian/names.ts';
import { hasHistory } from '../../git/history.ts';
import { shortId } from '../../git/object.ts';
import { tagRef } from '../../git/refs.ts';
import { DgitError } from '../../system/error.ts';
import { sideBySide } from '../../system/promises.ts';
import { command } from '../../system/shell.ts';
import { filesNotKept, missingOrChanged } from '../../upload/built-files.ts';
import { checkAll, duringStage } from '../../upload/failures.ts';
import {
  forgetPush,
  keptFilesDirectory,
  publication,
  type PushRecord,
  unfinishedPushes,
} from '../../upload/journal.ts';
import { isOnSuiteBranch } from '../../upload/publish.ts';
import { unmetExpectations } from '../../upload/release.ts';
import {
  checkArchive,
  checkSuiteOperand,
  madeOrigProblems,
  problemsSinceSigning,
  raceWasLost,
} from './archive-checks.ts';
import { asksForFreshRepository, type Push, tagNames } from './context.ts';
import type { Preflight } from './preflight.ts';
import { evidenceOfUpload } from './send.ts';
import { inputsDigest } from './sign.ts';

function isForHead({ head }: Push, { move }: PushRecord): boolean {
  return head === move.from || head === move.to;
}

/** What this run asks to have uploaded, if that is plainly not what was signed. */
function otherUpload({ request, workspace }: Push, record: PushRecord): string | undefined {
  const { changesFile, kind } = request;
  if (kind === 'source' && record.files.some((name) => /\.[ud]?deb$/.test(name))) return 'a source-only upload';
  if (changesFile !== undefined) return basename(changesFile) === record.changesName ? undefined : changesFile;
  if (record.command !== 'push-source' || kind === 'source') return undefined;
  const built = listChanges(workspace.buildProductsDirectory, fileStem(record.source, record.version));
  return built.find((name) => name !== record.changesName);
}

/** The unfinished pushes of this package and distro. */
export function unfinishedPushesOf({ workspace, release }: Push): PushRecord[] {
  const all = unfinishedPushes(workspace.repository);
  return all.filter(({ distro, source }) => distro === workspace.distro.base && source === release.source);
}

/** Forgets this version's pushes that can never be finished, since the tag or the branch has gone to another push. */
export async function forgetHopelessPushes(push: Push): Promise<void> {
  const { repository } = push.workspace;
  const earlier = unfinishedPushesOf(push).filter(({ version }) => version === push.release.version);
  if (earlier.length === 0 || push.request.force.includes('reusing-version')) return;
  const { serverRefs } = await duringStage('resuming', push.request, push.fetch);
  const published = serverRefs.get(tagRef(tagNames(push).archive));
  for (const record of published ? earlier : []) {
    const { archiveTag, canonicalSuite, commit } = record;
    const hasWon =
      archiveTag.id === published && (await isOnSuiteBranch(repository, serverRefs, canonicalSuite, commit));
    if (!hasWon) forgetPush(repository, record);
  }
}

/** The record whose tag the server has. `--force-reusing-version` passes over one for another HEAD or other files. */
async function findPublished(push: Push, earlier: readonly PushRecord[]): Promise<PushRecord | undefined> {
  if (earlier.length === 0) return undefined;
  const published = (await push.fetch()).serverRefs.get(tagRef(tagNames(push).archive));
  const record = earlier.find(({ archiveTag }) => archiveTag.id === published);
  if (!record || !push.request.force.includes('reusing-version')) return record;
  if (!isForHead(push, record) || otherUpload(push, record)) return undefined;
  return asksForFreshRepository(push, Buffer.from(record.archiveTag.base64, 'base64')) ? undefined : record;
}

function headHasChanged({ branch }: Push, { version, commit, move, command: name, stage }: PushRecord): DgitError {
  const back = branch ? command`git switch ${branch.replace('refs/heads/', '')}` : 'git switch --detach -';
  const branchMoved = move.to === move.from || stage === 'uploading' || stage === 'upload-failed';
  const catchUp = branchMoved ? '' : `git merge ${shortId(move.to)} && `;
  return new DgitError(
    `${version} is on the git server as commit ${shortId(commit)}, but its upload was not finished, and HEAD has changed since`,
    {
      hint:
        'That version now means that commit. You can do either of these, or both in turn:\n' +
        `  upload it as it was signed: git switch --detach ${shortId(move.to)} && dgit ${name}; ${back}\n` +
        `  upload HEAD as a new version: ${catchUp}dgit changelog --increment --release && dgit ${name}`,
    },
  );
}

function uploadHasChanged({ version, changesName, command: name }: PushRecord, other: string): DgitError {
  return new DgitError(`the unfinished push of ${version} is of ${changesName}, but this one is of ${other}`, {
    hint:
      `To upload what was signed: ${command`dgit ${name} -C ${changesName}`}\n` +
      'If that has not reached the archive, and you want this one instead, add --force-reusing-version.',
  });
}

/** The record as this run would have it: a delay is kept unless another is given. */
function withThisRun({ request }: Push, record: PushRecord): PushRecord {
  return { ...record, delayedDays: request.delayedDays ?? record.delayedDays };
}

/**
 * The push that the git server has, if it has one of these. It fails unless the upload can be completed. That needs no
 * key and no clean work tree, since nothing is built or signed.
 */
export async function planPublished(
  push: Push,
  earlier: readonly PushRecord[],
): Promise<{ record: PushRecord; evidence: string | undefined } | undefined> {
  const found = await findPublished(push, earlier);
  if (!found) return undefined;
  const { repository, reporter, buildProductsDirectory } = push.workspace;
  const record = { ...withThisRun(push, found), stage: publication(found) === 'git' ? found.stage : 'pushed' } as const;
  const fetched = await push.fetch();
  checkSuiteOperand(push, fetched);
  if (!(await isOnSuiteBranch(repository, fetched.serverRefs, record.canonicalSuite, record.commit))) {
    throw raceWasLost(push, record.canonicalSuite);
  }
  if (!isForHead(push, record)) throw headHasChanged(push, record);
  const other = otherUpload(push, record);
  if (other) throw uploadHasChanged(record, other);
  reporter.info(
    `finishing the push of ${record.version}: the git server has it, and ${record.changesName} is kept as signed`,
  );
  const evidence = await evidenceOfUpload(push, record);
  if (evidence) reporter.info(evidence);
  const origs = filesNotKept(record, keptFilesDirectory(repository, record), record.changesName);
  const [listed] = await push.archive.query.versions();
  await checkAll([
    () => unmetExpectations(push.release, push.request.expected),
    () => (evidence ? [] : problemsSinceSigning(push, record, listed)),
    () => (evidence ? [] : missingOrChanged(buildProductsDirectory, origs)),
  ]);
  return { record, evidence };
}

/** An unpublished record that is just what this run would make, given that it has passed the same checks. */
export async function findResumable(
  push: Push,
  checked: Preflight,
  earlier: readonly PushRecord[],
): Promise<PushRecord | undefined> {
  const { repository, buildProductsDirectory } = push.workspace;
  if (earlier.length === 0) return undefined;
  const [{ tip }] = await sideBySide([checkArchive(push), checked.checkDput()]);
  const inputs = await inputsDigest(push, checked);
  const record = earlier.find(
    ({ move, ...other }) =>
      move.from === push.head && move.branch === push.branch && other.inputs === inputs && other.basis === tip?.commit,
  );
  if (!record || !(await hasHistory(repository, [record.commit]))) return undefined;
  const origs = filesNotKept(record, keptFilesDirectory(repository, record), record.dscName);
  if ((await missingOrChanged(buildProductsDirectory, origs)).length > 0) return undefined;
  if ((await madeOrigProblems(push, record)).length > 0) return undefined;
  push.workspace.reporter.info(`resuming the push of ${record.version}, which is signed but not yet published`);
  return { ...withThisRun(push, record), stage: 'signed' };
}
