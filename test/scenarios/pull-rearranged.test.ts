// Pulls in which a change is not where the base had it: in another patch, in no patch, or in a file of the branch.
import { expect, test } from 'vitest';
import { UBUNTU_MAINTAINER, withUbuntuMaintainer } from '../../src/debian/ubuntu-maintainer.ts';
import { README_PATCH } from '../support/gbp-repository.ts';
import { branchOf, built, commitSeries, dscOf, fates, MAIN, main, mainPatch, TREE } from '../support/pulling.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { diff, release } from '../support/source-package.ts';

const SERIES = 'debian/patches/series';
const README = { 'readme.patch': README_PATCH };
const sh = (box: Sandbox, script: string) => box.run(['sh', '-ec', script], { cwd: TREE });

test('patches that a side has extended, folded, renamed, enabled or disabled lose nothing', () => {
  const box = sandbox();
  const upstream = Object.fromEntries('abcdefgh'.split('').map((name) => [name, main()]));
  const patch = (path: string, changes: Record<number, string>, subject = path) =>
    `Subject: ${subject}\n\n${diff(path, main(), main(changes))}`;
  const [a, b, c, d, e, f, g, h] = 'abcdefgh'.split('').map((name) => patch(name, { 5: name }));
  const unlisted = { 'patches/d': d, 'patches/e': e };
  branchOf(box, 'unapplied', { versions: ['1.0-1'], upstream, patches: { a, b, c, f, g, h }, debian: unlisted });
  const ours = { d, renamed: patch('c', { 5: 'c', 30: 'both' }), h };
  commitSeries(box, 'unapplied', ours, { 'patches/e': patch('e', { 5: 'ours' }), 'patches/f': f });
  release(box, TREE, '1:1.0-1+acme1');
  const patches = {
    a: patch('a', { 5: 'a', 30: 'theirs' }),
    folded: patch('b', { 5: 'b', 30: 'theirs' }),
    c,
    also: `Subject: Also\n\n${diff('c', main({ 5: 'c' }), main({ 5: 'c', 30: 'both' }))}`,
    e,
    f: patch('f', { 5: 'f' }, 'Described'),
    h,
  };
  const theirs = { versions: ['1.1-1', '1.0-1'], upstream: { ...upstream, g: main({ 5: 'g' }) }, patches };
  const { stdout, stderr } = box.attemptDgit(TREE, 'pull', dscOf(box, { ...theirs, debian: { 'patches/d': d } }));
  expect(fates(stdout + stderr)).toEqual([
    'refreshed a (the removal of it; what the other side has added to it stays)',
    'kept c (the removal of it)',
    'kept f (the removal of it)',
    'kept b (the removal of it)',
    "dropped g (the removal of it; upstream has taken the patch's change)",
    'kept d',
    'refreshed renamed',
    'kept e (now e-2)',
  ]);
  expect(built(box, SERIES, ...'abcde'.split(''), 'debian/patches/e-2', 'debian/patches/f')).toEqual([
    'a\nfolded\nalso\ne\nh\nd\nrenamed\n',
    main({ 30: 'theirs' }),
    main({ 30: 'theirs' }),
    main({ 5: 'c', 30: 'both' }),
    main({ 5: 'd' }),
    main({ 5: 'e' }),
    patch('e', { 5: 'ours' }),
    patches.f,
  ]);
  expect(sh(box, 'head -1 debian/changelog')).toContain('(1.1-1)');
});

test('what an NMU takes out of a patch that dpkg-source made of a tagged commit stays out', () => {
  const box = sandbox();
  const debian = { 'source/options': 'single-debian-patch\n' };
  branchOf(box, 'unapplied', { versions: ['1.0-1'], patches: {}, debian });
  box.commit(TREE, 'Released', { [MAIN]: main({ 5: 'good', 15: 'bad' }) });
  sh(box, 'git tag -fam Release debian/1.0-1');
  box.commit(TREE, 'Ours', { [MAIN]: main({ 5: 'good', 15: 'bad', 35: 'ours' }) });
  const patches = { 'debian-changes': mainPatch({ 5: 'good', 25: 'theirs' }) };
  box.dgit(TREE, 'pull', dscOf(box, { versions: ['1.0-1.1', '1.0-1'], patches, debian }));
  expect([box.read(`${TREE}/${SERIES}`), box.read(`${TREE}/${MAIN}`)]).toEqual([
    'debian-changes\n',
    main({ 5: 'good', 25: 'theirs', 35: 'ours' }),
  ]);
});

test('a gbp branch keeps what a 1.0 diff cannot carry, and gets its first patches unapplied', () => {
  const box = sandbox();
  const debian = { script: '#!/bin/sh\n' };
  branchOf(box, 'unapplied', { versions: ['1.0-1'], format: '1.0', debian });
  sh(
    box,
    `chmod +x debian/script; : >debian/empty; echo .pc >.gitignore
    git add -A; git commit -qm Released; git tag -fam Release debian/1.0-1`,
  );
  box.dgit(TREE, 'pull', dscOf(box, { versions: ['1.0-2', '1.0-1'], format: '1.0', debian }));
  sh(box, 'test -x debian/script; test -e debian/empty');
  box.dgit(TREE, 'pull', dscOf(box, { versions: ['1.0-3', '1.0-2', '1.0-1'], debian }));
  expect(sh(box, `git diff --name-only upstream HEAD ':!debian'; cat ${SERIES}`)).toBe('.gitignore\nreadme.patch');
});

test("a dgit view's .gitignore merges into the branch's, and a release that ours has overtaken leaves upstream's branch alone", () => {
  const box = sandbox();
  branchOf(box, 'unapplied', { versions: ['1.0-1'] });
  box.commit(TREE, 'Released', { '.gitignore': 'old\n' });
  sh(box, 'git tag -fam Release debian/1.0-1');
  box.commit(TREE, 'Ours', { '.gitignore': 'old\nours\n' });
  const later = dscOf(box, { versions: ['1.2-1'], upstream: { NEWS: '1.2\n' } });
  box.dgit(TREE, 'new-upstream', later.replace('-1.dsc', '.orig.tar.gz'));
  const patches = {
    ...README,
    'auto-gitignore': diff('.gitignore', null, 'old\n'),
    'nmu.patch': mainPatch({ 5: 'nmu' }) + diff('.gitignore', 'old\n', 'old\nnmu\n'),
  };
  box.dgit(TREE, 'pull', dscOf(box, { versions: ['1.1-0.1', '1.0-1'], upstream: { NEWS: '1.1\n' }, patches }));
  expect(sh(box, `cat .gitignore ${SERIES}; git show upstream:NEWS upstream/1.1:NEWS`)).toBe(
    'old\nnmu\nours\nreadme.patch\nnmu.patch\n1.2\n1.1',
  );
  expect(box.read(`${TREE}/debian/patches/nmu.patch`)).not.toContain('.gitignore');
  sh(box, 'git switch -qc patch-queue/master');
  expect(box.attemptDgit(TREE, 'pull', later).stderr).toContain('gbp pq export');
  expect(box.dgit(TREE, 'status')).toMatch(/^Next: +gbp pq export$/m);
});

test("the parent's new Maintainer and Uploaders merge around Ubuntu's", () => {
  const box = sandbox();
  const control = (...lines: string[]) => ['Source: ex', ...lines, '\nPackage: ex\nArchitecture: all\n'].join('\n');
  const [old, now] = ['Maintainer: Old <old@example.org>', 'Maintainer: New <new@example.org>'];
  const uploaders = 'Uploaders: Ann <ann@example.org>';
  branchOf(box, 'applied', { versions: ['1.0-1'], debian: { control: control(old) } });
  box.commit(TREE, 'Ours', { 'debian/control': withUbuntuMaintainer(control(old)) });
  const dsc = dscOf(box, { versions: ['1.0-2', '1.0-1'], debian: { control: control(now, uploaders) } });
  box.dgit(TREE, 'pull', dsc);
  expect(box.read(`${TREE}/debian/control`)).toBe(
    control(`Maintainer: ${UBUNTU_MAINTAINER}`, `XSBC-Original-${now}`, uploaders),
  );
});
