import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DgitError } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';

const UPLOADER_KEYRINGS = ['debian-keyring', 'debian-nonupload', 'debian-maintainers', 'debian-tag2upload'];
const BYTE_ORDER_MARK = Buffer.from('\ufeff');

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
