import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import type { StatusReport } from '../../src/workflows/status/report.ts';
import { treeIn } from '../support/editing.ts';
import { localState, readyToPushOften, script, TREE, unappliedPackage } from '../support/pushing.ts';
import { examplePackage, QuiltTree } from '../support/quilt-tree.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';
import { changelogEntry, release, UPSTREAM } from '../support/source-package.ts';
import { file, under } from '../support/tar.ts';
import { serve } from '../support/web-server.ts';

function status(tree: QuiltTree, ...options: string[]) {
  return JSON.parse(tree.dgit(...options, 'status', '--json')) as StatusReport;
}

/** Checks the advice, and takes it. */
function follow(tree: QuiltTree, command: string, ...options: string[]) {
  expect(status(tree, ...options).next?.command).toBe(command);
  tree.shell(command);
}

test('the whole report, as JSON and as text, with nothing changed or contacted', () => {
  const { box } = readyToPushOften();
  const tree = new QuiltTree(box, TREE);
  tree.shell('echo >>NEWS; git add NEWS; echo >>NEWS; echo >>README; mkdir junk; touch junk/a junk/b');
  const [before, index] = [localState(box), box.read(`${TREE}/.git/index`)];
  const report = status(tree, `--curl=${script(box, 'curl', `touch ${box.path('work/contacted')}`)}`);
  expect(box.read(`${TREE}/.git/index`)).toBe(index);
  expect(report).toEqual({
    version: 1,
    package: { name: 'ex', version: '1.0-2', suite: 'sid', format: '3.0 (quilt)' },
    branch: 'dgit/sid',
    head: tree.id(),
    uncommitted: { staged: 1, unstaged: 2, untracked: 1, conflicted: 0 },
    layout: { name: 'applied', evidence: 'HEAD descends from the orig with the series applied' },
    quiltMode: { name: 'linear', evidence: 'the default', splitView: false },
    patches: ['readme.patch'],
    commitsNotYetPatches: [{ commit: tree.id('HEAD^'), subject: 'Add news' }],
    origs: [{ name: 'ex_1.0.orig.tar.gz', path: box.path('work/ex_1.0.orig.tar.gz') }],
    problem: null,
    archive: { suite: 'sid', version: '1.0-1', commit: tree.id('HEAD~2'), ahead: 2, behind: 0, awaitsUpload: false },
    forge: null,
    uploadTag: null,
    unfinished: [],
    next: { command: 'git commit -a', reason: expect.any(String) },
  });
  const manual = readFileSync(new URL('../../docs/formats.md', import.meta.url), 'utf8');
  for (const key of Object.keys(report)) expect(manual).toContain(`| \`${key}\` |`);
  const text = tree.dgit('status');
  for (const part of [
    'ex 1.0-2 for sid',
    '1 staged, 2 unstaged, 1 untracked',
    'readme.patch',
    ' Add news',
    'HEAD is 2 ahead',
  ])
    expect(text).toContain(part);
  expect(localState(box)).toBe(before);
});

test("git's settings count wherever they come from", () => {
  const box = sandbox();
  const tree = QuiltTree.imported(box);
  tree.shell('chmod +x README');
  expect(status(tree).uncommitted.unstaged).toBe(1);
  expect(status(tree, '-ccore.fileMode=false', '-cdgit.default.distro=test').uncommitted.unstaged).toBe(0);
  const env = { GIT_EDITOR: 'vi', PAGER: 'less', GIT_SSH_COMMAND: 'false' };
  const { stdout, stderr } = box.attempt(['git', '-c', 'core.fileMode=false', '-c', `alias.st=!${DGIT} status`, 'st'], {
    cwd: 'ex/src',
    env,
  });
  expect(stderr).toBe('');
  expect(stdout).toMatch(/Work tree: +clean/);
});

test(
  'following the advice leads through a lost orig, a failed upload and an upload by someone else',
  { tags: 'long' },
  () => {
    const { box, distro } = readyToPushOften();
    const tree = new QuiltTree(box, TREE);
    box.run(['rm', 'work/ex_1.0.orig.tar.gz']);
    expect(status(tree)).toMatchObject({
      origs: [{ name: 'ex_1.0.orig.tar.gz', path: null }],
      commitsNotYetPatches: null,
    });
    follow(tree, 'dgit fetch sid');
    // As in a clone from a forge, where the archive's orig is still the only right one.
    tree.shell('rm ../ex_1.0.orig.tar.gz; git update-ref -d refs/remotes/dgit/dgit/sid; touch forgotten');
    follow(tree, 'dgit fetch sid');
    expect(status(tree).next).toEqual({
      command: 'dgit push-source',
      reason: expect.stringContaining('without the untracked'),
    });
    tree.shell('rm forgotten');
    expect(box.attemptDgit(TREE, '--dput=false', 'push-source').status).toBe(255);
    expect(status(tree).unfinished).toMatchObject([
      { kind: 'push', description: expect.stringContaining('is on the git server') },
    ]);
    expect(tree.dgit('status')).toContain('1.0-2 is on the git server, but not yet uploaded to sid');
    follow(tree, 'dgit push-source');
    distro.publish();
    expect(status(tree)).toMatchObject({
      archive: { version: '1.0-2', ahead: 0, behind: 0, awaitsUpload: false },
      unfinished: [],
      next: null,
    });

    const pushed = tree.id();
    tree.commit('Mine', { 'debian/mine': '\n' });
    expect(status(tree).next?.command).toBe('dgit changelog');
    release(box, TREE, '1.0-3', { suite: 'UNRELEASED' });
    follow(tree, 'dgit changelog');
    expect(status(tree).next?.command).toBe('dgit changelog --release');
    tree.reset(pushed);
    release(box, TREE, '1.0-3', { maintainer: 'Other <o@example.org>' });
    tree.dgit('build-source');
    distro.include('work/ex_1.0-3.dsc');
    const theirs = tree.id();
    tree.reset(pushed);
    tree.dgit('fetch');
    release(box, TREE, '1.0-3');
    release(box, TREE, '1.0-4');
    // The same version in the changelog is not the same upload.
    expect(status(tree).next?.command).toBe('dgit pull sid');
    tree.reset(pushed);
    follow(tree, 'dgit pull sid');
    expect(status(tree).next).toBeNull();
    tree.reset(theirs);
    release(box, TREE, '1.0-4');
    follow(tree, 'dgit push-source --trust-changelog');
  },
);

test("a gbp tree is told from its files, and is not behind for lack of dgit's own commits", () => {
  const { box, distro } = unappliedPackage();
  const tree = new QuiltTree(box, TREE);
  expect(status(tree)).toMatchObject({ layout: { name: 'unapplied' }, quiltMode: { name: 'gbp' }, problem: null });
  follow(tree, 'git config dgit.default.quilt-mode gbp', '--quilt=linear');
  const strict = '-cdgit-distro.test.source-only-uploads=not-wholly-new';
  expect(status(tree, strict).next?.command).toBe('dgit build && dgit push-built --new');
  follow(tree, 'dgit push-source --new');
  distro.publish();
  tree.git('config', '--unset', 'dgit.default.quilt-mode');
  expect(status(tree)).toMatchObject({
    quiltMode: { name: 'gbp', evidence: expect.stringContaining('the tag'), splitView: true },
    archive: { ahead: 0, behind: 0 },
    next: null,
  });
  tree.commit('Change upstream', { NEWS: 'News.\n' });
  expect(status(tree)).toMatchObject({
    layout: { name: 'unapplied' },
    commitsNotYetPatches: [{ subject: 'Change upstream' }],
    problem: { message: expect.stringContaining('differ in NEWS') },
    next: { command: `dgit patches add ${tree.id().slice(0, 8)}` },
  });
  tree.shell('git rm -rq NEWS README src; git commit -m Bare');
  expect(status(tree, '--quilt=linear').layout.name).toBe('bare');
  follow(tree, 'git config dgit.default.quilt-mode baredebian', '--quilt=linear');
  expect(status(tree).problem).toBeNull();
  // A tag with other files than the orig's is of no use.
  tree.git('tag', '-f', 'upstream/1.0', 'HEAD^');
  follow(tree, 'git config dgit.default.quilt-mode baredebian+tarball', '--quilt=linear');
  expect(status(tree).problem).toBeNull();
});

test('faults are reported, not fatal: a missing component, a lagging tree, a broken patch, a conflict', () => {
  const box = sandbox();
  const source = examplePackage();
  const component = source.addComponent('docs', under('docs', [file('guide', 'Guide.\n')]));
  const tree = QuiltTree.imported(box, source);
  box.run(['mv', component, 'away']);
  expect(status(tree).origs[1]).toEqual({ name: component, path: null });
  box.run(['mv', 'away', component]);

  tree.commit('Drop the patch', { 'debian/patches': null });
  expect(status(tree)).toMatchObject({ commitsNotYetPatches: null, next: { command: 'dgit patches apply' } });
  tree.reset();
  tree.commit('Break the patch', { 'debian/patches/readme.patch': tree.patch('readme.patch').replace('-An', '-No') });
  expect(status(tree).problem?.message).toContain('does not apply');

  tree.shell('git switch -qc side start');
  release(box, 'ex', '1.0-2');
  tree.shell('git switch -q --detach start');
  tree.commit('Another', { 'debian/changelog': changelogEntry('1.0-3') });
  box.attempt(['git', 'merge', 'side'], { cwd: 'ex' });
  expect(status(tree)).toMatchObject({
    branch: null,
    uncommitted: { conflicted: 1, unstaged: 0 },
    unfinished: [{ kind: 'git', abortCommand: 'git merge --abort' }],
    next: { command: 'git add -u' },
  });
});

test('on a clone, files that equal the orig are a revert or a lag, and not a gbp tree', () => {
  const tree = QuiltTree.imported(sandbox());
  const revert = tree.commit('Revert', { README: UPSTREAM.README });
  expect(status(tree)).toMatchObject({
    layout: { name: 'applied' },
    commitsNotYetPatches: [{ commit: revert }],
    problem: null,
  });
  tree.shell('git rm -rq debian/patches; git commit -qm Drop; git checkout start debian/patches; git commit -qm Add');
  follow(tree, 'dgit patches apply');
  expect(status(tree)).toMatchObject({ commitsNotYetPatches: [], problem: null });
  tree.commit('Local options', { 'debian/source/local-options': 'unapply-patches\n' });
  expect(status(tree).problem?.message).toContain('local-options');
  tree.reset('HEAD^');
  tree.shell('ln -s README link; git add link; git commit -qm Link');
  expect(status(tree)).toMatchObject({
    commitsNotYetPatches: [{ subject: 'Link' }],
    problem: { message: expect.stringContaining('link') },
  });
});

test('each source of a missing orig is named only where it has one', async () => {
  const box = sandbox();
  const tree = QuiltTree.imported(box);
  const orig = 'ex_1.0.orig.tar.gz';
  const regain = (command: string) => {
    follow(tree, command);
    box.run(['cmp', orig, 'site/ex-1.0.tar.gz']);
    box.run(['rm', orig]);
  };
  tree.shell(`mkdir ../site; mv ../${orig} ../site/ex-1.0.tar.gz; cp ../site/* ../ex_0.9.orig.tar.gz`);
  tree.shell('pristine-tar commit ../ex_0.9.orig.tar.gz start');
  tree.commit('Nothing to watch', { 'debian/watch': 'version=4\n# https://example.org/ is gone.\n' });
  expect(status(tree).next?.reason).toContain(`once you have put the missing orig into ${box.root}`);

  tree.shell('git tag v1.0 $(git rev-list --max-parents=0 --grep="import orig" HEAD); git tag 1.0 v1.0');
  follow(new QuiltTree(box, 'ex/src'), `cd ${box.path('ex')} && git deborig v1.0`);
  box.run(['rm', 'ex_1.0.orig.tar.xz']);

  box.write('site/index.html', '<a href="ex-1.0.tar.gz">1.0</a>\n');
  tree.commit('Watch', { 'debian/watch': `version=4\n${(await serve(box)).url}/site/index.html ex-(.*).tar.gz\n` });
  regain('uscan --download-current-version');

  tree.shell(`cp ../site/ex-1.0.tar.gz ../site/${orig}; pristine-tar commit ../site/${orig} v1.0`);
  release(box, 'ex', '1.0-2', { suite: 'UNRELEASED' });
  tree.git('config', 'dgit-distro.test.archive-query', 'dummycatapi:');
  regain('dgit build-source');
});

test('other formats have no series, and a directory that is no package is an error', () => {
  for (const [format, version, origs] of [
    ['3.0 (native)', '1.0', 0],
    ['1.0', '1.0-1', 1],
  ] as const) {
    const report = status(QuiltTree.imported(sandbox(), examplePackage({ format, version })));
    expect(report).toMatchObject({ layout: { name: 'plain' }, quiltMode: null, patches: [], problem: null });
    expect(report.origs).toHaveLength(origs);
  }
  const [box, native] = [sandbox(), examplePackage({ format: '1.0' })];
  native.addNativeTarball();
  native.write(box);
  box.write('ex_1.0-1.dsc', box.read('ex_1.0-1.dsc').replace(/^ .*\.(?:orig\.tar|diff)\.gz\n/gm, ''));
  box.run(['rm', 'ex_1.0.orig.tar.gz']);
  box.dgit(box.init('ex'), 'import-dsc', '../ex_1.0-1.dsc', 'main');
  expect(status(new QuiltTree(box)).origs).toEqual([]);
  expect(box.attemptDgit(box.init('empty'), 'status', '--json')).toMatchObject({
    status: 255,
    stdout: '',
    stderr: expect.stringContaining('no debian/changelog'),
  });
});

test('an interrupted operation comes first, and its half-made change is not to be committed', () => {
  const box = sandbox();
  const tree = treeIn(box, 'applied');
  const git = box.write('git', '#!/bin/sh\ngit "$@" || exit\n[ "$1" != read-tree ] || kill -9 $PPID\n', 0o755);
  expect(box.attemptDgit('ex', `--git=${git}`, 'patches', 'drop', 'third').signal).toBe('SIGKILL');
  tree.shell('flock .git true');
  const command = `dgit --git=${git} patches drop third`;
  const expected = {
    unfinished: [{ kind: 'operation', continueCommand: command, abortCommand: 'dgit undo' }],
    next: { command },
  };
  expect(status(tree)).toMatchObject({ ...expected, problem: null });
  const text = tree.dgit('status');
  expect(text).toMatch(
    /^Half done: +"dgit patches drop".*\n +to finish it: dgit .*third\n +to undo it: dgit undo\nPackage:/,
  );
  expect(text).not.toContain('git commit');
  expect(box.run(['flock', '.git', DGIT, 'status'], { cwd: 'ex' })).toMatch(/still running[^]*Next: +dgit status/);
  tree.shell('rm debian/changelog');
  expect(status(tree)).toMatchObject(expected);
  expect(tree.dgit('status')).toContain('to undo it: dgit undo');
});
