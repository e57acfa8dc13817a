import { closeSync, openSync, writeSync } from 'node:fs';
import { resolve } from 'node:path';
import { gitUrl } from '../../../archive/git-server.ts';
import { withoutPassword } from '../../../archive/url.ts';
import type { Distro } from '../../../config/distro.ts';
import { programsFor } from '../../../packaging/host.ts';
import { DgitError } from '../../../system/error.ts';
import type { Release } from '../../../upload/release.ts';
import { gpgKey } from '../../../upload/signing/gpg.ts';
import { keyFromFile } from '../../../upload/signing/key-file.ts';
import { NO_KEY, type SigningKey, type SigningTerms } from '../../../upload/signing/signer.ts';
import type { Invocation } from '../../invocation.ts';
import { hostOf } from '../../requests.ts';

const PASSPHRASE_VARIABLE = 'DGIT_TS_PASSPHRASE';

async function promptForPassphrase(path: string): Promise<string> {
  let terminal: number;
  try {
    terminal = openSync('/dev/tty', 'r+');
  } catch {
    throw new DgitError('it needs a passphrase, and there is no terminal to ask on', {
      hint: `Put the passphrase in the environment variable ${PASSPHRASE_VARIABLE}.`,
    });
  }
  const [{ ReadStream }, { createInterface }] = await Promise.all([import('node:tty'), import('node:readline')]);
  const input = new ReadStream(openSync('/dev/tty', 'r'));
  // With no output stream, readline edits the line but echoes nothing.
  const lines = createInterface({ input, terminal: true });
  try {
    writeSync(terminal, `Passphrase for ${path}: `);
    return await new Promise((fulfil, reject) => {
      lines.once('line', fulfil);
      lines.once('close', () => reject(new DgitError('no passphrase was given', { hint: 'Run the command again.' })));
    });
  } finally {
    lines.close();
    input.destroy();
    writeSync(terminal, '\n');
    closeSync(terminal);
  }
}

export interface PassphraseHolder {
  /** Its programs do not inherit the passphrase. */
  readonly invocation: Invocation;
  readonly passphrase: string | undefined;
}

export function takePassphrase(invocation: Invocation): PassphraseHolder {
  const { [PASSPHRASE_VARIABLE]: passphrase, ...env } = invocation.programs.env;
  return { invocation: { ...invocation, programs: invocation.programs.with({ env }) }, passphrase };
}

/** The key that the options or settings name, or else gpg's for the changelog's `signer`. */
export function namedKey(
  { invocation, passphrase }: PassphraseHolder,
  distro: Distro,
  signer: () => string,
  scratchParent: string,
): SigningKey {
  const { signingKeyFile, keyId } = invocation.options;
  const programs = programsFor(hostOf(invocation), distro);
  if (signingKeyFile === undefined) return gpgKey(programs, keyId ?? distro.get('keyid') ?? signer(), scratchParent);
  return keyFromFile({
    path: resolve(programs.cwd, signingKeyFile),
    keyId,
    passphrase: async () => passphrase ?? promptForPassphrase(signingKeyFile),
  });
}

/** In a dry or damp run the key is checked, but signs nothing. */
export function chooseKey(
  holder: PassphraseHolder,
  distro: Distro,
  release: Release,
  scratchParent: string,
): SigningKey {
  const { sign, run } = holder.invocation.options;
  if (!sign) return NO_KEY;
  const key = namedKey(holder, distro, () => release.maintainer, scratchParent);
  if (run === 'real') return key;
  return run === 'damp'
    ? NO_KEY
    : { ...key, signDetached: (text) => NO_KEY.signDetached(text), signFiles: (files) => NO_KEY.signFiles(files) };
}

export function signingTerms({ options }: Invocation, distro: Distro, source: string): SigningTerms {
  return {
    distro: distro.nominal,
    deliberately: options.deliberately,
    readUrl: withoutPassword(gitUrl(distro.forReading(), source)),
    additions: { dsc: options.dscControlAdditions, changes: options.changesControlAdditions },
  };
}
