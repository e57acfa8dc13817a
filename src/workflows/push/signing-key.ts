import { resolve } from 'node:path';
import { gitUrl } from '../../archive/git-server.ts';
import { withoutPassword } from '../../archive/url.ts';
import { requireAdmittedKey } from '../../local-archive/team/admitted-key.ts';
import { programsFor } from '../../packaging/host.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import type { Release } from '../../upload/release.ts';
import { gpgKey } from '../../upload/signing/gpg.ts';
import { keyFromFile } from '../../upload/signing/key-file.ts';
import { NO_KEY, type SigningKey, localSigner, type Signer } from '../../upload/signing/signer.ts';
import type { PushRequest } from './context.ts';

export interface SigningChoice {
  /** `check` makes sure that the key could sign, but signs nothing. `none` needs no key. */
  readonly use: 'sign' | 'check' | 'none';
  readonly keyId?: string;
  /** An OpenPGP secret key to use in place of gpg. The passphrase is asked for only if it has one. */
  readonly keyFile?: { readonly path: string; readonly passphrase: () => Promise<string> };
}

/** The key that the choice or the settings name, or else gpg's for the changelog's `signer`. */
export function namedKey(
  { host, distro }: Pick<Workspace, 'host' | 'distro'>,
  { keyId, keyFile }: SigningChoice,
  signer: () => string,
  scratchParent: string,
): SigningKey {
  const programs = programsFor(host, distro);
  if (!keyFile) return gpgKey(programs, keyId ?? distro.get('keyid') ?? signer(), scratchParent);
  return keyFromFile({ ...keyFile, path: resolve(programs.cwd, keyFile.path), keyId });
}

/** Signs on this host, by this host's request and settings. */
export function signerFor(
  where: Pick<Workspace, 'host' | 'distro'>,
  { signing, deliberately, addedFields }: PushRequest,
  release: Release,
  scratchParent: string,
): Signer {
  const { distro } = where;
  const named = signing.use === 'none' ? NO_KEY : namedKey(where, signing, () => release.maintainer, scratchParent);
  const key: SigningKey =
    signing.use === 'check'
      ? { ...named, signDetached: (text) => NO_KEY.signDetached(text), signFiles: (files) => NO_KEY.signFiles(files) }
      : named;
  const check = async (): Promise<void> => {
    await named.check();
    await requireAdmittedKey(where.host.programs, distro, named);
  };
  return localSigner({ ...key, check }, () => ({
    distro: distro.nominal,
    deliberately,
    readUrl: withoutPassword(gitUrl(distro.forReading(), release.source)),
    additions: addedFields,
  }));
}
