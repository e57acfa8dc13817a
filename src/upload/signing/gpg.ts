import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import type { Programs } from '../../system/programs.ts';
import { once } from '../../system/promises.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { command } from '../../system/shell.ts';
import { type ControlFile, type ControlFiles, inSigningOrder, isSigned } from '../control-files.ts';
import { refuseAll } from '../failures.ts';
import type { SigningKey } from './signer.ts';

interface UsableKey {
  /** `FINGERPRINT  USER-ID`. */
  readonly label: string;
  /** Of the key itself and its subkeys, those that can sign. */
  readonly ids: readonly string[];
}

/** The secret keys that match and can sign now. */
async function usableKeys(programs: Programs, patterns: readonly string[]): Promise<UsableKey[]> {
  const args = ['--batch', '--with-colons', '--list-secret-keys', '--', ...patterns];
  const listing = decodeBytes((await programs.run('gpg', args, { allow: 'any' })).stdout);
  return listing.split(/^(?=sec:)/m).flatMap((key) => {
    const records = key.split('\n').map((line) => line.split(':'));
    const first = (type: string): string => records.find(([kind]) => kind === type)?.[9] ?? '';
    // The columns are validity (2nd), id (5th), capabilities (12th) and where the secret is (15th; # for nowhere).
    const signing = records.filter(
      (record) =>
        ['sec', 'ssb'].includes(record[0] ?? '') &&
        !/[deir]/.test(record[1] ?? '') &&
        record[11]?.includes('s') &&
        record[14] !== '#',
    );
    const ids = signing.map((record) => record[4] ?? '');
    return ids.length > 0 ? [{ label: `${first('fpr')}  ${first('uid')}`, ids }] : [];
  });
}

async function noSuchKey(programs: Programs, keyId: string): Promise<DgitError> {
  const usable = await usableKeys(programs, []);
  return new DgitError(`gpg has no secret key that can sign as "${keyId}"`, {
    hint:
      usable.length > 0
        ? `Choose one with -kKEY, or with "git config dgit.default.keyid KEY":\n${usable.map(({ label }) => `  ${label}`).join('\n')}`
        : 'It has no usable key at all. Import yours ("gpg --import FILE"), or use --signing-key-file=FILE.',
  });
}

/** debsign works on copies, so the built files stay as they are if it fails. */
async function debsign(
  programs: Programs,
  keyId: string,
  files: ControlFiles,
  directory: string,
): Promise<ControlFiles> {
  for (const { name, content } of inSigningOrder(files)) writeFileSync(join(directory, name), content);
  const [gpg = 'gpg'] = programs.command('gpg');
  const args = [`-k${keyId}`, ...(gpg === 'gpg' ? [] : [`-p${gpg.includes('/') ? resolve(programs.cwd, gpg) : gpg}`])];
  // debsign splits a path at its spaces, so it is given the bare name.
  await programs.relay('debsign', [...args, files.changes.name], { cwd: directory });
  const signed = ({ name }: ControlFile): ControlFile => {
    const file = { name, content: readFileSync(join(directory, name)) };
    if (isSigned(file)) return file;
    throw new DgitError(`debsign left ${name} unsigned`, { hint: 'Check its settings in ~/.devscripts.' });
  };
  return { dsc: signed(files.dsc), buildinfos: files.buildinfos.map(signed), changes: signed(files.changes) };
}

/** Signs with gpg and debsign, as the user's agent or smartcard allows. */
export function gpgKey(programs: Programs, keyId: string, scratchParent: string): SigningKey {
  const signDetached = async (input: Buffer): Promise<Buffer> => {
    const hint = `Check that the key works: ${command`echo test | gpg --clearsign -u ${keyId}`}`;
    return (await programs.run('gpg', ['--detach-sign', '--armor', '-u', keyId], { input, hint })).stdout;
  };
  const matching = once(() => usableKeys(programs, [keyId]));
  const canSign = async (): Promise<boolean> =>
    (await matching()).length > 0 ||
    // A wrapper around gpg may sign with keys that it cannot list.
    signDetached(Buffer.from('A test of this key by dgit.\n')).then(
      () => true,
      () => false,
    );
  return {
    description: `the gpg key ${keyId}`,
    identify: async () => (await matching()).flatMap(({ ids }) => ids).join(),
    async check(purpose) {
      const needed = purpose === 'tags only' ? ['gpg'] : ['gpg', 'debsign'];
      const missing = needed.filter((name) => !programs.isInstalled(name));
      const problems = missing.map((name) => programs.notInstalledError(name));
      if (!missing.includes('gpg') && !(await canSign())) problems.push(await noSuchKey(programs, keyId));
      refuseAll(problems);
    },
    signDetached,
    signFiles: (files) =>
      withScratchDirectory(scratchParent, (directory) => debsign(programs, keyId, files, directory)),
  };
}
