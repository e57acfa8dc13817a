import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { ListedFile } from '../debian/file-list.ts';
import { deliverProducts } from '../dsc/build/products.ts';
import { checksumMismatch } from '../dsc/verify.ts';
import { DgitError } from '../system/error.ts';
import { listDirectory } from '../system/files.ts';
import { type ControlFile, filesListedIn } from './control-files.ts';
import type { PushRecord } from './journal.ts';

export function readControlFile(directory: string, name: string): ControlFile {
  return { name, content: readFileSync(join(directory, name)) };
}

/** A problem for each file that is not in `directory` as listed. */
export async function missingOrChanged(directory: string, files: readonly ListedFile[]): Promise<DgitError[]> {
  const faults = await Promise.all(files.map((file) => checksumMismatch(join(directory, file.name), file)));
  return files.flatMap(({ name }, index) => {
    const message = `${join(directory, name)} is not the file that the upload lists: ${faults[index]}`;
    return faults[index] ? [new DgitError(message, { hint: 'Put the right file back, or build it again.' })] : [];
  });
}

/** The files that the kept .dsc or .changes lists but that the journal has no copy of: the origs. */
export function filesNotKept(record: PushRecord, keptDirectory: string, listName: string): ListedFile[] {
  return filesListedIn(readControlFile(keptDirectory, listName)).filter(({ name }) => !record.files.includes(name));
}

/** Puts the signed upload in the build-products directory, over anything that has been built there since. */
export async function deliverUpload(record: PushRecord, keptDirectory: string, directory: string): Promise<void> {
  const listed = filesListedIn(readControlFile(keptDirectory, record.changesName));
  const isInPlace = await Promise.all(
    record.files.map(async (name) => {
      const file = listed.find((each) => each.name === name);
      return file !== undefined && (await checksumMismatch(join(directory, name), file)) === undefined;
    }),
  );
  const wanted = record.files.filter((_, index) => !isInPlace[index]);
  deliverProducts(keptDirectory, wanted, directory, true);
}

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
