// Who an archive admits. The list is plain words, because the archive's shell scripts read it for each request.
import { DgitError } from '../../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../../system/files.ts';
import { type LocalArchive, pathIn } from '../layout.ts';

const HEADING = 'dgit-ts members 1';

export interface SshKey {
  /** `SHA256:…`, as ssh-keygen shows it. */
  readonly fingerprint: string;
  readonly type: string;
  readonly base64: string;
}

export interface Member {
  /** One word, which the log uses. By default the e-mail address of the signing key. */
  readonly name: string;
  /** The fingerprints of primary OpenPGP keys. */
  readonly signingKeys: readonly string[];
  readonly sshKeys: readonly SshKey[];
}

export function isMemberName(text: string): boolean {
  return /^\w[-+.@\w]*$/.test(text);
}

const ROW = /^(\w[-+.@\w]*) (?:openpgp ([0-9A-F]{40,64})|ssh (SHA256:[+/\w]+) ([-.@\w]+) ([+/=\w]+))$/;

/** Undefined if nobody has ever been admitted. */
export function readMembers(archive: Pick<LocalArchive, 'directory'>): Member[] | undefined {
  const path = pathIn(archive, 'members');
  const [heading, ...lines] = readFileIfExists(path)?.toString().split('\n') ?? [];
  if (heading === undefined) return undefined;
  if (heading !== HEADING) {
    throw new DgitError(`${path} does not start with "${HEADING}", the only format that this dgit knows`, {
      hint: 'Use the version of dgit-ts that wrote it, or a later one.',
    });
  }
  const members = new Map<string, { name: string; signingKeys: string[]; sshKeys: SshKey[] }>();
  for (const line of lines.filter(Boolean)) {
    const [, name, signingKey, fingerprint = '', type = '', base64 = ''] = ROW.exec(line) ?? [];
    if (name === undefined) {
      throw new DgitError(`${path} has a damaged line: ${line}`, {
        hint: 'Delete the line, and admit that person again with "dgit archive allow".',
      });
    }
    const member = members.get(name) ?? { name, signingKeys: [], sshKeys: [] };
    if (signingKey) member.signingKeys.push(signingKey);
    else member.sshKeys.push({ fingerprint, type, base64 });
    members.set(name, member);
  }
  return [...members.values()];
}

export function writeMembers(archive: LocalArchive, members: readonly Member[]): void {
  const rows = members.flatMap(({ name, signingKeys, sshKeys }) => [
    ...signingKeys.map((fingerprint) => `${name} openpgp ${fingerprint}`),
    ...sshKeys.map(({ fingerprint, type, base64 }) => `${name} ssh ${fingerprint} ${type} ${base64}`),
  ]);
  writeFileAtomically(pathIn(archive, 'members'), [HEADING, ...rows, ''].join('\n'), { mode: 0o644 });
}

export function fingerprintsOf({ signingKeys, sshKeys }: Member): string[] {
  return [...signingKeys, ...sshKeys.map(({ fingerprint }) => fingerprint)];
}
