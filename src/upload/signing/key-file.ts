import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import type { PrivateKey } from 'openpgp';
import { DgitError, explain } from '../../system/error.ts';
import { once } from '../../system/promises.ts';
import { sealInOrder, type ControlFile } from '../control-files.ts';
import type { SigningKey } from './signer.ts';

export interface KeyFile {
  readonly path: string;
  /** Picks one of several keys in the file: the end of a fingerprint, or a part of a user id. */
  readonly keyId: string | undefined;
  /** Called only if the key is protected. */
  passphrase(): Promise<string>;
}

const EXPORT_ADVICE = 'Such a file is made by: gpg --armor --export-secret-keys KEY > FILE';

function matches(key: PrivateKey, keyId: string): boolean {
  const wanted = keyId.toLowerCase().replace(/^0x|!$/g, '');
  return (
    key.getKeys().some((part) => part.getFingerprint().endsWith(wanted)) ||
    key.getUserIDs().some((user) => user.toLowerCase().includes(wanted))
  );
}

function chooseKey(keys: readonly PrivateKey[], keyId: string | undefined): PrivateKey {
  const [key, another] = keys.filter((candidate) => keyId === undefined || matches(candidate, keyId));
  if (key && !another) return key;
  const listing = keys.map((each) => `  ${each.getFingerprint().toUpperCase()}  ${each.getUserIDs()[0] ?? ''}`);
  throw new DgitError(key ? 'it holds several keys' : `it holds no key for "${keyId}"`, {
    hint: `Choose one with -kKEY:\n${listing.join('\n')}`,
  });
}

async function unlock(file: KeyFile): Promise<PrivateKey> {
  const openpgp = await import('openpgp');
  try {
    const data = await readFile(file.path);
    const keys = await (data.includes('-----BEGIN PGP')
      ? openpgp.readPrivateKeys({ armoredKeys: data.toString() })
      : openpgp.readPrivateKeys({ binaryKeys: data }));
    const privateKey = chooseKey(keys, file.keyId);
    // This fails for a key that has expired or been revoked.
    const { keyPacket } = await privateKey.getSigningKey();
    if (keyPacket.isDecrypted()) return privateKey;
    const passphrase = await file.passphrase();
    return await openpgp.decryptKey({ privateKey, passphrase }).catch((cause: unknown) => {
      throw new DgitError('the passphrase is incorrect', { hint: 'Try again with the right one.', cause });
    });
  } catch (error) {
    throw explain(error, `cannot sign with the secret key in ${file.path}`, EXPORT_ADVICE);
  }
}

async function clearsign(signingKeys: PrivateKey, { name, content }: ControlFile): Promise<Buffer> {
  if (!isUtf8(content)) {
    throw new DgitError(`${name} is not valid UTF-8, so it cannot be signed with a key file`, {
      hint: 'Convert debian/control and debian/changelog to UTF-8, as Debian policy requires.',
    });
  }
  const openpgp = await import('openpgp');
  const message = await openpgp.createCleartextMessage({ text: content.toString() });
  return Buffer.from((await openpgp.sign({ message, signingKeys })).replaceAll('\r\n', '\n'));
}

/** Signs in this process, with no gpg and no agent. */
export function keyFromFile(file: KeyFile): SigningKey {
  const key = once(() => unlock(file));
  return {
    description: `the key in ${file.path}`,
    identify: async () => (await (await key()).getSigningKey()).getFingerprint(),
    async check() {
      await key();
    },
    async signDetached(binary) {
      const openpgp = await import('openpgp');
      const message = await openpgp.createMessage({ binary });
      return Buffer.from(String(await openpgp.sign({ message, signingKeys: await key(), detached: true })));
    },
    signFiles: (files) => sealInOrder(files, async (each) => clearsign(await key(), each)),
  };
}
