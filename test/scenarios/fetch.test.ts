import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { PlainArchive, sha256 } from '../support/plain-archive.ts';
import { sandbox } from '../support/sandbox.ts';
import { SourcePackage } from '../support/source-package.ts';
import { serve } from '../support/web-server.ts';

const failure = (status: number, message: RegExp) => ({ status, stderr: expect.stringMatching(message) });
const warning = (message: RegExp) => failure(0, message);

function setUp() {
  const box = sandbox();
  const archive = new PlainArchive(box);
  box.init('work/ex');
  const fetch = (...args: string[]) => box.attemptDgit('work/ex', '-pex', 'fetch', 'sid', ...args);
  return { box, archive, fetch, tip: () => box.git('work/ex', 'rev-parse', 'dgit/dgit/sid') };
}

test('a dry run finds what a real fetch does, but moves no ref and leaves no file', () => {
  const { box, archive, fetch, tip } = setUp();
  archive.push('1.0-1', undefined, { 'sub/.gitattributes': '* text\n' });
  archive.upload('1.0-2');
  const { stdout } = fetch('--dry-run');
  expect([box.refs('work/ex'), readdirSync(box.path('work'))]).toEqual(['', ['ex']]);
  fetch();
  expect(stdout).toContain(`would become ${tip().slice(0, 8)}`);
  archive.push('1.0-3', undefined, { 'sub/.gitattributes': '* text\n' });
  expect(fetch()).toMatchObject(warning(/dgit setup-gitattributes/));
});

test('a lagging mirror gives the version before, with a warning', () => {
  const { box, archive, fetch } = setUp();
  archive.list([archive.upload('1.0-1'), archive.upload('1.0-2')]);
  rmSync(box.path('mirror/pool/main/e/ex/ex_1.0-2.dsc'));
  expect(fetch()).toMatchObject(warning(/archive skew: the archive lists 1.0-2.* only 1.0-1/));
});

test('a version that goes back is recorded, with a warning', () => {
  const { archive, fetch } = setUp();
  archive.upload('1.0-2');
  expect(fetch()).toMatchObject({ status: 0, stderr: '' });
  archive.upload('1.0-1');
  expect(fetch()).toMatchObject(warning(/ex has gone back from 1.0-2 to 1.0-1 in sid/));
});

test("a different file with an orig's name is never overwritten", () => {
  const { box, archive, fetch } = setUp();
  box.write('work/ex_1.0.orig.tar.gz', 'mine');
  archive.upload('1.0-1');
  expect(fetch()).toMatchObject(warning(/the archive's is ex_1.0.orig.tar.gz,fetch/));
  const before = box.refs('work/ex');
  archive.upload('1.0-2', { fields: archive.dgitField(archive.push('1.0-2'), '1.0-2') });
  expect(fetch()).toMatchObject(failure(255, /orig.tar.gz is not the archive's file/));
  expect([box.read('work/ex_1.0.orig.tar.gz'), box.refs('work/ex')]).toEqual(['mine', before]);
});

test("a Dgit field is chased to another distro's server, as far as the settings allow", () => {
  const { box, archive, fetch, tip } = setUp();
  box.git('.', 'config', '--global', 'dgit-distro.test.git-check', 'false');
  const commit = archive.commit('1.0-1');
  archive.upload('1.0-1', { fields: archive.dgitField(commit, '1.0-1', 'other') });
  const unfetchable = (reason: string) =>
    failure(255, new RegExp(`${commit}.*${reason}[^]*--force-import-dsc-with-dgit-field`));
  expect(fetch()).toMatchObject(unfetchable('dgit.dsc-url-proto-ok.file'));
  expect(fetch('-cdgit.dsc-url-proto-ok.file=on', '--no-chase-dsc-distro')).toMatchObject(unfetchable('--no-chase'));
  expect(fetch('-cdgit.dsc-url-proto-ok.file=on', '-cdgit-distro.other.git-url=/nonexistent')).toMatchObject(
    unfetchable('/nonexistent/ex.git'),
  );
  expect(box.refs('work/ex')).toBe('');
  expect([fetch('-cdgit.dsc-url-proto-ok.file=on').status, tip()]).toEqual([0, commit]);

  const old = archive.commit('1.0-2', commit);
  archive.upload('1.0-2', { fields: `Dgit: ${old}\n` });
  expect([fetch().status, tip()]).toEqual([0, old]);

  archive.upload('1.0-3', { fields: 'Dgit: nonsense\n' });
  expect(fetch()).toMatchObject(failure(255, /Dgit field that cannot be read/));
  archive.upload('1.0-3', { fields: archive.dgitField('1'.repeat(40), '1.0-3') });
  expect(fetch()).toMatchObject(failure(255, /the tag archive\/test\/1.0-3 does not lead to it/));
  expect(fetch('--force-import-dsc-with-dgit-field').status).toBe(0);
  expect(box.git('work/ex', 'rev-parse', `${tip()}^2`)).toBe(old);
});

test('checkout fetches only if it must, and pull merges', () => {
  const { box, archive } = setUp();
  const first = archive.push('1.0-1');
  archive.upload('1.0-1', { fields: archive.dgitField(first, '1.0-1') });
  box.dgit('work/ex', '-pex', 'checkout', 'unstable');
  expect(box.git('work/ex', 'symbolic-ref', 'HEAD')).toBe('refs/heads/dgit/sid');
  expect(box.git('work/ex', 'reflog', '-1')).toContain('dgit checkout unstable');
  const mine = box.commit('work/ex', 'Mine', { mine: '' });
  box.git('work/ex', 'checkout', '-q', '--detach');
  box.dgit('work/ex', '-cdgit-distro.test.archive-query=broken', 'checkout', 'sid');

  const second = archive.push('1.0-2', first);
  box.dgit('work/ex', 'pull', '--dry-run');
  expect(box.git('work/ex', 'rev-parse', 'HEAD')).toBe(mine);
  box.dgit('work/ex', 'pull');
  expect(box.git('work/ex', 'log', '-1', '--format=%s %P')).toBe(`Merge from sid [dgit] ${mine} ${second}`);

  box.git('work/ex', 'checkout', '-q', '--orphan', 'unrelated');
  box.commit('work/ex', 'Unrelated', { 'debian/source/format': '3.0 (quilt)\n' });
  const unrelated = box.git('work/ex', 'rev-parse', 'HEAD');
  expect(box.dgit('work/ex', 'pull')).toContain('nothing to merge: debian/changelog has 1.0-2 already');
  expect(box.git('work/ex', 'rev-parse', 'HEAD')).toBe(unrelated);
  box.dgit('work/ex', 'pull', '--quilt=linear', '--allow-unrelated-histories');
  expect(box.git('work/ex', 'rev-parse', 'HEAD^2')).toBe(second);
});

test('update-vcs-git follows the archive or the tree', () => {
  const { box, archive } = setUp();
  const url = () => box.git('work/ex', 'remote', 'get-url', 'vcs-git');
  box.commit('work/ex', 'Start', { 'debian/control': `Source: ex\nVcs-Git: ${archive.server} -b main\n` });
  archive.upload('1.0-1', { fields: 'Vcs-Git: https://example.org/ex.git [sub]\n' });
  box.dgit('work/ex', '-cdgit.vcs-git.suites=sid-y;sid', 'update-vcs-git', '-');
  expect(url()).toBe('https://example.org/ex.git');
  archive.commit('1.0-1');
  box.dgit('work/ex', 'update-vcs-git', '.', '--', '--tags');
  expect([url(), box.git('work/ex', 'tag')]).toEqual([archive.server, 'archive/test/1.0-1']);
  box.git('work/ex', 'branch', 'dgit/sid');
  for (const command of [
    ['update-vcs-git', '.'],
    ['checkout', 'sid'],
  ]) {
    expect(box.attemptDgit('work/ex', '-cdgit.default.cmd-git=/nonexistent', ...command)).toMatchObject(
      failure(255, /cannot run \/nonexistent/),
    );
  }
  archive.upload('1.0-2');
  expect(box.attemptDgit('work/ex', 'update-vcs-git')).toMatchObject(failure(255, /no Vcs-Git field/));
});

test("the setup commands edit a repository as Debian's dgit does", () => {
  const box = sandbox();
  box.append(
    'home/.gitconfig',
    '[dgit "default"]\nuser-name = Other\nsetup-useremail = false\nsetup-mergeseries = false\n',
  );
  const state = (tree: string) => [
    box.git(tree, 'config', '--local', '--list'),
    // dgit 14 added these.
    box.read(`${tree}/.git/info/attributes`).replace(' -export-ignore -export-subst', ''),
  ];
  for (const tree of ['ours', 'theirs']) {
    box.write(
      `${box.init(tree)}/.git/info/attributes`,
      'debian/changelog merge=old\n[attr]dgit-defuse-attrs -text\n*.c diff\n',
    );
  }
  box.dgit('ours', '--dry-run', 'setup-new-tree');
  expect(state('ours')).toEqual(state('theirs'));
  for (const command of ['setup-gitattributes', 'setup-new-tree', 'setup-useremail', 'setup-mergechangelogs']) {
    box.dgit('ours', command);
    box.peer('theirs', command);
    expect(state('ours'), command).toEqual(state('theirs'));
  }
});

test("the query service and the server's source can be reached from outside a repository", () => {
  const { box, archive } = setUp();
  expect(box.dgit('.', 'archive-api-query', 'suites')).toBe(box.read('aq/suites'));
  expect(box.attemptDgit('.', 'archive-api-query', 'nothing')).toMatchObject(failure(255, /not found/));
  const url = box.dgit('.', 'print-dgit-repos-server-source-url');
  expect(url).toBe(box.peer('.', 'print-dgit-repos-server-source-url'));
  archive.commit('1');
  box.git('.', 'clone', '-q', '--bare', archive.server, url);
  box.dgit('.', 'clone-dgit-repos-server', 'copy');
  expect(box.git('copy', 'tag')).toBe('archive/test/1');
});

test('a source format that no archive takes is fetched only by force', () => {
  const { box, archive, fetch, tip } = setUp();
  const dsc = new SourcePackage({ format: '2.0' }).write(box, 'mirror/pool/main/e/ex');
  archive.list([
    { component: 'main', version: '1.0-1', filename: 'e/ex/ex_1.0-1.dsc', sha256sum: sha256(readFileSync(dsc)) },
  ]);
  expect(fetch()).toMatchObject(failure(255, /unsupported source format 2.0/));
  expect(box.refs('work/ex')).toBe('');
  expect(fetch('--force-unsupported-source-format').status).toBe(0);
  expect(box.git('work/ex', 'rev-parse', `${tip()}^{tree}`)).toBe(box.unpackedTree(dsc));
});

test('rmadison is asked about the package that the user names, for a suite that lacks ours', async () => {
  const { box, fetch } = setUp();
  const web = await serve(box);
  box.write('madison', '');
  const madison = `-cdgit-distro.test.archive-query=madison:${web.url}/madison`;
  expect(fetch(madison, '--existing-package=other')).toMatchObject(failure(255, /neither ex nor other/));
  expect(web.requests().map((line) => /package=(\w+)/.exec(line)?.[1])).toEqual(['ex', 'other']);
});
