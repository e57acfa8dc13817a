// `dgit archive allow`, `deny` and `members`: the owner's side of a team's archive.
import { existsSync, realpathSync } from 'node:fs';
import { hostname, userInfo } from 'node:os';
import { resolve } from 'node:path';
import { noteInLog } from '../../local-archive/audit-log.ts';
import { type LocalArchive, openLocalArchive, pathIn } from '../../local-archive/layout.ts';
import { unlockIfAbandoned } from '../../local-archive/repair.ts';
import {
  authorizedKeysPath,
  refuseForeignUse,
  requireOwnArchive,
  updateAuthorizedKeys,
} from '../../local-archive/team/authorized-keys.ts';
import { type Keyring, keyringOf, type OpenPgpKey, readKeyFile } from '../../local-archive/team/keyring.ts';
import {
  fingerprintsOf,
  isMemberName,
  type Member,
  readMembers,
  writeMembers,
} from '../../local-archive/team/members.ts';
import { readSshKeys } from '../../local-archive/team/ssh-keys.ts';
import type { Host } from '../../packaging/host.ts';
import { DgitError, isFailure } from '../../system/error.ts';
import { writeFileAtomically } from '../../system/files.ts';
import { withLock } from '../../system/lock.ts';
import { command } from '../../system/shell.ts';

const STATES = { expired: 'has expired', revoked: 'is revoked', 'cannot-sign': 'cannot sign' } as const;

export interface TeamPlan {
  readonly archive: LocalArchive;
  readonly verb: 'allow' | 'deny';
  readonly name: string;
  /** Of the keys that are admitted, or no longer. */
  readonly fingerprints: readonly string[];
  /** As they are to be. */
  readonly members: readonly Member[];
  readonly keyring: Keyring;
  readonly warnings: readonly string[];
}

function openOwnArchive({ programs }: Host, directory: string): LocalArchive {
  const archive = openLocalArchive(resolve(programs.cwd, directory));
  requireOwnArchive(programs, archive);
  return archive;
}

function ownerOf(members: readonly Member[], fingerprint: string): Member | undefined {
  return members.find((member) => fingerprintsOf(member).includes(fingerprint));
}

export interface AllowRequest {
  readonly directory: string;
  /** One person's OpenPGP public keys. */
  readonly keyFile: string;
  readonly sshKeyFiles: readonly string[];
  /** By default the name that the key is already admitted under, or else its e-mail address. */
  readonly name?: string;
}

function chooseName({ name, keyFile }: AllowRequest, members: readonly Member[], keys: readonly OpenPgpKey[]): string {
  const nameOf = ({ fingerprint, userId }: OpenPgpKey): string =>
    ownerOf(members, fingerprint)?.name ?? (/<([^<>]*)>/.exec(userId)?.[1] ?? userId).toLowerCase();
  const [chosen = '', ...others] = name === undefined ? new Set(keys.map(nameOf)) : [name];
  if (others.length > 0) {
    throw new DgitError(`${keyFile} has the keys of several people: ${[chosen, ...others].join(', ')}`, {
      hint: "Admit one person at a time. If they are all one person's, give --name=NAME.",
    });
  }
  if (isMemberName(chosen)) return chosen;
  throw new DgitError(`"${chosen}" cannot name a member`, {
    kind: 'usage',
    hint: 'Give --name=NAME, with letters, digits and - + . _ @ in it.',
  });
}

export async function planAllow(host: Host, request: AllowRequest): Promise<TeamPlan> {
  const { programs } = host;
  const archive = openOwnArchive(host, request.directory);
  programs.requireInstalled('gpg', 'gpgv', 'ssh-keygen');
  const before = readMembers(archive) ?? [];
  const file = await readKeyFile(programs, resolve(programs.cwd, request.keyFile));
  const sshKeys = [];
  for (const path of request.sshKeyFiles) sshKeys.push(...(await readSshKeys(programs, resolve(programs.cwd, path))));
  refuseForeignUse(programs, sshKeys);
  const keyring = await keyringOf(
    programs,
    archive,
    [...before.flatMap(({ signingKeys }) => signingKeys), ...file.fingerprints],
    file,
  );

  const warnings: string[] = [];
  const keys = file.fingerprints.map((fingerprint) => {
    const key = keyring.keys.find((each) => each.fingerprint === fingerprint);
    if (key?.state === 'valid') return key;
    const fault = `the key ${fingerprint} ${key ? STATES[key.state] : 'has no valid user ID'}`;
    // Taking in the new copy of an admitted key is how its revocation comes to count.
    if (!key || !ownerOf(before, fingerprint))
      throw new DgitError(fault, { hint: 'Ask for a current key: gpg --armor --export FINGERPRINT' });
    warnings.push(`${fault}, so the archive refuses what it signs`);
    return key;
  });
  const name = chooseName(request, before, keys);
  const fingerprints = [...new Set([...file.fingerprints, ...sshKeys.map(({ fingerprint }) => fingerprint)])];
  for (const fingerprint of fingerprints) {
    const owner = ownerOf(before, fingerprint)?.name ?? name;
    if (owner === name) continue;
    throw new DgitError(`the key ${fingerprint} is admitted as that of ${owner}, so it cannot be that of ${name} too`, {
      hint: `Give each person keys of their own, or first: ${command`dgit archive deny ${archive.directory} ${fingerprint} --key-only`}`,
    });
  }

  const former = before.find((member) => member.name === name);
  const allSshKeys = new Map([...(former?.sshKeys ?? []), ...sshKeys].map((key) => [key.fingerprint, key]));
  const signingKeys = [...new Set([...(former?.signingKeys ?? []), ...file.fingerprints])];
  const member = { name, signingKeys, sshKeys: [...allSshKeys.values()] };
  if (allSshKeys.size === 0) warnings.push(`${name} can sign uploads, but cannot connect without --ssh-key=FILE`);
  const members = former ? before.with(before.indexOf(former), member) : [...before, member];
  return { archive, verb: 'allow', name, fingerprints, members, keyring, warnings };
}

export interface DenyRequest {
  readonly directory: string;
  /** A member's name, or the fingerprint or the file of one of their keys. */
  readonly who: string;
  /** Whether to leave them their other keys. */
  readonly keyOnly: boolean;
}

async function fingerprintsNamed({ programs }: Host, who: string): Promise<readonly string[]> {
  const path = resolve(programs.cwd, who);
  if (!existsSync(path)) return [who.startsWith('SHA256:') ? who : who.replace(/^0x| /g, '').toUpperCase()];
  try {
    return (await readSshKeys(programs, path)).map(({ fingerprint }) => fingerprint);
  } catch (error) {
    if (!isFailure(error)) throw error;
    return (await readKeyFile(programs, path)).fingerprints;
  }
}

export async function planDeny(host: Host, { directory, who, keyOnly }: DenyRequest): Promise<TeamPlan> {
  const archive = openOwnArchive(host, directory);
  const before = readMembers(archive) ?? [];
  const byName = before.find(({ name }) => name === who);
  const named = byName ? fingerprintsOf(byName) : await fingerprintsNamed(host, who);
  const [member, other] = new Set(named.flatMap((fingerprint) => ownerOf(before, fingerprint) ?? []));
  const hint = `See the members and their keys: ${command`dgit archive members ${archive.directory}`}`;
  if (!member) throw new DgitError(`${who} is neither a member of ${archive.distro} nor the key of one`, { hint });
  if (other) throw new DgitError(`${who} has the keys of both ${member.name} and ${other.name}; name one`, { hint });
  if (byName && keyOnly) throw new DgitError(`--key-only needs a key, and ${who} is a member`, { kind: 'usage', hint });

  const fingerprints = fingerprintsOf(member).filter((fingerprint) => !keyOnly || named.includes(fingerprint));
  const members = before.map(({ name, signingKeys, sshKeys }) => ({
    name,
    signingKeys: signingKeys.filter((fingerprint) => !fingerprints.includes(fingerprint)),
    sshKeys: sshKeys.filter(({ fingerprint }) => !fingerprints.includes(fingerprint)),
  }));
  const keyring = await keyringOf(
    host.programs,
    archive,
    members.flatMap(({ signingKeys }) => signingKeys),
  );
  return { archive, verb: 'deny', name: member.name, fingerprints, members, keyring, warnings: [] };
}

function whatChanges({ name, fingerprints }: TeamPlan): string {
  return `${name} with the key${fingerprints.length > 1 ? 's' : ''} ${fingerprints.join(', ')}`;
}

export function describeTeamChange({ programs, reporter }: Host, plan: TeamPlan): void {
  const action = plan.verb === 'allow' ? 'admit' : 'no longer admit';
  reporter.info(`${plan.archive.distro} would ${action} ${whatChanges(plan)}`);
  reporter.info(`would update the members' lines in ${authorizedKeysPath(programs)}`);
  for (const warning of plan.warnings) reporter.warn(`after a real run, ${warning}`);
}

/**
 * Plans and applies under a lock of the team's own, so that `deny` never waits for an upload. The list of members
 * alone decides who gets in, so the change takes effect when that is written.
 */
export async function changeTeam(host: Host, directory: string, makePlan: () => Promise<TeamPlan>): Promise<TeamPlan> {
  const { programs, reporter } = host;
  const archive = openOwnArchive(host, directory);
  const onBusy = (): void => reporter.info(`waiting for another change to the members of ${archive.distro}`);
  return withLock(programs, pathIn(archive, 'teamLock'), onBusy, async () => {
    const plan = await makePlan();
    const writeKeyring = (): void =>
      writeFileAtomically(pathIn(archive, 'uploaderKeys'), plan.keyring.content, { mode: 0o644 });
    if (plan.verb === 'allow') {
      // This also gives an older archive the scripts that serve members.
      await unlockIfAbandoned(programs, reporter, archive);
      writeKeyring();
    }
    writeMembers(archive, plan.members);
    noteInLog(programs, archive, [plan.verb, plan.name, ...plan.fingerprints]);
    if (plan.verb === 'deny') writeKeyring();
    await updateAuthorizedKeys(programs, reporter, archive);
    for (const warning of plan.warnings) reporter.warn(warning);
    reporter.info(
      `dgit ok: ${archive.distro} ${plan.verb === 'allow' ? 'admits' : 'no longer admits'} ${whatChanges(plan)}`,
    );
    return plan;
  });
}

export function howToJoin({ archive, name }: TeamPlan): string {
  const address = `${userInfo().username}@${hostname()}:${realpathSync(archive.directory)}`;
  return `On their own machine, ${name} runs: ${command`dgit archive join ${address}`}\n`;
}

export interface MemberReport {
  readonly name: string;
  readonly signingKeys: readonly {
    readonly fingerprint: string;
    readonly userId: string;
    readonly state: OpenPgpKey['state'] | 'missing';
  }[];
  readonly sshKeys: readonly { readonly fingerprint: string; readonly type: string }[];
}

export async function listMembers({ programs }: Host, directory: string): Promise<MemberReport[]> {
  const archive = openLocalArchive(resolve(programs.cwd, directory));
  const members = readMembers(archive) ?? [];
  const { keys } = await keyringOf(
    programs,
    archive,
    members.flatMap(({ signingKeys }) => signingKeys),
  );
  return members.map(({ name, signingKeys, sshKeys }) => ({
    name,
    signingKeys: signingKeys.map(
      (fingerprint) =>
        keys.find((key) => key.fingerprint === fingerprint) ?? { fingerprint, userId: '', state: 'missing' },
    ),
    sshKeys: sshKeys.map(({ fingerprint, type }) => ({ fingerprint, type })),
  }));
}

export function formatMembers(members: readonly MemberReport[]): string {
  const lines = members.flatMap(({ name, signingKeys, sshKeys }) => [
    name,
    ...signingKeys.map(
      ({ fingerprint, userId, state }) => `  signs  ${fingerprint}  ${userId}${state === 'valid' ? '' : ` [${state}]`}`,
    ),
    ...sshKeys.map(({ fingerprint, type }) => `  ssh    ${fingerprint}  ${type}`),
  ]);
  return lines.map((line) => `${line}\n`).join('');
}
