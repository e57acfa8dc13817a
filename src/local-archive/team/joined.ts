// The member's side of a team's archive: a directory of scripts, and what the archive said of itself.
import { mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { rowsOf, strangeAnswer, TEAM_PROTOCOL, UNREACHABLE_HINT } from '../../archive/joined-archive.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { listDirectory, readFileIfExists, writeFileAtomically } from '../../system/files.ts';
import { parseJsonFields } from '../../system/json.ts';
import type { Programs } from '../../system/programs.ts';
import { isLocalDistroName, isLocalSuiteName, type LocalArchive, pathIn, suiteNames } from '../layout.ts';
import { uploadHost } from '../scripts.ts';
import { memberScripts } from '../shell/member.ts';

const VERSION = 1;
const RECORD = 'joined.json';
const COMMAND_NOT_FOUND = 127;

export interface Address {
  /** `[USER@]HOST`, as ssh takes it. */
  readonly host: string;
  /** The archive's directory there. */
  readonly path: string;
}

/** Its `directory` is on the member's machine, and has the same names for its parts as an archive's. */
export interface JoinedArchive extends LocalArchive, Address {
  /** The ssh program and its options. */
  readonly ssh: readonly string[];
}

export function parseAddress(text: string): Address {
  const [, user = '', name, literal, path] =
    /^(\w[-+.\w]*@)?(?:(\w[-.\w]*)|\[([0-9a-fA-F:.]+)\]):(?!\/\/)([^\0-\x1f]+)$/.exec(text) ?? [];
  if (path !== undefined) return { host: user + (name ?? literal), path };
  throw new DgitError(`"${text}" is not the address of an archive`, {
    kind: 'usage',
    hint: 'Give [USER@]HOST:DIR, as in archive@example.org:/srv/archive. A port goes in ~/.ssh/config, or in --ssh:-pPORT.',
  });
}

/** The host as a URL spells it. */
export function urlHost({ host }: Address): string {
  return host.replace(/[^@]*:.*/, '[$&]');
}

export function formatAddress(address: Address): string {
  return `${urlHost(address)}:${address.path}`;
}

function joinedArchivesDirectory({ env }: Programs): string {
  const data = env.XDG_DATA_HOME && isAbsolute(env.XDG_DATA_HOME) ? env.XDG_DATA_HOME : undefined;
  return join(data ?? join(env.HOME ?? homedir(), '.local', 'share'), 'dgit-ts', 'archives');
}

/** Undefined if the directory has no whole record. Joining again makes one. */
export function findJoinedArchive(directory: string): JoinedArchive | undefined {
  const { version, distro, suites, host, path, ssh } = parseJsonFields(readFileIfExists(join(directory, RECORD)));
  if (typeof version === 'number' && version !== VERSION) {
    throw new DgitError(`${join(directory, RECORD)} has version ${version}, and this dgit knows only ${VERSION}`, {
      hint: 'Use the version of dgit-ts that wrote it, or a later one.',
    });
  }
  const [first, ...others] = Array.isArray(suites) && suites.every(isLocalSuiteName) ? suites : [];
  const isCommand = Array.isArray(ssh) && ssh.every((word) => typeof word === 'string');
  if (!first || !isCommand || !isLocalDistroName(distro) || typeof host !== 'string' || typeof path !== 'string')
    return undefined;
  return { directory, distro, suites: [first, ...others], host, path, ssh };
}

/** What an earlier `join` of this address recorded. */
export function joinedAt(programs: Programs, address: Address): JoinedArchive | undefined {
  const parent = joinedArchivesDirectory(programs);
  return listDirectory(parent)
    .map((name) => findJoinedArchive(join(parent, name)))
    .find((archive) => archive && formatAddress(archive) === formatAddress(address));
}

export interface Description {
  readonly archive: JoinedArchive;
  /** The name under which the archive admits this ssh key. */
  readonly member: string;
  readonly publicKey: Buffer;
}

/** Asks the archive what it is. */
export async function describeArchive(
  programs: Programs,
  address: Address,
  ssh: readonly string[],
): Promise<Description> {
  // The path is relative to the account's home, as for scp. It is encoded in case the key has a shell there.
  const path = Buffer.from(address.path.replace(/^~(?:\/+|$)/, './')).toString('base64');
  const { status, stdout, stderr } = await programs
    .with({ commands: new Map([['ssh', ssh]]) })
    .run('ssh', [address.host, `dgit-archive describe ${path}`], { allow: 'any', replyFrom: address.host });
  if (status !== 0) {
    const hasShell = status === COMMAND_NOT_FOUND && stderr.includes('dgit-archive:');
    throw new DgitError(
      `cannot join ${formatAddress(address)}: ${stderr.trim() || `ssh failed with exit status ${status}`}`,
      {
        hint: hasShell
          ? 'Your ssh key has a shell there, so it is not a member\'s. Use one that "dgit archive allow" admitted, with IdentityFile and IdentitiesOnly in ~/.ssh/config.'
          : `Check the address. ${UNREACHABLE_HINT}`,
      },
    );
  }
  const lines = decodeBytes(stdout).split('\n').filter(Boolean);
  const rows = rowsOf(lines);
  const word = (kind: string): string => rows(kind)[0]?.[0] ?? '';
  if (!lines[0]?.startsWith('protocol ')) throw strangeAnswer(lines);
  if (word('protocol') !== String(TEAM_PROTOCOL)) {
    throw new DgitError(`the archive speaks protocol ${word('protocol')}, and this dgit knows only ${TEAM_PROTOCOL}`, {
      hint: "Use the same version of dgit-ts as the archive's owner.",
    });
  }
  const [distro, [first, ...others] = []] = [word('distro'), rows('suites')[0]];
  if (!isLocalDistroName(distro) || !isLocalSuiteName(first) || !others.every(isLocalSuiteName))
    throw strangeAnswer(lines);
  const directory = join(joinedArchivesDirectory(programs), distro);
  return {
    archive: { directory, distro, suites: [first, ...others], ...address, ssh },
    member: word('member'),
    publicKey: Buffer.from(word('key'), 'base64'),
  };
}

export function writeJoinedArchive({ archive, publicKey }: Description): void {
  const { directory, ...record } = archive;
  mkdirSync(pathIn(archive, 'incoming'), { recursive: true });
  for (const [name, text] of memberScripts(archive, uploadHost(archive)))
    writeFileAtomically(pathIn(archive, 'scripts', name), text, { mode: 0o755 });
  for (const [name, suite] of suiteNames(archive))
    writeFileAtomically(pathIn(archive, 'index', `suite.${name}`), `${suite}\n`);
  writeFileAtomically(pathIn(archive, 'publicKey'), publicKey);
  writeFileAtomically(join(directory, RECORD), `${JSON.stringify({ version: VERSION, ...record }, null, 2)}\n`);
}
