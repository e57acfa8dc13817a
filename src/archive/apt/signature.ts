import { readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { armouredKeys } from '../../debian/clearsign.ts';
import { explain } from '../../system/error.ts';
import { listDirectory } from '../../system/files.ts';
import type { Programs } from '../../system/programs.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import type { AptConfig } from './apt-config.ts';

/** Keys that may sign an archive. */
export interface Trust {
  /** The contents of keyring files, binary or armoured. */
  readonly keyrings: readonly Buffer[];
  /** If there are any, only these of the keys count. One that ends in `!` excludes its subkeys. */
  readonly fingerprints: readonly string[];
}

/** MD5, SHA-1 and RIPEMD-160, by their OpenPGP numbers: apt refuses them too. */
const WEAK_DIGESTS = ['1', '2', '3'];

/** The keys that apt trusts for a source with this `Signed-By`, or with none. */
export function aptTrust(config: AptConfig, signedBy = ''): Trust {
  if (signedBy.includes('-----BEGIN')) return { keyrings: [Buffer.from(signedBy)], fingerprints: [] };
  const words = signedBy.split(/[\s,]+/).filter(Boolean);
  const named = words.filter((word) => word.startsWith('/'));
  const [main, parts] = [config.path('Dir::Etc::trusted'), config.path('Dir::Etc::trustedparts')];
  const system = [
    ...(main ? [main] : []),
    ...(parts ? listDirectory(parts).map((name) => join(parts, name)) : []).filter((path) =>
      /\.(?:gpg|asc)$/.test(path),
    ),
  ];
  return {
    keyrings: (named.length > 0 ? named : system).flatMap((path) => readIfAllowed(path) ?? []),
    fingerprints: words.filter((word) => !word.startsWith('/')).map((word) => word.toUpperCase()),
  };
}

/** apt, too, passes over a keyring that it cannot read. */
function readIfAllowed(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}

/** The keys in files that the user named. */
export function keyringTrust(paths: readonly string[]): Trust {
  const keyrings = paths.map((path) => {
    try {
      return readFileSync(path);
    } catch (error) {
      throw explain(
        error,
        `cannot read the keyring ${path}`,
        "Correct the --keyring option, or the distro's keyring setting.",
      );
    }
  });
  return { keyrings, fingerprints: [] };
}

function dearmour(keyring: Buffer): Buffer {
  const blocks = armouredKeys(keyring);
  return blocks.length > 0 ? Buffer.concat(blocks) : keyring;
}

/** gpgv takes only binary keyrings, and only so many, so they are joined; a keybox cannot be. */
function keyringFiles(keyrings: readonly Buffer[]): Buffer[] {
  const keyboxes = keyrings.filter((keyring) => keyring.toString('latin1', 8, 12) === 'KBXf');
  const packets = keyrings.filter((keyring) => !keyboxes.includes(keyring)).map(dearmour);
  return [Buffer.concat(packets.filter((keyring) => (keyring[0] ?? 0) >= 0x80)), ...keyboxes];
}

/** Why gpgv's status lines do not amount to a good signature, if they do not. One good one among several is enough. */
function faultInStatus(status: string, fingerprints: readonly string[]): string | undefined {
  if (/^\[GNUPG:\] BADSIG /m.test(status)) return 'its signature does not match its content';
  const faults: string[] = [];
  let good = false;
  for (const [, keyword, key = '', ...rest] of status.split('\n').map((line) => line.split(' '))) {
    // VALIDSIG follows an expired or revoked key's signature too.
    if (keyword?.endsWith('SIG') && keyword !== 'VALIDSIG') good = keyword === 'GOODSIG';
    if (keyword === 'NO_PUBKEY') faults.push(`the key ${key} is not trusted`);
    if (keyword === 'EXPKEYSIG' || keyword === 'EXPSIG') faults.push(`the key ${key} or its signature has expired`);
    if (keyword === 'REVKEYSIG') faults.push(`the key ${key} has been revoked`);
    if (keyword !== 'VALIDSIG' || !good) continue;
    const named = [key, `${key}!`, rest[8]].some((name) => fingerprints.includes(name ?? ''));
    if (WEAK_DIGESTS.includes(rest[6] ?? '')) faults.push(`the key ${key} signed it with a weak digest`);
    else if (fingerprints.length > 0 && !named) faults.push(`the key ${key} is not the one that Signed-By names`);
    else return undefined;
  }
  return faults.join('; ') || 'it has no signature that gpgv can read';
}

export type Verdict = { readonly text: Buffer } | { readonly fault: string };

/** Checks a clearsigned file, or one with a detached signature, and gives only the text that was signed. */
export function verifySignature(
  programs: Programs,
  trust: Trust,
  content: Buffer,
  detached?: Buffer,
): Promise<Verdict> {
  return withScratchDirectory(tmpdir(), async (directory) => {
    const store = (name: string, data: Buffer): string => {
      writeFileSync(join(directory, name), data);
      return join(directory, name);
    };
    const keyrings = keyringFiles(trust.keyrings).map((keys, i) => `--keyring=${store(`keys-${i}.gpg`, keys)}`);
    const output = join(directory, 'signed-text');
    const files = detached
      ? [store('signature', detached), store('content', content)]
      : [`--output=${output}`, store('content', content)];
    const status = await programs.text('gpgv', [`--homedir=${directory}`, '--status-fd=1', ...keyrings, ...files], {
      allow: 'any',
    });
    const fault = faultInStatus(status, trust.fingerprints);
    return fault === undefined ? { text: detached ? content : readFileSync(output) } : { fault };
  });
}
