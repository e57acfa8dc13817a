import { statSync } from 'node:fs';
import type { Dsc } from '../debian/dsc.ts';
import { strongestChecksum, type ListedFile } from '../debian/file-list.ts';
import { digestFile } from '../system/digests.ts';
import { DgitError } from '../system/error.ts';
import { command } from '../system/shell.ts';

/** How the file at `path` differs from its listing, as in "it has …"; undefined if it is the file. */
export async function checksumMismatch(path: string, file: ListedFile): Promise<string | undefined> {
  const status = statSync(path, { throwIfNoEntry: false });
  if (!status) return 'it does not exist';
  if (!status.isFile()) return 'it is not a regular file';
  if (status.size !== file.size) return `it has ${status.size} bytes, not ${file.size}`;
  const { algorithm, digest } = strongestChecksum(file);
  const actual = (await digestFile(path, [algorithm]))[algorithm];
  return actual === digest ? undefined : `its ${algorithm} checksum is ${actual}, not ${digest}`;
}

export async function verifyFiles(dsc: Dsc, pathOf: (name: string) => string): Promise<void> {
  const mismatches = await Promise.all(dsc.files.map((file) => checksumMismatch(pathOf(file.name), file)));
  const faults = dsc.files.flatMap(({ name }, i) => (mismatches[i] ? [`${pathOf(name)}: ${mismatches[i]}`] : []));
  if (faults.length === 0) return;
  throw new DgitError(`${dsc.origin} lists files that are missing or different:\n${faults.join('\n')}`, {
    hint: `Get them from where the .dsc came from, for example with: ${command`apt-get source --download-only ${dsc.source}=${dsc.version}`}`,
  });
}
