import { join } from 'node:path';
import { isDistroName, isSuiteName } from '../debian/names.ts';
import { DgitError } from '../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../system/files.ts';
import { parseJsonFields } from '../system/json.ts';
import { command } from '../system/shell.ts';

const FORMAT = 1;

/** What is where in an archive's directory. The scripts in shell/ know these names too. */
export const PARTS = {
  marker: 'dgit-archive.json',
  settings: 'dgit-settings.json',
  distributions: 'conf/distributions',
  options: 'conf/options',
  database: 'db',
  scripts: 'bin',
  gnupgHome: 'gnupg',
  mirror: 'mirror',
  publicKey: 'mirror/archive-key.gpg',
  index: 'index',
  repositories: 'git',
  incoming: 'incoming',
  staging: 'staging',
  pending: 'pending',
  kept: 'kept',
  members: 'team/members',
  uploaderKeys: 'team/keyring.gpg',
  teamLock: 'team/lock',
  auditLog: 'logs/audit.log',
  lock: 'lock',
} as const;

export interface LocalArchive {
  /** Absolute. */
  readonly directory: string;
  readonly distro: string;
  /** Codenames; the first is the default. */
  readonly suites: readonly [string, ...string[]];
}

export function pathIn({ directory }: Pick<LocalArchive, 'directory'>, part: keyof typeof PARTS, name = ''): string {
  return join(directory, PARTS[part], name);
}

/** Changelogs say `unstable` where people say `sid`, so an archive with the one must answer to the other. */
export function suiteAlias({ suites }: LocalArchive, suite: string): string | undefined {
  return suite === 'sid' && !suites.includes('unstable') ? 'unstable' : undefined;
}

/** Every name that the archive answers to, with its codename. */
export function suiteNames(archive: LocalArchive): Map<string, string> {
  return new Map(
    archive.suites.flatMap((suite) => [suite, suiteAlias(archive, suite) ?? suite].map((name) => [name, suite])),
  );
}

/** Stricter than Debian's rule, because the name becomes part of paths and refs. */
export function isLocalSuiteName(name: unknown): name is string {
  return typeof name === 'string' && isSuiteName(name) && isLocalDistroName(name);
}

export function isLocalDistroName(name: unknown): name is string {
  return typeof name === 'string' && isDistroName(name) && !/\.\.|\.$|\.lock$/.test(name);
}

/** Undefined if the directory is not an archive. */
export function findLocalArchive(directory: string): LocalArchive | undefined {
  const path = pathIn({ directory }, 'marker');
  const content = readFileIfExists(path);
  if (!content) return undefined;
  const { format, distro, suites } = parseJsonFields(content);
  if (typeof format === 'number' && format !== FORMAT) {
    throw new DgitError(`the archive in ${directory} has format ${format}, and this dgit knows only format ${FORMAT}`, {
      hint: 'Use the version of dgit-ts that made it, or a later one.',
    });
  }
  const [first, ...others] = Array.isArray(suites) && suites.every(isLocalSuiteName) ? suites : [];
  if (format === FORMAT && isLocalDistroName(distro) && first) return { directory, distro, suites: [first, ...others] };
  throw new DgitError(`${path} is damaged`, {
    hint: `It should look like: {"format": ${FORMAT}, "distro": "local", "suites": ["local"]}`,
  });
}

export function openLocalArchive(directory: string): LocalArchive {
  const archive = findLocalArchive(directory);
  if (archive) return archive;
  throw new DgitError(`${directory} is not a local archive: it has no ${PARTS.marker}`, {
    hint: `Make one: ${command`dgit archive init ${directory}`}`,
  });
}

export function writeMarker(archive: LocalArchive): void {
  const { distro, suites } = archive;
  writeFileAtomically(pathIn(archive, 'marker'), `${JSON.stringify({ format: FORMAT, distro, suites }, null, 2)}\n`);
}

/** Escapes all that git, apt, curl or a Dgit field could take for something else. */
export function fileUrl(path: string): string {
  return `file://${path.replace(/[^-\w./]+/gu, (text) => Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&'))}`;
}

/** Where apt is to find the key. It takes no blanks, commas or brackets in that path, so it may need a copy. */
export function aptKeyPath(archive: LocalArchive): string {
  const key = pathIn(archive, 'publicKey');
  return /^[-+~@\w./]+$/.test(key) ? key : `/etc/apt/keyrings/dgit-${archive.distro}.gpg`;
}

export function aptSourcesLine(archive: LocalArchive, suite: string): string {
  return `deb [signed-by=${aptKeyPath(archive)}] ${fileUrl(pathIn(archive, 'mirror'))} ${suite} main`;
}
