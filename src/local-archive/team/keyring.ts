// The members' OpenPGP keys. gpg works on them in a scratch home, so nobody's own keyring is read or changed.
import { readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { readFileIfExists, requireRegularFile } from '../../system/files.ts';
import type { CapturedOutcome, Programs, RunOptions } from '../../system/programs.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { type LocalArchive, pathIn } from '../layout.ts';

const HINT = 'Ask for the output of: gpg --armor --export ADDRESS';

export interface OpenPgpKey {
  readonly fingerprint: string;
  readonly userId: string;
  readonly state: 'valid' | 'expired' | 'revoked' | 'cannot-sign';
}

type Gpg = (args: readonly string[], options?: RunOptions) => Promise<CapturedOutcome>;

function withGpg<T>(programs: Programs, work: (gpg: Gpg) => Promise<T>): Promise<T> {
  return withScratchDirectory(programs.env.TMPDIR ?? tmpdir(), (home) => {
    const common = ['--homedir', home, '--quiet', '--batch', '--no-tty', '--no-autostart', '--with-colons'];
    return work((args, options) => programs.run('gpg', [...common, ...args], options));
  });
}

function parseListing(listing: Buffer): OpenPgpKey[] {
  const keys = decodeBytes(listing).split(/^(?=pub:)/m);
  return keys
    .filter((key) => key.startsWith('pub:'))
    .map((key) => {
      const records = key.split('\n').map((line) => line.split(':'));
      const first = (type: string): string => records.find(([kind]) => kind === type)?.[9] ?? '';
      // The 2nd column is the validity, and capitals in the 12th say what the key as a whole can still do.
      const [validity, capabilities = ''] = [records[0]?.[1], records[0]?.[11]];
      const usable = capabilities.includes('S') ? 'valid' : 'cannot-sign';
      const state = validity === 'r' ? 'revoked' : validity === 'e' ? 'expired' : usable;
      return { fingerprint: first('fpr'), userId: first('uid').replaceAll('\\x3a', ':'), state };
    });
}

export interface KeyFile {
  readonly content: Buffer;
  readonly fingerprints: readonly string[];
}

export async function readKeyFile(programs: Programs, path: string): Promise<KeyFile> {
  requireRegularFile(path, HINT);
  const content = readFileSync(path);
  const { stdout } = await withGpg(programs, (gpg) => gpg(['--show-keys'], { input: content, allow: 'any' }));
  if (/^(?:sec|ssb):/m.test(decodeBytes(stdout)) || content.includes('PRIVATE KEY')) {
    throw new DgitError(`${path} holds a secret key, which its owner must keep`, {
      hint: `${HINT}\nIf the secret was sent to you, its owner should make a new key.`,
    });
  }
  const fingerprints = [...new Set(parseListing(stdout).map(({ fingerprint }) => fingerprint))];
  if (fingerprints.length === 0) throw new DgitError(`${path} holds no OpenPGP public key`, { hint: HINT });
  return { content, fingerprints };
}

export interface Keyring {
  readonly content: Buffer;
  readonly keys: readonly OpenPgpKey[];
}

/**
 * The keys with these fingerprints, from the archive's keyring and `added`. Two copies of a key are merged, so an old
 * one cannot undo a revocation.
 */
export function keyringOf(
  programs: Programs,
  archive: LocalArchive,
  fingerprints: readonly string[],
  added?: KeyFile,
): Promise<Keyring> {
  return withGpg(programs, async (gpg) => {
    // With no names, gpg would export every key.
    if (fingerprints.length === 0) return { content: Buffer.of(), keys: [] };
    const stored = readFileIfExists(pathIn(archive, 'uploaderKeys'));
    if (stored?.length) await gpg(['--import'], { input: stored });
    // What it could not import is missed by the caller, which can name the key.
    if (added) await gpg(['--import'], { input: added.content, allow: 'any' });
    const { stdout: content } = await gpg(['--export', '--', ...fingerprints]);
    const listing = content.length > 0 ? (await gpg(['--show-keys'], { input: content })).stdout : content;
    return { content, keys: parseListing(listing) };
  });
}
