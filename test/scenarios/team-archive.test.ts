import { readdirSync, renameSync, rmSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { DGIT, PEER } from '../support/sandbox.ts';
import { release, SourcePackage } from '../support/source-package.ts';
import { HOST, Person, Team } from '../support/team.ts';
import { makeKey } from '../support/test-distro.ts';
import { useDputNg } from '../support/upload-queue.ts';

const AWKWARD = `Ana's "100%" café`;
const BUILD = ['dpkg-buildpackage', '--no-sign', '--no-check-builddeps', '--post-clean', '-i', '-I'];

/** A signed source upload of a new package, made without git. */
function signedUpload({ box, fingerprint }: Person, source: string, suite = 'acme') {
  box.run(['dpkg-source', '-x', new SourcePackage({ source, suite }).write(box), source]);
  const changes = `${source}_1.0-1_source.changes`;
  const text = box.run(['dpkg-genchanges', '-q', '-S'], { cwd: source });
  box.write(changes, `${box.run(['gpg', '--clearsign', '-u', fingerprint], { input: `${text}\n` })}\n`);
  return changes;
}

test("two uploaders work in turn and at once, with our dgit, Debian's and dput, until one is removed", async () => {
  const team = await new Team(AWKWARD).listen();
  const { archive } = team;
  archive.add(new SourcePackage().write(team.box, 'seed'));
  const [ana, ben] = [team.admit(new Person('ana')), new Person('ben')];

  // Ben's key is unknown at first. He has no ssh settings, and gives them as options.
  ben.box.env.GIT_ALLOW_PROTOCOL = 'file:git';
  const joinAsBen = (...options: string[]) =>
    ben.box.attemptDgit('.', 'archive', 'join', team.address, `--ssh:-F${team.sshConfig(ben)}`, ...options);
  expect(joinAsBen()).toMatchObject({ status: 255, stderr: expect.stringContaining('Permission denied') });
  expect(team.allow(ben, '--name=ben')).toContain('ben runs: dgit archive join');
  const settings = ben.box.read('home/.gitconfig');
  expect(joinAsBen('--dry-run').output).toContain('would join the distro acme');
  expect([ben.box.read('home/.gitconfig'), ben.box.exists('home/.local')]).toEqual([settings, false]);
  expect(joinAsBen().output).toContain('as ben (suites: acme next)');

  // Ana clones a package that has no git history. Her other key is found out before anything is tagged.
  ana.box.dgit('.', 'clone', 'ex', 'acme');
  expect(ana.box.git('ex', 'rev-parse', 'HEAD^{tree}')).toBe(team.box.unpackedTree('seed/ex_1.0-1.dsc'));
  release(ana.box, 'ex', '1.0-2', { suite: 'acme' });
  const stranger = makeKey(ana.box, 'Other <other@example.org>');
  expect(ana.box.attemptDgit('ex', `-k${stranger}`, 'push-source').stderr).toContain(
    `does not admit the gpg key ${stranger}`,
  );
  // So is a component that the archive lacks.
  const control = ana.box.read('ex/debian/control').replace('Section: misc', 'Section: partner/misc');
  ana.box.commit('ex', 'Move', { 'debian/control': control });
  expect(ana.box.attemptDgit('ex', 'push-source').stderr).toContain('no component partner, only: main contrib');
  ana.box.git('ex', 'reset', '--hard', 'HEAD~');
  expect([ana.box.git('ex', 'tag'), team.box.exists(`${AWKWARD}/git/ex.git`)]).toEqual(['', false]);

  // The archive refuses her upload, and the same command finishes it later.
  const distributions = join(AWKWARD, 'conf/distributions');
  const writable = team.box.read(distributions);
  team.box.write(distributions, `ReadOnly: yes\n${writable}`);
  const refused = ana.box.attemptDgit('ex', 'push-source');
  expect(refused).toMatchObject({ status: 255, stderr: expect.stringMatching(/read-only/i) });
  expect(refused.output).not.toMatch(/Traceback|Successfully uploaded|dgit ok/);
  team.box.write(distributions, writable);
  const bens = signedUpload(ben, 'other');
  const together = await Promise.all([ana.start([DGIT, 'push-source'], 'ex'), ben.start(['dput', 'dgit-acme', bens])]);
  expect(together).toMatchObject([
    { status: 0, output: expect.stringMatching(/finishing the push of 1.0-2[^]*dgit ok/) },
    { status: 0, output: expect.stringContaining('other 1.0-1 is published in acme') },
  ]);
  expect(archive.list('acme')).toEqual(['ex 1.0-2 source', 'other 1.0-1 source']);

  ben.box.peer('.', 'clone', 'ex', 'acme');
  expect(ben.box.git('ex', 'rev-parse', 'HEAD')).toBe(ana.box.git('ex', 'rev-parse', 'HEAD'));
  const pushed = release(ben.box, 'ex', '1.0-3', { suite: 'acme' });
  ben.box.peer('ex', 'push-source');
  ana.box.dgit('ex', 'fetch');
  expect(ana.box.git('ex', 'rev-parse', 'dgit/dgit/acme')).toBe(pushed);
  expect(archive.list('acme')).toEqual(['ex 1.0-3 source', 'other 1.0-1 source']);
  expect(readdirSync(join(archive.directory, 'incoming'))).toEqual([]);

  // Without Ben's keys, neither client takes the refusal for an absent package, and Ana cannot pass on his upload.
  const late = signedUpload(ben, 'late');
  team.box.dgit('.', 'archive', 'deny', archive.directory, 'ben');
  for (const dgit of [DGIT, PEER]) {
    const { status, stderr } = ben.box.attempt([dgit, 'clone', 'other', 'acme', './again']);
    expect([status, stderr]).toEqual([255, expect.stringContaining('Permission denied')]);
  }
  const passedOn = ana.box.attempt(['dput', 'dgit-acme', ben.box.path(late)]);
  expect(passedOn.status).not.toBe(0);
  expect(passedOn.stderr).toMatch(/signed by the key \w+, which is not admitted/);

  const owner = userInfo().username;
  const events = [
    `${owner} allow ana@example.org ${ana.fingerprint} SHA256:`,
    `ana@example.org verified the tag archive/acme/1.0-2 of ex, signed by ana@example.org with ${ana.fingerprint}\n`,
    'ana@example.org refused the upload ex_1.0-2_source.changes: ',
    'ana@example.org include ex 1.0-2 acme\n',
    `ben received ${bens} for acme, signed by ben with ${ben.fingerprint}\n`,
    `refs/dgit/acme=${pushed}`,
    'ben pushed ex: ',
    `${owner} deny ben ${ben.fingerprint} SHA256:`,
    `ana@example.org refused the upload ${late}: it is signed by the key`,
  ];
  for (const event of events) expect(team.log()).toContain(event);
});

test("a member's key gets nothing else from sshd, and follows an archive that moves or grows", async () => {
  const team = await new Team().listen();
  const ana = team.admit(new Person('ana'));
  const ssh = (...args: string[]) => ana.box.attempt(['ssh', ...args], { input: 'echo shell\n' });
  for (const request of [
    [],
    ['cat', team.box.path('archive/gnupg/pubring.kbx')],
    ['dgit-archive in acme get ../conf/options 0'],
  ]) {
    const refusal = { status: 1, stdout: '', stderr: expect.stringContaining('may only fetch from and upload to') };
    expect(ssh(HOST, ...request)).toMatchObject(refusal);
  }
  expect(ssh('-tt', HOST).stderr).toContain('PTY allocation request failed');
  const [, port] = /^Port (\d+)/.exec(ana.box.read('home/ssh_config'))!;
  expect(ssh('-W', `${HOST}:${port}`, HOST).stderr).toContain('administratively prohibited');
  expect(team.log()).toMatch(/^ana@example.org refused: .*: cat \S+pubring.kbx$/m);

  renameSync(team.archive.directory, team.box.path('moved'));
  expect(ana.box.attemptDgit('.', 'clone', 'ex', 'acme').stderr).toContain('If one has moved, its owner must run');
  team.box.dgit('.', 'archive', 'init', 'moved', '--suite=third');
  expect(ana.box.attemptDgit('.', 'clone', 'ex', 'acme').status).toBe(4);
  ana.box.dgit('.', 'archive', 'join', `${HOST}:${team.box.path('moved')}`);
  expect(ana.box.git('.', 'config', 'dgit-suite.third.distro')).toBe('acme');
  expect(ana.box.read('home/.dput.cf').match(/^\[dgit-acme\]/gm)).toHaveLength(1);

  // A key is removed while a connection that it made is open.
  const shared = ['-S', ana.box.path('shared'), HOST];
  const master = ana.start(['ssh', '-MN', ...shared]);
  await vi.waitFor(() => expect(ana.box.exists('shared')).toBe(true), { timeout: 60_000 });
  const check = () => ssh(...shared, 'dgit-archive in acme git-check ex').output;
  team.box.dgit('.', 'archive', 'deny', 'moved', ana.sshKey, '--key-only');
  expect(check()).toBe('archive: refused: this ssh key is not admitted\n');
  team.box.dgit('.', 'archive', 'allow', 'moved', ana.exportKey(), `--ssh-key=${ana.sshKey}`);
  expect(check()).toBe('0\n');
  ssh('-Oexit', ...shared);
  await master;
});

test(
  'both clients push binaries and new packages, with dput-ng too, and the owner pushes as before',
  { tags: 'long' },
  async () => {
    const team = await new Team().listen();
    const { archive } = team;
    archive.add(new SourcePackage().write(team.box, 'seed'));
    const [ana, ben] = [team.admit(new Person('ana')), team.admit(new Person('ben'))];
    useDputNg(ana.box);

    ben.box.peer('.', 'clone', 'ex', 'acme');
    release(ben.box, 'ex', '1.0-2', { suite: 'acme' });
    ben.box.run(BUILD, { cwd: 'ex' });
    ben.box.peer('ex', 'push-built');
    ana.box.dgit('.', 'clone', 'ex', 'acme');
    release(ana.box, 'ex', '1:1.0-3~rc', { suite: 'acme' });
    ana.box.run(BUILD, { cwd: 'ex' });
    ana.box.dgit('ex', 'push-built');
    expect(archive.list('acme').join()).toMatch(/^ex 1:1.0-3~rc \w+,ex 1:1.0-3~rc source$/);

    const refused = ana.box.attempt(['dput', 'dgit-acme', ana.box.path(signedUpload(ana, 'stray', 'nowhere'))]);
    expect([refused.status === 0, refused.output]).toEqual([
      false,
      expect.stringContaining('there is no suite nowhere'),
    ]);

    makeKey(team.box);
    team.box.dgit('.', 'clone', 'ex', 'acme');
    const owners = release(team.box, 'ex', '1:1.0-4', { suite: 'acme' });
    team.box.dgit('ex', 'push-source');
    ben.box.peer('ex', 'pull');
    expect(ben.box.git('ex', 'rev-parse', 'HEAD')).toBe(owners);
    expect(readdirSync(ben.box.path('home/.local/share/dgit-ts/archives/acme/mirror/ex')).sort()).toEqual([
      'ex_1.0-4.debian.tar.xz',
      'ex_1.0-4.dsc',
      'ex_1.0.orig.tar.gz',
    ]);

    // Another suite's orig is found in the pool.
    ana.box.dgit('ex', 'pull');
    rmSync(ana.box.path('ex_1.0.orig.tar.gz'));
    release(ana.box, 'ex', '1:1.0-5', { suite: 'next' });
    ana.box.dgit('ex', '--new', 'push-source');
    expect(archive.list('next')).toEqual(['ex 1:1.0-5 source']);

    // Of two pushes of one package at once, one wins whole, and the other leaves nothing.
    const commits = [
      release(ben.box, 'ex', '1:1.0-6', { suite: 'acme' }),
      release(ana.box, 'ex', '1:1.0-7', { suite: 'acme' }),
    ];
    const race = await Promise.all([ben, ana].map((person) => person.start([DGIT, 'push-source'], 'ex')));
    expect(race.filter(({ status }) => status === 0)).toHaveLength(1);
    const winner = race.findIndex(({ status }) => status === 0);
    expect(team.box.git('archive/git/ex.git', 'rev-parse', 'refs/dgit/acme')).toBe(commits[winner]);
    expect(team.box.git('archive/git/ex.git', 'tag', '--list', 'archive/*-[67]')).toBe(
      `archive/acme/1%1.0-${6 + winner}`,
    );
    expect(archive.list('acme')).toContain(`ex 1:1.0-${6 + winner} source`);
  },
);
