// The members' lines in the owner's ~/.ssh/authorized_keys. They are made afresh from the members of all of the
// account's archives, to each of which ~/.ssh/dgit-archives/ has a link. Every other line is kept as it is.
import { mkdirSync, readlinkSync, realpathSync, renameSync, statSync, symlinkSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import {
  listDirectory,
  readFileIfExists,
  uniqueSuffix,
  unlessMissing,
  writeFileAtomically,
} from '../../system/files.ts';
import { withLock } from '../../system/lock.ts';
import type { Programs } from '../../system/programs.ts';
import type { Reporter } from '../../system/reporter.ts';
import { command, shellQuote } from '../../system/shell.ts';
import { findLocalArchive, isLocalDistroName, type LocalArchive } from '../layout.ts';
import { GATE } from '../shell/ssh.ts';
import { readMembers, type SshKey } from './members.ts';

const MARK = 'dgit-archive-member:';
const OWN_LINE = new RegExp(`^restrict,command=.* ${MARK}\\S+\\s*$`);

function sshDirectory({ env }: Programs): string {
  return join(env.HOME ?? homedir(), '.ssh');
}

function linksDirectory(programs: Programs): string {
  return join(sshDirectory(programs), 'dgit-archives');
}

export function authorizedKeysPath(programs: Programs): string {
  return join(sshDirectory(programs), 'authorized_keys');
}

/** With their line ends. */
function otherLines(path: string): string[] {
  const lines = decodeBytes(readFileIfExists(path) ?? Buffer.of()).split(/(?<=\n)/);
  return lines.filter((line) => line !== '' && !OWN_LINE.test(line));
}

/** The file in which a line that is not ours has the key. sshd might use that line, and not the forced command. */
function foreignUse(programs: Programs, { base64 }: SshKey): string | undefined {
  const path = authorizedKeysPath(programs);
  const hasKey = (line: string): boolean => !/^\s*#/.test(line) && line.split(/\s+/).includes(base64);
  return [path, `${path}2`].find((file) => otherLines(file).some(hasKey));
}

export function refuseForeignUse(programs: Programs, keys: readonly SshKey[]): void {
  for (const key of keys) {
    const file = foreignUse(programs, key);
    if (file === undefined) continue;
    throw new DgitError(`the ssh key ${key.fingerprint} can already log in to this account, by a line of ${file}`, {
      hint: 'One key cannot both do that and be kept to the archive. Admit a second key, or delete that line first.',
    });
  }
}

/** Members log in as the archive's owner, and name an archive by its distro. */
export function requireOwnArchive(programs: Programs, archive: LocalArchive): void {
  if (statSync(archive.directory).uid !== process.getuid?.()) {
    throw new DgitError(`the archive in ${archive.directory} belongs to another account`, {
      hint: 'Run the command as its owner, as in: sudo -H -u OWNER dgit archive ...',
    });
  }
  const linked = unlessMissing(() => realpathSync(join(linksDirectory(programs), archive.distro)));
  if (linked === undefined || linked === realpathSync(archive.directory)) return;
  if (findLocalArchive(linked)?.distro !== archive.distro) return;
  throw new DgitError(`this account already serves the distro ${archive.distro} from ${linked}`, {
    hint: `Name that directory. If this one is to replace it, move that one away and run: ${command`dgit archive init ${archive.directory}`}`,
  });
}

function link(path: string, target: string): void {
  if (unlessMissing(() => readlinkSync(path)) === target) return;
  const temporary = join(dirname(path), `_${uniqueSuffix()}`);
  symlinkSync(target, temporary);
  renameSync(temporary, path);
}

function memberLines(programs: Programs, reporter: Reporter, gate: string): string[] {
  const links = linksDirectory(programs);
  const lines = new Map<string, string>();
  for (const distro of listDirectory(links).filter(isLocalDistroName).sort()) {
    for (const { name, sshKeys } of readMembers({ directory: join(links, distro) }) ?? []) {
      for (const key of sshKeys.filter(({ base64 }) => !lines.has(base64))) {
        const file = foreignUse(programs, key);
        const forced = shellQuote([gate, key.fingerprint]).replaceAll('"', '\\"');
        if (file)
          reporter.warn(
            `the ssh key ${key.fingerprint} of ${name} is not kept to the archive: another line of ${file} has it`,
          );
        else lines.set(key.base64, `restrict,command="${forced}" ${key.type} ${key.base64} ${MARK}${name}\n`);
      }
    }
  }
  return [...lines.values()];
}

function warnIfSshdWouldIgnore(reporter: Reporter, paths: readonly string[]): void {
  for (const path of paths.filter((each) => statSync(each).mode & 0o022))
    reporter.warn(
      `others can write to ${path}, so sshd may refuse every key. To mend that: ${command`chmod go-w ${path}`}`,
    );
}

/** Makes this account's sshd admit just the members of its archives, of which `archive` is one. */
export async function updateAuthorizedKeys(
  programs: Programs,
  reporter: Reporter,
  archive: LocalArchive,
): Promise<void> {
  const links = linksDirectory(programs);
  mkdirSync(links, { recursive: true, mode: 0o700 });
  const onBusy = (): void => reporter.info(`waiting for another change to ${authorizedKeysPath(programs)}`);
  await withLock(programs, join(links, '_lock'), onBusy, async () => {
    const gate = join(links, '_gate');
    writeFileAtomically(gate, GATE, { mode: 0o700 });
    link(join(links, archive.distro), realpathSync(archive.directory));
    // The file may be a link into a collection of dotfiles.
    const path = unlessMissing(() => realpathSync(authorizedKeysPath(programs))) ?? authorizedKeysPath(programs);
    const kept = otherLines(path)
      .join('')
      .replace(/[^\n]$/, '$&\n');
    const mode = statSync(path, { throwIfNoEntry: false })?.mode ?? 0o600;
    writeFileAtomically(path, kept + memberLines(programs, reporter, gate).join(''), { mode });
    warnIfSshdWouldIgnore(reporter, [path, sshDirectory(programs), dirname(sshDirectory(programs))]);
  });
}

/** For `archive init`: a team's archive may have moved, to another directory or to another account. */
export async function reconnectTeam(programs: Programs, reporter: Reporter, archive: LocalArchive): Promise<void> {
  const isOurs = statSync(archive.directory).uid === process.getuid?.();
  if (isOurs && readMembers(archive)) await updateAuthorizedKeys(programs, reporter, archive);
}
