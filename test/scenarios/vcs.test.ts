import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import type { StatusReport } from '../../src/workflows/status/report.ts';
import { extend, OURS, sharedRefs, shell, team, THEIRS } from '../support/forge.ts';
import { expectRecoveryFromEveryKill } from '../support/kill-points.ts';
import { PlainArchive } from '../support/plain-archive.ts';
import { fault, KILL, tagText } from '../support/pushing.ts';
import { DGIT, type Sandbox, sandbox } from '../support/sandbox.ts';
import { release, SourcePackage } from '../support/source-package.ts';
import { TestDistro } from '../support/test-distro.ts';

const status = (box: Sandbox, tree = OURS) => JSON.parse(box.dgit(tree, 'status', '--json')) as StatusReport;

function type(box: Sandbox, command: string, cwd = OURS) {
  return box.run(['sh', '-ec', `exec 2>&1; ${command}`], { cwd, env: { PATH: `${dirname(DGIT)}:${box.env.PATH}` } });
}

/** Runs a command that must fail, and returns what it said. */
function failing(box: Sandbox, cwd: string, ...args: string[]) {
  const { status: code, output } = box.attemptDgit(cwd, ...args);
  expect(code, output).not.toBe(0);
  expect(output).not.toContain('dgit ok');
  return output;
}

/** Types what `status` says until it says nothing. */
function walk(box: Sandbox, tree = OURS) {
  const typed: string[] = [];
  for (let report; (report = status(box, tree)).next;) {
    const { next, problem } = report;
    expect(typed, problem?.message ?? next.reason).not.toContain(next.command);
    typed.push(next.command);
    type(box, next.command, tree);
  }
  return typed;
}

test('vcs clone follows Vcs-Git, sets the tree up, and runs nothing from the package', () => {
  const { box, forge } = team({ conf: '[DEFAULT]\npostclone = touch ../ran\n' });
  const distro = new TestDistro(box).withShortCuts();
  box.commit(THEIRS, 'Line ends', { 'dos.txt': 'one\r\n', 'unix.txt': 'two\n' });
  box.write(`${THEIRS}/hooks/reference-transaction`, `#!/bin/sh\ntouch ${box.path('ran')}\n`, 0o755);
  box.write(`${THEIRS}/.gitattributes`, 'dos.txt text\nunix.txt eol=crlf\n');
  shell(box, THEIRS, 'git add hooks .gitattributes; git commit -qm More; git push -q origin :upstream');
  shell(box, THEIRS, 'git fetch -qp; git push -q origin master:debian/sid upstream:upstream/latest');
  distro.include(new SourcePackage().write(box, 'seed', (dsc) => `${dsc}Vcs-Git: file://${forge} -b debian/sid\n`));
  box.git('.', 'config', '--global', 'core.hooksPath', 'hooks');

  expect(box.dgit('.', '--dry-run', 'vcs', 'clone', 'ex')).toContain(`${forge} into ex, on the branch debian/sid`);
  box.attemptDgit('.', fault(box, 'git', '*read-tree*', KILL), 'vcs', 'clone', 'ex');
  expect(box.exists('ex')).toBe(false);
  expect(box.attemptDgit('.', 'vcs', 'clone', '--suite=sid', 'vcsgit:ex')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('postclone in debian/gbp.conf is not run'),
  });
  expect(readdirSync(box.root).filter((name) => /^ran$|unfinished/.test(name))).toEqual([]);
  expect(box.git('ex', 'branch', '--format=%(HEAD)%(refname:short) %(upstream:short)')).toBe(
    '*debian/sid origin/debian/sid\n pristine-tar origin/pristine-tar\n upstream/latest origin/upstream/latest',
  );
  expect(box.git('ex', 'tag')).toBe('debian/1.0-1\nupstream/1.0');
  expect(shell(box, 'ex', 'touch *.txt; git status --porcelain; cat *.txt')).toBe('one\r\ntwo');
  expect(box.git('ex', 'config', 'merge.dpkg-mergechangelogs.driver')).toContain('dpkg-mergechangelogs');
  expect(failing(box, '.', 'vcs', 'clone', 'ex')).toContain('exists already');
  box.dgit('.', 'vcs', 'clone', '--branch=master', 'forge/ex.git', './other');
  expect(box.git('other', 'branch', '--show-current')).toBe('master');
});

test('vcs clone refuses what it cannot work in, and leaves nothing', () => {
  const box = sandbox();
  const archive = new PlainArchive(box);
  box.write('new/.keep', '');
  const fields: [string, RegExp][] = [
    ['Vcs-Svn: svn://example.org/ex', /is not kept in git: it has Vcs-Svn[^]*dgit clone ex sid/],
    ['Vcs-Git: ext::true', /not a plain git URL/],
    ['Vcs-Git: file:///nonexistent -b main [p/ex]', /subdirectory p\/ex of the shared repository/],
    ['Vcs-Git: file:///nonexistent', /cannot read the repository/],
  ];
  for (const [i, [field, message]] of fields.entries()) {
    archive.upload(`1.0-${i + 1}`, { fields: `${field}\n` });
    expect(failing(box, 'new', 'vcs', 'clone', '--suite=sid', 'ex')).toMatch(message);
  }
  box.init('shared');
  expect(failing(box, 'new', 'vcs', 'clone', '../shared')).toContain('is empty');
  box.commit('shared', 'Start', { 'p/ex/debian/changelog': new SourcePackage().debian.changelog });
  expect(failing(box, 'new', 'vcs', 'clone', '../shared')).toContain('each package in a subdirectory: p/ex');
  expect(failing(box, 'new', 'vcs', 'clone', '--branch=none', '../shared')).toContain('has no branch none');
  expect(readdirSync(box.path('new'))).toEqual(['.keep']);
});

test('vcs pull moves every branch of a plain clone, can be undone, and loses nothing where one has diverged', () => {
  const { box, forge } = team();
  box.commit(THEIRS, 'Theirs', { 'debian/theirs': '\n' });
  extend(box, THEIRS, 'upstream');
  shell(box, THEIRS, 'git tag -am 1.1 upstream/1.1 upstream; git push -q --tags origin master upstream');
  const before = box.refs(OURS);
  expect(box.dgit(OURS, '--dry-run', 'vcs', 'pull')).toMatch(
    /would fast-forward master by 1 commit[^]*would make upstream/,
  );
  box.write(`${OURS}/debian/theirs`, 'Mine.\n');
  expect(failing(box, OURS, 'vcs', 'pull')).toContain('debian/theirs');
  expect(box.refs(OURS)).toBe(before);
  shell(box, OURS, 'rm debian/theirs; echo >>README');
  box.dgit(OURS, 'vcs', 'pull');
  expect(sharedRefs(box, OURS)).toBe(sharedRefs(box, forge));
  expect(shell(box, OURS, 'git status -s; git rev-parse --abbrev-ref upstream@{u}')).toBe(' M README\norigin/upstream');
  box.dgit(OURS, 'undo');
  expect(box.refs(OURS).replace(/.* refs\/dgit-ts\/.*\n/g, '')).toBe(before);
  expect(box.exists(`${OURS}/debian/theirs`)).toBe(false);

  shell(
    box,
    OURS,
    'git checkout -q README; git branch -q upstream origin/upstream; git branch -q pristine-tar origin/pristine-tar',
  );
  const [upstream, tar] = [extend(box, OURS, 'upstream'), extend(box, OURS, 'pristine-tar')];
  const output = failing(box, OURS, 'vcs', 'pull');
  expect(output).toMatch(/pristine-tar is 1 commit ahead[^]*upstream and origin\/upstream have diverged/);
  expect(box.git(OURS, 'rev-parse', 'master', 'upstream', 'pristine-tar')).toBe(
    [box.git(forge, 'rev-parse', 'master'), upstream, tar].join('\n'),
  );
  expect(output).toContain(`Merge them: ${status(box).next?.command}\n`);
  type(box, /Merge them: (.*)/.exec(output)![1]);

  // From the upstream branch, which has no changelog, with master in another work tree.
  extend(box, THEIRS, 'master');
  box.git(THEIRS, 'push', '-q');
  shell(box, OURS, 'git switch -q upstream; git worktree add -q ../linked master');
  expect(failing(box, OURS, 'vcs', 'pull')).toContain(`master is in use in the work tree ${box.path('work/linked')}`);
  box.git(OURS, 'worktree', 'remove', '../linked');
  expect(box.dgit(OURS, 'vcs', 'pull')).toContain('fast-forwarded master by 1 commit');
});

test("vcs pull leads through the forge's move to DEP-14's names", () => {
  const { box, forge } = team();
  box.dgit(OURS, 'vcs', 'pull');
  shell(box, forge, 'git branch -m master debian/latest; git branch -m upstream upstream/latest');
  extend(box, forge, 'debian/latest');
  const steps = failing(box, OURS, 'vcs', 'pull').match(/git branch .*(?= && dgit vcs pull)/g);
  type(box, `${steps?.join(' && ')} && dgit vcs pull`);
  expect(box.git(OURS, 'rev-parse', 'master', 'upstream/latest')).toBe(
    box.git(forge, 'rev-parse', 'debian/latest', 'upstream/latest'),
  );
});

test('vcs pull recovers from a kill', () => {
  const { box } = team();
  box.commit(THEIRS, 'Theirs', { 'debian/theirs': '\n' });
  box.git(THEIRS, 'push', '-q');
  expectRecoveryFromEveryKill(box, ['vcs', 'pull'], { tree: OURS });
});

test('vcs push sends the branches and all unpushed releases, or nothing', () => {
  const { box, forge } = team();
  box.dgit(OURS, 'vcs', 'pull');
  for (const branch of ['upstream', 'pristine-tar']) extend(box, OURS, branch);
  for (const version of ['1.0-2', '1.0-3']) {
    release(box, OURS, version);
    box.git(OURS, 'tag', '-am', version, `debian/${version}`);
  }
  release(box, OURS, '1.1-1', { suite: 'UNRELEASED' });
  shell(box, OURS, 'git tag -am 1.1 upstream/1.1 upstream; git tag -am Mine private; git config push.followTags true');
  const both = () => box.refs(OURS) + box.refs(forge);
  let before = both();
  expect(box.dgit(OURS, '--damp-run', 'vcs', 'push').match(/(?<=would push refs\/)[^:]+/g)).toEqual([
    'heads/master',
    'heads/upstream',
    'heads/pristine-tar',
    'tags/upstream/1.1',
    'tags/debian/1.0-3',
    'tags/debian/1.0-2',
  ]);
  box.write(`${forge}/hooks/update`, '#!/bin/sh\n[ "$1" != refs/heads/upstream ]\n', 0o755);
  expect(failing(box, OURS, 'vcs', 'push')).toContain('refused the push, and took none of it');
  expect(failing(box, OURS, fault(box, 'git', '*--atomic*', 'exit 0'), 'vcs', 'push')).toContain('not seen to succeed');
  expect(both()).toBe(before);
  expect(failing(box, OURS, 'undo')).toContain('cannot undo "dgit vcs pull"');

  shell(box, forge, 'rm hooks/update; git tag debian/1.0-3 master');
  expect(failing(box, OURS, 'vcs', 'push')).toMatch(/the tag debian\/1.0-3 is on \w+ here, but on \w+ at origin/);
  box.git(forge, 'tag', '-d', 'debian/1.0-3');
  extend(box, forge, 'pristine-tar', 'Theirs');
  before = both();
  const output = failing(box, OURS, 'vcs', 'push');
  expect(both()).toBe(before);
  type(box, /push again: (.*)/.exec(output)![1]);
  expect(box.dgit(OURS, 'vcs', 'push')).toContain(`dgit ok: pushed to ${forge}`);
  expect(sharedRefs(box, forge)).toBe(sharedRefs(box, OURS).replace(/.* refs\/tags\/private\n/, ''));
  expect(failing(box, OURS, 'undo')).toContain('cannot undo "dgit vcs push"');

  // A topic branch does not land on the branch that it was started from.
  box.git(OURS, 'switch', '-qc', 'fix', 'origin/master');
  const fix = extend(box, OURS, 'fix');
  box.dgit(OURS, 'vcs', 'push');
  expect(box.git(forge, 'rev-parse', 'fix', 'master')).toBe(`${fix}\n${box.git(OURS, 'rev-parse', 'master')}`);
});

test("Next leads through a release in a plain clone, and a co-maintainer's status then rests", { tags: 'long' }, () => {
  const box = sandbox();
  const distro = new TestDistro(box).withShortCuts();
  const conf =
    '[DEFAULT]\ndebian-tag = v%(version)s\n[tag]\ndebian-tag-msg = %(pkg)s is at %(version)s\nsign-tags = True\n';
  const { forge } = team({ conf }, box);
  box.dgit(THEIRS, '--gbp', 'push-source', '--new');
  distro.publish();
  box.commit(THEIRS, 'Add a note', { 'debian/note': '\n' });
  box.dgit(THEIRS, 'vcs', 'push');
  box.git(OURS, 'fetch', '-q');
  expect(box.dgit(OURS, 'status')).toMatch(/Forge: +origin\/master, as last fetched; master is 1 behind/);
  expect(walk(box)).toEqual([
    'dgit vcs pull',
    'dgit fetch',
    'dgit changelog',
    'dgit changelog --release',
    'dgit push-source',
    'dgit vcs push',
  ]);
  expect(box.read(`${OURS}/debian/changelog`)).toMatch(/^ex \(1.0-2\) sid.*\n\n  \* Add a note\n/);
  expect(sharedRefs(box, forge)).toBe(sharedRefs(box, OURS));
  expect(tagText(box, forge, 'v1.0-2')).toMatch(
    new RegExp(`^object ${box.git(OURS, 'rev-parse', 'HEAD')}\n[^]*\n\nex is at 1.0-2\n$`),
  );
  box.git(forge, 'verify-tag', 'v1.0-2');
  expect(box.git(distro.repository(), 'tag', '-l', 'v*')).toBe('');
  distro.publish();
  box.git(THEIRS, 'fetch', '-q');
  expect(walk(box, THEIRS)).toEqual(['dgit vcs pull', 'dgit fetch']);
});

test("a push warns of the wrong branch, also when resumed, and makes gbp's default tag", () => {
  const box = sandbox();
  const distro = new TestDistro(box).withShortCuts();
  const { forge } = team({ conf: '[DEFAULT]\ndebian-branch = master\n' }, box);
  shell(box, OURS, 'cp ../../theirs/*.orig.* ..; git switch -qc wip origin/master');
  const head = release(box, OURS, '1.0-2');
  extend(box, forge, 'master');
  box.git(OURS, 'fetch', '-q');
  const warnings =
    /wip is 1 commit behind origin\/master[^]*git merge[^]*from wip, but gbp.conf's debian-branch is master/;
  const push = ['--gbp', 'push-source', '--new'];

  box.dgit(OURS, '--damp-run', ...push);
  expect(box.attemptDgit(OURS, 'vcs', 'push').stderr).toContain('1.0-2 was tagged by a damp run');
  box.git(OURS, 'tag', '-d', 'test/1.0-2', 'archive/test/1.0-2');
  // The DEP-14 tag as gbp makes it, unsigned.
  box.run(['gbp', 'tag', '--ignore-branch', '--debian-tag=test/%(version)s'], { cwd: OURS });
  const tagged = box.git(OURS, 'rev-parse', 'test/1.0-2');
  const dying = fault(box, 'git', '*--atomic*', `real "$@"; ${KILL}`);
  expect(box.attemptDgit(OURS, dying, ...push).stderr).toMatch(warnings);
  expect(box.git(OURS, 'tag', '-l', 'debian/1.0-2')).toBe('');
  expect(box.attemptDgit(OURS, ...push)).toMatchObject({ status: 0, stderr: expect.stringMatching(warnings) });
  expect(box.git(distro.repository(), 'rev-parse', 'test/1.0-2')).toBe(tagged);
  expect(box.git(OURS, 'cat-file', 'tag', 'debian/1.0-2')).toMatch(
    new RegExp(`^object ${head}[^]*\nex Debian release 1.0-2$`),
  );
  // The forge has the commit, so only dgit's own note shows what it lacks.
  expect(status(box).forge?.unpushedTags).toEqual(['debian/1.0-2', 'test/1.0-2', 'archive/test/1.0-2']);

  // A clone of the archive's package has the same gbp.conf, which is not about it.
  distro.publish();
  box.dgit('.', 'clone', 'ex', 'sid');
  shell(box, 'ex', `git remote add vcs-git ${forge}; git fetch -q vcs-git`);
  expect(failing(box, 'ex', 'vcs', 'push')).toContain('dgit/sid follows the archive');
  expect(status(box, 'ex')).toMatchObject({ forge: null, next: null });
  box.git('ex', 'switch', '-qc', 'nmu');
  release(box, 'ex', '1.0-2.1');
  expect(type(box, 'dgit --dry-run push-source', 'ex')).not.toMatch(/debian-branch|tags\/debian/);
});
