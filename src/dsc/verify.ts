// Checks a source package's files against its checksums, and its .dsc against its signature.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Dsc } from '../debian/dsc.ts';
import { type ListedFile, strongestChecksum } from '../debian/file-list.ts';
import { digestFile } from '../system/digests.ts';
import { DgitError } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import { command } from '../system/shell.ts';

const UPLOADER_KEYRINGS = ['debian-keyring', 'debian-nonupload', 'debian-maintainers', 'debian-tag2upload'];
const BYTE_ORDER_MARK = Buffer.from('\ufeff');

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

/** The keyrings that `dpkg-source -x` trusts: the user's own, and those of Debian's uploaders. */
function trustedKeyrings(home: string | undefined): string[] {
  const own = home ? ['gpg', 'kbx'].map((suffix) => join(home, `.gnupg/trustedkeys.${suffix}`)) : [];
  const system = UPLOADER_KEYRINGS.flatMap(
    (name) =>
      ['gpg', 'pgp'].map((suffix) => `/usr/share/keyrings/${name}.${suffix}`).find((path) => existsSync(path)) ?? [],
  );
  return [...own.filter((path) => existsSync(path)), ...system];
}

/** Why a signed .dsc's signature is not good by dpkg-source's criteria; undefined if it is. */
export async function signatureFault(
  programs: Programs,
  content: Buffer,
  extraKeyrings: readonly string[],
): Promise<string | undefined> {
  const keyrings = [...extraKeyrings, ...trustedKeyrings(programs.env.HOME)];
  if (keyrings.length === 0) return 'there is no keyring to check it with';
  const args = ['--weak-digest=SHA1', '--weak-digest=RIPEMD160', ...keyrings.map((path) => `--keyring=${path}`)];
  const input = content.subarray(content.subarray(0, 3).equals(BYTE_ORDER_MARK) ? 3 : 0);
  try {
    const { status, stderr } = await programs.run('gpgv', args, { input, allow: 'any' });
    return status === 0 ? undefined : stderr.trim();
  } catch (error) {
    if (error instanceof DgitError) return error.message;
    throw error;
  }
}
