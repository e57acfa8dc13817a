import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { listDirectory } from '../system/files.ts';
import type { PushRecord } from './journal.ts';

/** dput's records of uploads of this .changes, `NAME.HOST.upload`, with their modification times. */
export function dputLogs(directory: string, changesName: string): Record<string, number> {
  const prefix = changesName.replace(/changes$/, '');
  const names = listDirectory(directory).filter((name) => name.startsWith(prefix) && name.endsWith('.upload'));
  return Object.fromEntries(names.map((name) => [name, statSync(join(directory, name)).mtimeMs]));
}

/** The log, if there is one, in which a dput that we started but did not see end recorded sending the .changes. */
export function logOfInterruptedUpload(record: PushRecord, directory: string): string | undefined {
  if (record.stage !== 'uploading') return undefined;
  return Object.entries(dputLogs(directory, record.changesName)).find(
    ([name, time]) =>
      time !== record.dputLogs?.[name] &&
      readFileSync(join(directory, name), 'latin1').includes(`Successfully uploaded ${record.changesName} `),
  )?.[0];
}

export function dputArguments(record: PushRecord, directory: string, host: string | undefined): string[] {
  // On finding an old log, dput sends nothing and yet reports success.
  const hasLog = Object.keys(dputLogs(directory, record.changesName)).length > 0;
  return [
    ...(hasLog ? ['--force'] : []),
    ...(record.signedWithoutGpg ? ['--unchecked'] : []),
    ...(record.delayedDays === undefined ? [] : [`--delayed=${record.delayedDays}`]),
    ...(host ? [host] : []),
    join(directory, record.changesName),
  ];
}
