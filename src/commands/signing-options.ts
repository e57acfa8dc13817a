// From the options to a choice of key, and its passphrase.
import { closeSync, openSync, writeSync } from 'node:fs';
import type { Host } from '../packaging/host.ts';
import { DgitError } from '../system/error.ts';
import type { SigningChoice } from '../workflows/push/signing-key.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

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

/** The host's programs do not inherit the passphrase. In a dry run the key is checked, and in a damp one not needed. */
export function takeSigningChoice(invocation: Invocation): { host: Host; signing: SigningChoice } {
  const { sign, run, keyId, signingKeyFile: path } = invocation.options;
  const { [PASSPHRASE_VARIABLE]: passphrase, ...env } = invocation.programs.env;
  const use = sign ? ({ real: 'sign', dry: 'check', damp: 'none' } as const)[run] : 'none';
  const keyFile =
    path === undefined ? undefined : { path, passphrase: async () => passphrase ?? promptForPassphrase(path) };
  return {
    host: { ...hostOf(invocation), programs: invocation.programs.with({ env }) },
    signing: { use, keyId, keyFile },
  };
}
