import { askArchive, joinedDirectory, rowsOf } from '../../archive/joined-archive.ts';
import type { Distro } from '../../config/distro.ts';
import { DgitError } from '../../system/error.ts';
import type { Programs } from '../../system/programs.ts';

interface Key {
  readonly description: string;
  /** The ids or fingerprints that it may sign with, separated by commas. Empty if there is no telling. */
  identify(): Promise<string>;
}

/** A joined archive would refuse the signatures too, but only after the build and the passphrase. */
export async function requireAdmittedKey(programs: Programs, distro: Distro, key: Key): Promise<void> {
  const directory = joinedDirectory(distro);
  const ids = directory === undefined ? [] : (await key.identify()).toUpperCase().split(',').filter(Boolean);
  if (directory === undefined || ids.length === 0) return;
  const admitted = rowsOf(await askArchive(programs, directory, ['signers']))('key').flat();
  if (ids.some((id) => admitted.some((fingerprint) => fingerprint.endsWith(id)))) return;
  throw new DgitError(
    `the archive ${distro.nominal} does not admit ${key.description} (${ids.join(', ')}), or its copy has expired or is revoked`,
    {
      hint: 'Choose another key with -kKEY, or send the output of "gpg --armor --export KEY" to its owner, for "dgit archive allow".',
    },
  );
}
