import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { DgitError } from '../../system/error.ts';
import { requireRegularFile } from '../../system/files.ts';
import type { Programs } from '../../system/programs.ts';
import type { SshKey } from './members.ts';

const HINT = 'Ask for a file such as ~/.ssh/id_ed25519.pub, which "ssh-keygen" makes.';
const PUBLIC_KEY = /^((?:ssh|ecdsa|sk)-[-.@\w]+)[ \t]+([+/0-9a-zA-Z]+=*)(?:[ \t]|$)/;

/** The keys of a .pub file, one to a line. Their comments are dropped, and a line with options is refused. */
export async function readSshKeys(programs: Programs, path: string): Promise<SshKey[]> {
  requireRegularFile(path, HINT);
  const text = readFileSync(path, 'latin1');
  if (/PRIVATE KEY|^PuTTY-User-Key-File/m.test(text)) {
    throw new DgitError(`${path} is a secret key, which its owner must keep`, {
      hint: 'Give the public half, whose name ends in .pub. If the secret was sent to you, its owner should make a new key.',
    });
  }
  const lines = text.split('\n').map((line) => line.trim());
  const keys: SshKey[] = [];
  for (const [index, line] of lines.entries()) {
    if (line === '' || line.startsWith('#')) continue;
    const [, type = '', written = ''] = PUBLIC_KEY.exec(line) ?? [];
    const blob = Buffer.from(written, 'base64');
    const base64 = blob.toString('base64');
    const check = { input: `${type} ${base64}\n`, allow: 'any' } as const;
    if (!type || type.includes('-cert-') || (await programs.run('ssh-keygen', ['-l', '-f', '-'], check)).status !== 0)
      throw new DgitError(`line ${index + 1} of ${path} is not a plain ssh public key`, { hint: HINT });
    const fingerprint = `SHA256:${createHash('sha256').update(blob).digest('base64').replace(/=+$/, '')}`;
    keys.push({ fingerprint, type, base64 });
  }
  if (keys.length === 0) throw new DgitError(`${path} has no ssh key`, { hint: HINT });
  return keys;
}
