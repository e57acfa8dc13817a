// The archive's side of a team, without sshd: each request goes straight to the command that sshd would force.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { lstatSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { parseAddress } from '../../src/local-archive/team/joined.ts';
import { readMembers } from '../../src/local-archive/team/members.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { shellQuote } from '../../src/system/shell.ts';
import { type AllowRequest, changeTeam, planAllow, planDeny } from '../../src/workflows/archive/team.ts';
import { LocalArchive } from '../support/local-archive.ts';
import { prepared } from '../support/prepared.ts';
import { type RunOptions, type Sandbox, sandbox } from '../support/sandbox.ts';
import { changelogEntry, SourcePackage } from '../support/source-package.ts';
import { makeSshKey } from '../support/sshd.ts';
import { makeKey } from '../support/test-distro.ts';

const AUTHORIZED = 'home/.ssh/authorized_keys';
const GATE = 'home/.ssh/dgit-archives/_gate';
const CHANGES = 'ex_1.0-1_source.changes';
const LONG_AGO = '--faked-system-time=20200101T000000';

function exportKey(box: Sandbox, name: string) {
  box.write(`${name}.asc`, box.run(['gpg', '--armor', '--export', `${name}@example.org`]));
}

/** An archive that admits Ana, and the keys of Ben, whom it does not. */
async function teamOfOne() {
  const box = sandbox();
  const keys = prepared(box, 'an archive, and keys for a team', (first) => {
    new LocalArchive(first, 'archive', '--distro=acme', '--suite=acme', '--suite=next');
    first.run(['dpkg-source', '-x', new SourcePackage({ suite: 'acme' }).write(first), 'ex']);
    first.run(['dpkg-genchanges', '-q', '-S', `-O../${CHANGES}`], { cwd: 'ex' });
    return ['ana', 'ben'].map((name) => {
      const fingerprint = makeKey(first, `${name} <${name}@example.org>`);
      makeSshKey(first, name);
      exportKey(first, name);
      return fingerprint;
    });
  });
  const warnings: string[] = [];
  const reporter = { ...silentReporter, warn: (text: string) => void warnings.push(text) };
  const host = { command: 'test', programs: box.programs(), reporter, overrides: {}, downloads: 'kept' } as const;
  const allow = (name: string, { directory = 'archive', ...rest }: Partial<AllowRequest> = {}) =>
    changeTeam(host, directory, () =>
      planAllow(host, { directory, keyFile: `${name}.asc`, sshKeyFiles: [`${name}.pub`], ...rest }),
    );
  const deny = (who: string, directory = 'archive', keyOnly = false) =>
    changeTeam(host, directory, () => planDeny(host, { directory, who, keyOnly }));
  const gate = [box.path(GATE), (await allow('ana')).fingerprints[1]];
  const ask = (request: string, input: RunOptions['input'] = '') =>
    box.attempt(gate, { env: { SSH_ORIGINAL_COMMAND: request }, input });
  const sign = (text: string, ...options: string[]) =>
    `${box.run(['gpg', '--armor', ...(options.length > 0 ? options : ['--clearsign', '-uana'])], { input: text })}\n`;
  const uploadOf = (changes: string) => {
    const names = [...box.read(CHANGES).matchAll(/^ \w{64} \d+ (\S+)$/gm)].map(([, name]) => name);
    const bytes = Buffer.concat([Buffer.from(changes), ...names.map((name) => readFileSync(box.path(name)))]);
    return [`dgit-archive in acme upload ${CHANGES} ${changes.length}`, bytes] as const;
  };
  return { box, keys, warnings, allow, deny, gate, ask, sign, uploadOf };
}

test('the forced command refuses whatever is not one of its requests, and evaluates none', async () => {
  const { box, ask } = await teamOfOne();
  const requests = [
    '',
    'sh',
    'internal-sftp',
    'scp -t archive/incoming',
    'rsync --server --sender . archive/gnupg',
    'dgit-archive in acme signers; touch ran',
    'dgit-archive in acme package $(touch ran)',
    'dgit-archive in acme package *',
    ...['../gnupg/pubring.kbx', 'pool/../../db/packages.db', '/etc/passwd', 'dists/acme/Release'].flatMap((path) => [
      `dgit-archive in acme get ${path} 0`,
      `dgit-archive in acme checksum ${path}`,
    ]),
    'dgit-archive in acme get pool/x 1+a[$(touch${IFS}ran)]',
    'dgit-archive in acme upload ../conf/x.changes 1',
    'dgit-archive in acme git-create ../x',
    'dgit-archive in acme published ../.. ex',
    'dgit-archive in other signers',
    "git-upload-pack '/acme/../../x.git'",
    "git-upload-archive '/acme/ex.git'",
    "git-receive-pack '/acme/_template.git'",
    `git-upload-pack '${box.path('ex')}'`,
    `dgit-archive describe ${btoa(box.path('archive/gnupg'))}`,
    'x\n2030-01-01T00:00:00Z ben forged',
  ];
  for (const request of requests)
    expect(ask(request), request).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('archive: refused'),
    });
  expect(box.exists('ran')).toBe(false);
  const lines = box.read('archive/logs/audit.log').trim().split('\n').slice(1);
  expect(lines.map((line) => line.split(' ').slice(1, 3).join(' '))).toEqual(
    requests.map(() => 'ana@example.org refused:'),
  );

  expect(ask(`dgit-archive describe ${btoa('./archive/')}`).stdout).toContain('distro acme\nsuites acme next\n');
  box.write('archive/index/package.acme.ex', '1.0-1 /pool/main/e/ex/gone.dsc\n');
  const damaged = ask('dgit-archive in acme package ex');
  expect([damaged.status === 0, damaged.stdout.includes('end')]).toEqual([false, false]);
});

test('an upload is taken only whole, as a current member signed it', async () => {
  const { box, keys, warnings, allow, gate, ask, sign, uploadOf } = await teamOfOne();
  const text = box.read(CHANGES);
  const good = sign(text);
  box.run([
    'gpg',
    '--batch',
    LONG_AGO,
    '--passphrase=',
    '--quick-gen-key',
    'old@example.org',
    'ed25519',
    'sign',
    'never',
  ]);
  const byOld = sign(text, LONG_AGO, '--clearsign', '-uold@example.org');
  exportKey(box, 'old');
  const [old] = (await allow('old', { sshKeyFiles: [] })).fingerprints;
  box.run(['gpg', '--batch', '--faked-system-time=20200102T000000', '--quick-set-expire', old, '1d']);
  exportKey(box, 'old');
  await allow('old', { sshKeyFiles: [] });
  expect(warnings).toContain(`the key ${old} has expired, so the archive refuses what it signs`);

  const refusals: [string, string][] = [
    [text, 'it is not signed'],
    [`Distribution: next\n\n${good}`, 'text outside what is signed'],
    [good + good, 'text outside what is signed'],
    [good.replace('Distribution: acme', 'Distribution: next'), 'has a bad, expired or weak signature'],
    [sign(text, '--clearsign', '-uben'), 'which is not admitted'],
    [sign(text, '--clearsign', '-uana', '-uben'), 'more than one signature'],
    [byOld, 'which has expired'],
    [sign(text.replace('Distribution: acme', 'Distribution: ../conf')), 'not the name of one suite'],
    [sign(text.replaceAll(' ex_1.0-1.dsc', ' ../ex_1.0-1.dsc')), 'a plain file name'],
    [sign(`${text} ${'0'.repeat(32)} 1 misc optional ex_1.0-1_all.deb\n`), 'do not list the same files'],
    [sign(text.replace(/^ \w{64}/m, ` ${'0'.repeat(64)}`)), 'does not have the checksum'],
  ];
  for (const [changes, reason] of refusals)
    expect(ask(...uploadOf(changes))).toMatchObject({ status: 1, stderr: expect.stringContaining(reason) });

  // One upload stalls half way, while another of the same files is published.
  const [request, bytes] = uploadOf(good);
  const env = { ...box.env, SSH_ORIGINAL_COMMAND: request };
  const stalled = spawn(gate[0], gate.slice(1), { env, stdio: ['pipe', 'ignore', 'ignore'] });
  stalled.stdin.write(bytes.subarray(0, -100));
  await vi.waitFor(() => expect(readdirSync(box.path('archive/incoming'))).toHaveLength(1), { timeout: 60_000 });
  const wanted = `${/^ (\w{64}) \d+ \S+dsc$/m.exec(text)![1]} ex_1.0-1.dsc\n`;
  const isPublished = () => ask('dgit-archive in acme published acme ex', wanted).stdout;
  expect(isPublished()).toBe('0\n');
  expect(ask(request, bytes).status).toBe(0);
  stalled.stdin.end();
  expect(await once(stalled, 'close')).toEqual([1, null]);
  expect([isPublished(), readdirSync(box.path('archive/incoming'))]).toEqual(['1\n', []]);
  expect(box.read('archive/logs/audit.log')).toContain('only a part of it arrived');

  // Sending it again mends what a killed reprepro would leave.
  for (const lost of ['index/package.acme.ex', 'mirror/dists/acme/main/source/Sources.gz']) {
    rmSync(box.path('archive', lost));
    box.write('archive/db/lockfile', '');
    expect(isPublished(), lost).toBe('0\n');
    expect([ask(request, bytes).output, isPublished()]).toEqual(['archive: ex 1.0-1 is published in acme\n', '1\n']);
  }

  // A revocation counts once the archive has it, and an older copy of the key does not undo it.
  box.write('before.asc', box.read('ana.asc'));
  box.run(['gpg', '--batch', '--import'], {
    input: box.read(`home/gnupg/openpgp-revocs.d/${keys[0]}.rev`).replace(':---', '---'),
  });
  exportKey(box, 'ana');
  expect(ask('dgit-archive in acme signers').stdout).toBe(`key ${keys[0]}\nend\n`);
  await allow('ana');
  await allow('ana', { keyFile: 'before.asc' });
  expect(ask(request, bytes).stderr).toContain('which is revoked');
  expect(ask('dgit-archive in acme signers').stdout).toBe('end\n');
});

test("a suite's branch moves only with a member's tag of that package, version, commit and suite", async () => {
  const { box, gate, ask, sign } = await teamOfOne();
  ask('dgit-archive in acme git-create ex');
  const ssh = box.write('ssh', `#!/bin/sh\nSSH_ORIGINAL_COMMAND=$2 exec ${shellQuote(gate)}\n`, 0o755);
  box.init('work');
  const commitOf = (source: string) =>
    box.commit('work', source, { 'debian/changelog': changelogEntry('1:1.0~a..b-1', { source }) });
  const [foreign, commit, later] = [commitOf('other'), commitOf('ex'), box.commit('work', 'More')];
  const NAME = 'archive/acme/1%1.0_a.#.b-1';
  const TITLE = 'ex release 1:1.0~a..b-1 for acme (acme) [dgit]\n\n[dgit distro=acme no-split]\n';
  const tag = ({ name = NAME, target = commit, message = TITLE, key = 'ana', edit = (text: string) => text } = {}) => {
    const text = `object ${target}\ntype commit\ntag ${name}\ntagger T <t@example.org> 1 +0000\n\n${message}`;
    const input = edit(text + (key && sign(text, '--detach-sign', `-u${key}`)));
    return box.run(['git', 'hash-object', '-w', '-ttag', '--stdin'], { cwd: 'work', input });
  };
  const push = (...refspecs: string[]) =>
    box.attempt(['git', 'push', 'ssh://127.0.0.1/acme/ex.git', ...refspecs], { cwd: 'work', env: { GIT_SSH: ssh } });
  const [branch, good] = [`${commit}:refs/dgit/acme`, `${tag()}:refs/tags/${NAME}`];
  const tagged = (options: Parameters<typeof tag>[0]) => [branch, `${tag(options)}:refs/tags/${options?.name ?? NAME}`];

  const refusals: [string[], string][] = [
    [[branch], 'moves only with a signed archive/ tag'],
    [[branch, good, `${commit}:refs/dgit/next`], 'refs/dgit/next moves only with'],
    [[`${later}:refs/dgit/acme`, good], 'does not move to its commit'],
    [[`${commit}:refs/dgit/next`, good], 'does not move to its commit'],
    [[branch, `${commit}:refs/tags/${NAME}`], 'is not signed'],
    [[branch, good.replace(/-1$/, '-2')], 'signed under another name'],
    [[branch, good, `${commit}:refs/dgit-ts/x`], 'unexpected ref'],
    [tagged({ key: '' }), 'is not signed'],
    [tagged({ key: 'ben' }), 'which is not admitted'],
    [tagged({ edit: (text) => `${text}More.\n` }), 'text outside what is signed'],
    [tagged({ edit: (text) => text.replace('no-split', 'split') }), 'has a bad'],
    [tagged({ target: foreign }), 'is not that of ex'],
    [tagged({ name: 'archive/acme/2' }), 'has the version 1:1.0~a..b-1'],
    [tagged({ message: TITLE.replace('ex', 'other') }), 'does not say that it is'],
    [tagged({ message: TITLE.replace('=acme', '=debian') }), 'is not for the distro acme'],
    [tagged({ name: NAME.replace('archive/', '') }), 'comes without archive/'],
  ];
  for (const [refspecs, reason] of refusals)
    expect(push(...refspecs)).toMatchObject({ status: 1, stderr: expect.stringContaining(reason) });
  expect(box.refs('archive/git/ex.git')).toBe('');
  expect(push(branch, good).status).toBe(0);
  expect(box.git('archive/git/ex.git', 'rev-parse', 'refs/dgit/acme')).toBe(commit);
});

test('allow and deny keep the rest of authorized_keys, and refuse the wrong kind of key', async () => {
  const { box, keys, allow, deny, ask } = await teamOfOne();
  const own = `# caf\udce9\n${box.read(makeSshKey(box, 'own'))}#${box.read('ben.pub')}from="10.0.0.1" ssh-rsa AAAA`;
  box.write('dotfiles/keys', box.read(AUTHORIZED) + own, 0o600);
  rmSync(box.path(AUTHORIZED));
  symlinkSync(box.path('dotfiles/keys'), box.path(AUTHORIZED));
  box.write('secret.gpg', box.attempt(['gpg', '--export-secret-keys', 'ben']).stdout);
  box.write('both.asc', `${box.read('ana.asc')}\n${box.read('ben.asc')}`);
  box.write('options.pub', `command="sh" ${box.read('ben.pub')}`);
  box.write('short.pub', box.read('ben.pub').slice(0, 60));
  const before = [box.read(AUTHORIZED), box.read('archive/team/members')];
  const refusals: [Partial<AllowRequest>, string][] = [
    [{ keyFile: 'secret.gpg' }, 'holds a secret key'],
    [{ keyFile: 'ben.pub' }, 'holds no OpenPGP public key'],
    [{ keyFile: 'both.asc' }, 'several people'],
    [{ sshKeyFiles: ['ben'] }, 'is a secret key'],
    [{ sshKeyFiles: ['options.pub'] }, 'not a plain ssh public key'],
    [{ sshKeyFiles: ['short.pub'] }, 'not a plain ssh public key'],
    [{ sshKeyFiles: ['own.pub'] }, 'can already log in'],
    [{ sshKeyFiles: ['ana.pub'] }, 'is admitted as that of ana@example.org'],
    [{ name: 'a b' }, 'cannot name a member'],
  ];
  for (const [request, reason] of refusals) await expect(allow('ben', request)).rejects.toThrow(reason);
  await expect(deny('ben.asc')).rejects.toThrow('neither a member');
  const dryRun = (...args: string[]) => box.attemptDgit('.', 'archive', ...args, '--dry-run').output;
  expect(dryRun('allow', 'archive', 'ben.asc', '--ssh-key=ben.pub')).toContain('would admit ben@example.org');
  expect(dryRun('deny', 'archive', keys[0], '--key-only')).toContain(
    `no longer admit ana@example.org with the key ${keys[0]}\n`,
  );
  expect([box.read(AUTHORIZED), box.read('archive/team/members')]).toEqual(before);

  // Ana gets a second ssh key, and a second archive. Each key has one line.
  const laptop = (await allow('ana', { sshKeyFiles: [makeSshKey(box, 'laptop')] })).fingerprints[1];
  new LocalArchive(box, 'second', '--distro=beta');
  await allow('ben', { directory: 'second' });
  const reaches = () => ['acme', 'beta'].filter((distro) => ask(`dgit-archive in ${distro} git-check ex`).status === 0);
  expect(reaches()).toEqual(['acme']);
  await allow('ana', { directory: 'second' });
  expect(reaches()).toEqual(['acme', 'beta']);
  expect(box.read(AUTHORIZED).match(/^restrict,command="[^"]+" ssh-ed25519 /gm)).toHaveLength(3);
  await deny('laptop.pub', 'archive', true);
  expect(box.read(AUTHORIZED)).not.toContain(laptop);
  expect(JSON.parse(box.dgit('.', 'archive', 'members', 'archive', '--json'))).toEqual({
    version: 1,
    members: [
      {
        name: 'ana@example.org',
        signingKeys: [{ fingerprint: keys[0], userId: 'ana <ana@example.org>', state: 'valid' }],
        sshKeys: [{ fingerprint: box.run(['ssh-keygen', '-lf', 'ana.pub']).split(' ')[1], type: 'ssh-ed25519' }],
      },
    ],
  });
  expect(box.dgit('.', 'archive', 'members', 'second')).toContain(`ben@example.org\n  signs  ${keys[1]}  ben <`);

  await deny('ana.asc');
  expect([reaches(), readMembers({ directory: box.path('archive') })]).toEqual([['beta'], []]);
  renameSync(box.path('archive'), box.path('away'));
  expect(reaches()).toEqual(['beta']);
  for (const who of ['ana@example.org', keys[1].toLowerCase()]) await deny(who, 'second');
  expect(ask('dgit-archive in beta git-check ex').stderr).toContain('this ssh key is not admitted');
  expect([box.read(AUTHORIZED), lstatSync(box.path(AUTHORIZED)).isSymbolicLink()]).toEqual([`${own}\n`, true]);
});

test('an address is [USER@]HOST:DIR, and never an option for ssh', () => {
  expect(parseAddress('me@example.org:~/a:b')).toEqual({ host: 'me@example.org', path: '~/a:b' });
  expect(parseAddress('[::1]:/srv')).toEqual({ host: '::1', path: '/srv' });
  for (const bad of ['/srv/archive', 'example.org:', '-oProxyCommand=x:y', 'ssh://example.org/srv'])
    expect(() => parseAddress(bad)).toThrow('is not the address of an archive');
});
