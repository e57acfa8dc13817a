// Puts a signed upload's files, as it lists them, where dput will look.
import { join } from 'node:path';
import type { ListedFile } from '../debian/file-list.ts';
import { deliverProducts } from '../dsc/build/products.ts';
import { checksumMismatch } from '../dsc/verify.ts';
import { DgitError } from '../system/error.ts';
import { readControlFile } from './built-files.ts';
import { filesListedIn } from './control-files.ts';
import type { PushRecord } from './journal.ts';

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
