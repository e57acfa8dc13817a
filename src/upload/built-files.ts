// An upload's files among the build products: reading them, checking them, and putting them there.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { listChanges } from '../build/changes-files.ts';
import type { ListedFile } from '../debian/file-list.ts';
import { deliverProducts } from '../dsc/build/products.ts';
import { checksumMismatch } from '../dsc/verify.ts';
import { DgitError } from '../system/error.ts';
import { type ControlFile, type ControlFiles, filesListedIn } from './control-files.ts';
import type { PushRecord } from './journal.ts';

const BUILD_FIRST = 'Build the package first ("dgit sbuild", say), or use "dgit push-source", which builds the source.';

function onlyChanges(directory: string, stem: string): string {
  const names = listChanges(directory, stem);
  const [name, another] = names;
  if (name === undefined) {
    throw new DgitError(`looked for ${join(directory, stem)}_*.changes, but there is none`, { hint: BUILD_FIRST });
  }
  if (another === undefined) return name;
  throw new DgitError(`${directory} has several .changes files for this version: ${names.join(', ')}`, {
    hint: 'Name the one to upload with -C FILE.',
  });
}

/** The .dsc, the .changes and its .buildinfo files. Without `changesName`, the version must have just one .changes. */
export function readBuiltFiles(directory: string, stem: string, changesName: string | undefined): ControlFiles {
  const read = (name: string): ControlFile => {
    if (existsSync(join(directory, name))) return readControlFile(directory, name);
    throw new DgitError(`looked for ${join(directory, name)}, but there is no such file`, { hint: BUILD_FIRST });
  };
  const dsc = read(`${stem}.dsc`);
  const changes = read(changesName ?? onlyChanges(directory, stem));
  const buildinfos = filesListedIn(changes).flatMap(({ name }) => (name.endsWith('.buildinfo') ? [read(name)] : []));
  return { dsc, changes, buildinfos };
}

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
