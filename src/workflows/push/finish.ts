// From a signed upload to a complete one. Any of this may be cut short, and done again from the journal.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { GitServer } from '../../archive/git-server.ts';
import { fetchServerRefs, serverSuiteTip, type ServerRefs } from '../../archive/server-refs.ts';
import { listChanges } from '../../build/changes-files.ts';
import { fileStem } from '../../debian/names.ts';
import { compareVersions } from '../../debian/version.ts';
import { lastUpdates, type RefUpdate, tagRef } from '../../git/refs.ts';
import { DgitError, errorMessage } from '../../system/error.ts';
import { deliverUpload } from '../../upload/built-files.ts';
import { duringStage, FinalAdvice } from '../../upload/failures.ts';
import {
  forgetPush,
  keptFilesDirectory,
  noteProgress,
  type PushRecord,
  unfinishedPushes,
} from '../../upload/journal.ts';
import { isOnSuiteBranch, localRefUpdates, moveBranch, pushToServer, writeTagObjects } from '../../upload/publish.ts';
import { removesOldChanges } from '../build/source.ts';
import { applyFetch } from '../fetch/suite.ts';
import { raceWasLost, recheckArchive } from './archive-checks.ts';
import { buildsSource, type Push } from './context.ts';
import { keepTagsForForge } from './debian-tag.ts';
import { finishEarlierUpload, sendUpload } from './send.ts';

/** Looks at the server after a failed git push, in case trying again would be in vain. */
async function explainRefusal(push: Push, server: GitServer, record: PushRecord, error: unknown): Promise<never> {
  const { name, id } = record.archiveTag;
  const asking = fetchServerRefs(push.workspace.repository, { ...server, exists: true }, record.canonicalSuite, false);
  // If it cannot be asked now, the next run asks.
  const refs = await asking.catch((): ServerRefs => new Map());
  const tag = refs.get(tagRef(name));
  if (tag === id && !(await isOnSuiteBranch(push.workspace.repository, refs, record.canonicalSuite, record.commit))) {
    forgetPush(push.workspace.repository, record);
    throw raceWasLost(push, record.canonicalSuite);
  }
  if (tag === undefined || tag === id) throw error;
  throw new FinalAdvice(`${errorMessage(error)}\nthe git server has another tag ${name}, and did not replace it`, {
    failedCommand: error instanceof DgitError ? error.failedCommand : undefined,
    hint: 'See what it has with "dgit fetch", and use a new version: dgit changelog --increment --release',
  });
}

/** Sends the commit and tags. Only on a `first` attempt can their being there already mean someone else's push. */
export async function publishGit(push: Push, signed: PushRecord, attempt: 'first' | 'again'): Promise<PushRecord> {
  const { repository } = push.workspace;
  const { server } = await push.fetch();
  const {
    request,
    workspace: { reporter },
  } = push;
  // Checks and a passphrase can take hours, and the git push spends the version number.
  if (attempt === 'first') await duringStage('preparing', request, () => recheckArchive(push, signed));
  const { record, outcome } = await duringStage('pushing', request, async () => {
    const pushing = noteProgress(repository, signed, { stage: 'pushing' });
    writeTagObjects(repository, pushing);
    const sending = pushToServer(repository, reporter, server, pushing);
    return {
      record: pushing,
      outcome: await sending.catch((error: unknown) => explainRefusal(push, server, pushing, error)),
    };
  });
  if (outcome === 'accepted' || attempt === 'again') {
    return duringStage('uploading', request, async () => noteProgress(repository, record, { stage: 'pushed' }));
  }
  forgetPush(repository, record);
  throw new DgitError(`the tag ${record.archiveTag.name} already exists: the same push has just been made elsewhere`, {
    hint: 'That one makes the upload. To catch up here: dgit pull',
  });
}

/** `tracking` moves the tracking ref on from where the fetch would leave it. */
export async function moveLocalRefs(push: Push, record: PushRecord, tracking: readonly RefUpdate[]): Promise<void> {
  const { workspace } = push;
  const { updates } = await push.fetch();
  writeTagObjects(workspace.repository, record);
  // The fetch was planned a while ago, and a fetch since then is no reason to stop now.
  const fetched = updates.map((update): RefUpdate => ({ ...update, from: 'any' }));
  await applyFetch(workspace, { updates: lastUpdates([...fetched, ...tracking, ...localRefUpdates(record)]) });
  await moveBranch(workspace.repository, workspace.reporter, record.move, `dgit ${record.command} ${record.version}`);
}

/** Puts the upload's files among the build products. */
export async function deliver(push: Push, record: PushRecord, from: string): Promise<void> {
  const { buildProductsDirectory: directory } = push.workspace;
  if (buildsSource(push) && removesOldChanges(push.workspace, push.request.source)) {
    for (const name of listChanges(directory, fileStem(record.source, record.version))) rmSync(join(directory, name));
  }
  await deliverUpload(record, from, directory);
}

/** Completes a push that the git server has. */
export function finishPush(
  push: Push,
  record: PushRecord,
  state: { readonly justPushed: boolean; readonly uploaded: boolean },
): Promise<void> {
  const { repository } = push.workspace;
  return duringStage('uploading', push.request, async () => {
    const { trackingRef, serverRefs } = await push.fetch();
    if (record.stage === 'pushed') {
      const isTip = state.justPushed || serverSuiteTip(serverRefs, record.canonicalSuite) === record.commit;
      await moveLocalRefs(push, record, isTip ? [{ ref: trackingRef, from: 'any', to: record.commit }] : []);
      await keepTagsForForge(push, record);
    }
    if (!(await finishEarlierUpload(push, record)) && !state.uploaded) {
      await deliver(push, record, keptFilesDirectory(repository, record));
      await sendUpload(push, record, () => recheckArchive(push, record));
    }

    const isOvertaken = (other: PushRecord): boolean =>
      (['distro', 'source', 'canonicalSuite'] as const).every((key) => other[key] === record[key]) &&
      compareVersions(other.version, record.version) <= 0;
    for (const other of unfinishedPushes(repository).filter(isOvertaken)) forgetPush(repository, other);
    push.workspace.reporter.info(`dgit ok: pushed and uploaded ${record.version}`);
  });
}
