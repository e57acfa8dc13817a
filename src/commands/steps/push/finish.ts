// From a signed upload to a complete one. Any of this may be cut short, and done again from the journal.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { FetchPlan } from '../../../archive/fetch.ts';
import { dputLocally, isLocalUpload } from '../../../archive/local/upload.ts';
import { serverSuiteRef } from '../../../archive/server-refs.ts';
import { listChanges } from '../../../build/changes-files.ts';
import { fileStem } from '../../../debian/names.ts';
import { compareVersions } from '../../../debian/version.ts';
import { lastUpdates, type RefUpdate } from '../../../git/refs.ts';
import { sha256Of } from '../../../system/digests.ts';
import { DgitError } from '../../../system/error.ts';
import { shellQuote } from '../../../system/shell.ts';
import { readControlFile } from '../../../upload/built-files.ts';
import { deliverUpload } from '../../../upload/delivery.ts';
import { dputArguments, dputLogs, logOfInterruptedUpload } from '../../../upload/dput.ts';
import {
  forgetPush,
  keptFilesDirectory,
  noteProgress,
  unfinishedPushes,
  type PushRecord,
} from '../../../upload/journal.ts';
import { localRefUpdates, moveBranch, pushToServer, writeTagObjects } from '../../../upload/publish.ts';
import { duringStage } from '../../../upload/stages.ts';
import { applyFetch } from '../archive.ts';
import { removesOldChanges } from '../source-build.ts';
import { buildsSource, type Push } from './context.ts';

/** Sends the commit and tags. Only on a `first` attempt can their being there already mean someone else's push. */
export async function publishGit(push: Push, signed: PushRecord, attempt: 'first' | 'again'): Promise<PushRecord> {
  const { repository } = push.session;
  const { server } = await push.fetch();
  const record = noteProgress(repository, signed, { stage: 'pushing' });
  writeTagObjects(repository, record);
  const outcome = await duringStage('pushing', () =>
    pushToServer(repository, push.invocation.reporter, server, record),
  );
  if (outcome === 'accepted' || attempt === 'again') return noteProgress(repository, record, { stage: 'pushed' });
  forgetPush(repository, record);
  throw new DgitError(`the tag ${record.archiveTag.name} already exists: the same push has just been made elsewhere`, {
    hint: 'That one makes the upload. To catch up here: dgit pull',
  });
}

/** `tracking` moves the tracking ref on from where the fetch would leave it. */
export async function moveLocalRefs(push: Push, record: PushRecord, tracking: readonly RefUpdate[]): Promise<void> {
  const { session, invocation } = push;
  const { updates } = await push.fetch();
  writeTagObjects(session.repository, record);
  // The fetch was planned a while ago, and a fetch since then is no reason to stop now.
  const fetched = updates.map((update): RefUpdate => ({ ...update, from: 'any' }));
  await applyFetch(session, { updates: lastUpdates([...fetched, ...tracking, ...localRefUpdates(record)]) });
  await moveBranch(session.repository, invocation.reporter, record.move, `dgit ${record.command} ${record.version}`);
}

/** Puts the upload's files among the build products. */
export async function deliver(push: Push, record: PushRecord, from: string): Promise<void> {
  const { buildProductsDirectory: directory } = push.session;
  if (buildsSource(push) && removesOldChanges(push.invocation, push.session)) {
    for (const name of listChanges(directory, fileStem(record.source, record.version))) rmSync(join(directory, name));
  }
  await deliverUpload(record, from, directory);
}

async function isInArchive(push: Push, record: PushRecord, { dsc }: FetchPlan): Promise<boolean> {
  const listed = (await push.archive.query.versions()).find(({ version }) => version === record.version);
  if (!listed) return false;
  const { content } = readControlFile(keptFilesDirectory(push.session.repository, record), record.dscName);
  if (listed.sha256) return listed.sha256 === sha256Of(content);
  return dsc?.version === record.version && dsc.fields.get('Dgit')?.startsWith(record.commit) === true;
}

/** How we know that an earlier run's upload went through, if we do. */
export async function evidenceOfUpload(push: Push, record: PushRecord): Promise<string | undefined> {
  const { distro, buildProductsDirectory: directory } = push.session;
  if (await isInArchive(push, record, await push.fetch())) return 'the archive already has this upload';
  const log = logOfInterruptedUpload(record, directory);
  const again = shellQuote(['dput', ...dputArguments(record, directory, distro.get('upload-host'))]);
  return log && `dput had sent this upload, as ${log} records; if it does not arrive, run: ${again}`;
}

async function upload(push: Push, pushed: PushRecord): Promise<void> {
  const { repository, distro, buildProductsDirectory: directory } = push.session;
  await deliver(push, pushed, keptFilesDirectory(repository, pushed));
  const logs = dputLogs(directory, pushed.changesName);
  const record = noteProgress(repository, pushed, { stage: 'uploading', dputLogs: logs });
  try {
    const args = dputArguments(record, directory, distro.get('upload-host'));
    if (isLocalUpload(distro)) await dputLocally(repository.programs, push.invocation.reporter, args);
    else await repository.programs.relay('dput', args);
  } catch (error) {
    noteProgress(repository, record, { stage: 'upload-failed' });
    throw error;
  }
}

/** Completes a push that the git server has. */
export function finishPush(
  push: Push,
  record: PushRecord,
  state: { readonly justPushed: boolean; readonly uploaded: boolean },
): Promise<void> {
  const { repository } = push.session;
  return duringStage('uploading', async () => {
    const { trackingRef, serverRefs } = await push.fetch();
    if (record.stage === 'pushed') {
      const isTip = state.justPushed || serverRefs.get(serverSuiteRef(record.canonicalSuite)) === record.commit;
      await moveLocalRefs(push, record, isTip ? [{ ref: trackingRef, from: 'any', to: record.commit }] : []);
    }
    if (!state.uploaded) await upload(push, record);

    const isOvertaken = (other: PushRecord): boolean =>
      (['distro', 'source', 'canonicalSuite'] as const).every((key) => other[key] === record[key]) &&
      compareVersions(other.version, record.version) <= 0;
    for (const other of unfinishedPushes(repository).filter(isOvertaken)) forgetPush(repository, other);
    push.invocation.reporter.info(`dgit ok: pushed and uploaded ${record.version}`);
  });
}
