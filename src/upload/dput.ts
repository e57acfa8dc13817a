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

/** The text of the logs that have been written since the journal last started dput. */
export function newDputLogs(
  { changesName, dputLogs: before }: PushRecord,
  directory: string,
  isWanted = (_time: number): boolean => true,
): string {
  return Object.entries(before ? dputLogs(directory, changesName) : {})
    .filter(([name, time]) => time !== before?.[name] && isWanted(time))
    .map(([name]) => readFileSync(join(directory, name), 'latin1'))
    .join('\n');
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
