// Hands a signed upload to dput, and decides from what was seen whether it has arrived. A .changes that may have
// arrived is never sent again unasked.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isIndexed } from '../../local-archive/published.ts';
import type { Publication } from '../../local-archive/repair.ts';
import { type OwnArchive, ownUploadTarget } from '../../local-archive/upload.ts';
import { sha256Of } from '../../system/digests.ts';
import { DgitError } from '../../system/error.ts';
import { readFileIfExists } from '../../system/files.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import { readControlFile } from '../../upload/built-files.ts';
import { type ControlFile, filesListedIn } from '../../upload/control-files.ts';
import { dcutArguments, type DputOutcome, judgeDputRun } from '../../upload/dput-outcome.ts';
import { dputArguments, dputLogs, newDputLogs, readTranscript, runWithTranscript } from '../../upload/dput.ts';
import { FinalAdvice } from '../../upload/failures.ts';
import { keptFilesDirectory, noteProgress, type PushRecord, transcriptPath } from '../../upload/journal.ts';
import { isSignedDsc } from './archive-checks.ts';
import type { Push } from './context.ts';

function keptFile({ workspace }: Push, record: PushRecord, name: string): ControlFile {
  return readControlFile(keptFilesDirectory(workspace.repository, record), name);
}

function ownArchiveOf({ workspace: { repository, reporter, distro } }: Push): OwnArchive | undefined {
  return ownUploadTarget(repository.programs, reporter, distro);
}

function publicationOf(push: Push, record: PushRecord): Publication {
  const files = filesListedIn(keptFile(push, record, record.changesName))
    .filter(({ name }) => isIndexed(name))
    .map(({ name, checksums }) => ({
      name,
      sha256: checksums.sha256 ?? sha256Of(keptFile(push, record, name).content),
    }));
  return { suite: record.canonicalSuite, source: record.source, version: record.version, files };
}

function dcutCommand(push: Push, record: PushRecord, { target }: DputOutcome): string {
  const { distro, buildProductsDirectory } = push.workspace;
  const key = push.request.signing.keyId ?? distro.get('keyid');
  // Only dput-ng's log can show a skipped file without its output.
  const queue = target ?? { program: 'dput-ng', host: distro.get('upload-host') ?? 'HOST' };
  const args = dcutArguments(queue, join(buildProductsDirectory, record.changesName));
  return command`dcut ${key === undefined ? [] : ['-k', key]} ${args}`;
}

function mayHaveArrived(push: Push, record: PushRecord, outcome: DputOutcome, cause?: DgitError): DgitError {
  const clear = outcome.leftFiles
    ? `clear the queue, and wait for its answer:\n  ${dcutCommand(push, record, outcome)}\nThen `
    : '';
  const stopped = cause?.message ?? 'it is not known what an earlier run of dput sent';
  return new FinalAdvice(
    `${stopped}\n${record.changesName} may have reached the queue, so it is not sent again unasked`,
    {
      failedCommand: cause?.failedCommand,
      hint:
        'If the archive accepts the upload, run the same command again to tidy up.\n' +
        `If it does not, ${clear}send it again: dgit ${record.command} --force-uploading-again`,
    },
  );
}

function failureOf(push: Push, record: PushRecord, outcome: DputOutcome, cause: DgitError | undefined): DgitError {
  const { delivery, skipped, leftFiles } = outcome;
  if (delivery === 'doubtful') return mayHaveArrived(push, record, outcome, cause);
  const failedCommand = cause?.failedCommand;
  if (delivery === 'sent') {
    const hint = 'The queue had taken all the files by then, so they will not be sent again.';
    return new DgitError(cause?.message ?? 'dput failed', { failedCommand, hint });
  }
  const clear =
    `The queue will not let files be replaced. Remove what it has of this upload, and wait for its answer:\n` +
    `  ${dcutCommand(push, record, outcome)}`;
  if (delivery === 'unsent') {
    return new DgitError(cause?.message ?? `dput did not send ${record.changesName}`, {
      failedCommand,
      hint: leftFiles ? clear : cause?.hint,
    });
  }
  const refusal = 'the queue refused, as it does if it has a file of that name, which may be incomplete';
  return new FinalAdvice(`dput did not send ${abbreviateList(skipped)}: ${refusal}`, {
    failedCommand,
    hint:
      `${clear}\nOnly then run the same command again; the signed upload is kept.\n` +
      'If the files were whole after all, the archive accepts the upload. The same command then just tidies up.',
  });
}

/** Undefined if the queue took the upload and dput ended well. */
async function runDput(
  push: Push,
  record: PushRecord,
  args: readonly string[],
): Promise<{ error: DgitError; mayRetry: boolean } | undefined> {
  const { repository, buildProductsDirectory } = push.workspace;
  const path = transcriptPath(repository, record);
  const { failure, ...run } = await runWithTranscript(repository.programs, push.workspace.reporter, args, path);
  const outcome = judgeDputRun({ ...run, logs: newDputLogs(record, buildProductsDirectory) }, record.changesName);
  if (outcome.delivery === 'sent' && !failure) return undefined;
  // dput's complaints went to our standard output, which may not be watched.
  const lastLine = run.output.trimEnd().split('\n').at(-1)?.trim();
  const cause = failure && lastLine ? new DgitError(`${failure.message}: ${lastLine}`, failure) : failure;
  // Another try would skip the files that are left, whole or not, and send the .changes after them.
  const mayRetry = outcome.delivery === 'unsent' && !!failure && !outcome.leftFiles;
  return { error: failureOf(push, record, outcome, cause), mayRetry };
}

/** Runs dput, and again after each wait of `--retry-schedule` while it fails short of the .changes. */
export async function sendUpload(push: Push, pushed: PushRecord, recheck: () => Promise<void>): Promise<void> {
  const { repository, distro, buildProductsDirectory: directory } = push.workspace;
  const { reporter } = push.workspace;
  const own = ownArchiveOf(push);
  for (const wait of [...push.request.retrySchedule, undefined]) {
    await recheck();
    const logs = dputLogs(directory, pushed.changesName);
    const record = noteProgress(repository, pushed, { stage: 'uploading', dputLogs: logs });
    const args = dputArguments(record, directory, distro.get('upload-host'));
    const failure = own
      ? await own.upload(publicationOf(push, record), args).catch((error: unknown) => {
          if (error instanceof DgitError) return { error, mayRetry: true };
          throw error;
        })
      : await runDput(push, record, args);
    if (!failure) return;
    try {
      noteProgress(repository, record, { stage: 'upload-failed' });
    } catch (error) {
      // On a full disk, dput's failure is the one to report, and the stage `uploading` serves as well.
      reporter.debug(`cannot update the journal: ${String(error)}`);
    }
    if (wait === undefined || !failure.mayRetry) throw failure.error;
    reporter.warn(`${failure.error.message}\ntrying again in ${wait} s`);
    await sleep(wait * 1000);
  }
}

/** Has a local or joined archive finish taking in what an earlier dput gave it, and says whether that is now published. */
export async function finishEarlierUpload(push: Push, record: PushRecord): Promise<boolean> {
  const own = record.dputLogs && ownArchiveOf(push);
  return own ? own.finish(publicationOf(push, record), keptFile(push, record, record.changesName)) : false;
}

/** What came of the last run of dput, and of any that the user has made by hand since. */
async function judgeEarlierRun(push: Push, record: PushRecord): Promise<DputOutcome> {
  const { repository, buildProductsDirectory: directory } = push.workspace;
  const { changesName } = record;
  const path = transcriptPath(repository, record);
  const run = await readTranscript(repository.programs, push.workspace.reporter, path);
  const endedAt = record.stage === 'uploading' ? Infinity : (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
  const own = judgeDputRun({ ...run, logs: newDputLogs(record, directory, (time) => time <= endedAt) }, changesName);
  // A later log may be that of another build's .changes.
  const isSigned = readFileIfExists(join(directory, changesName))?.equals(keptFile(push, record, changesName).content);
  const logs = isSigned ? newDputLogs(record, directory, (time) => time > endedAt) : '';
  const byHand = judgeDputRun({ output: '', status: undefined, logs }, changesName);
  if (own.delivery === 'sent' || byHand.delivery === 'unsent') return own;
  // dput logs a file that it skipped as sent. Only dput-ng's log tells the two apart.
  return logs.includes('Successfully uploaded ') ? { ...own, delivery: 'doubtful' } : byHand;
}

/** How we know that an earlier run's upload went through, if we do. It fails if that may be so, and cannot be seen. */
export async function evidenceOfUpload(push: Push, record: PushRecord): Promise<string | undefined> {
  const { distro, buildProductsDirectory: directory } = push.workspace;
  const archived = 'the archive already has this upload';
  const own = ownArchiveOf(push);
  if (own) return (await own.isPublished(publicationOf(push, record))) ? archived : undefined;

  const listed = (await push.archive.query.versions()).find(({ version }) => version === record.version);
  const isOurs = listed && (await isSignedDsc(push, record, listed));
  if (isOurs !== undefined) return isOurs ? archived : undefined;
  const outcome = await judgeEarlierRun(push, record);
  if (push.request.force.includes('uploading-again')) return undefined;
  if (outcome.delivery === 'doubtful') throw mayHaveArrived(push, record, outcome);
  if (outcome.delivery !== 'sent') return undefined;
  const again = command`dput ${dputArguments(record, directory, distro.get('upload-host'))}`;
  return `dput had sent this upload; if it does not arrive, run: ${again}`;
}
