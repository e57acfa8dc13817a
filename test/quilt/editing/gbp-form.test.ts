import { expect, test } from 'vitest';
import { readCommit, writeCommit } from '../../../src/git/commit.ts';
import { Tree } from '../../../src/git/tree.ts';
import { GbpConf } from '../../../src/packaging/gbp-conf.ts';
import { gbpForm, renumbered } from '../../../src/quilt/editing/gbp-form.ts';
import { readPatchSettings } from '../../../src/workflows/patches/patch-form.ts';
import { expectGbpKeeps } from '../../support/gbp-patches.ts';
import { gbpRepository } from '../../support/gbp-repository.ts';
import { QuiltTree } from '../../support/quilt-tree.ts';
import { sandbox } from '../../support/sandbox.ts';
import { numbered, SourcePackage } from '../../support/source-package.ts';

const ANN = 'Ann Dev <ann@example.org> 1700000000 +0100';
const LONG = 'A very long subject that goes on and on, well past the end of the line, and then on again; and more';
const by = (name: string, zone = '+0000') => `${name} <someone.with.a.long.address@example.org> 1700000000 ${zone}`;

/** The message, the name that its patch gets, and perhaps the author and the files. */
const COMMITS: [string, string, string?, Record<string, string | null>?][] = [
  ['Simple one.\n\nWhy.\n\nCloses: #123\n', '0001-Simple-one.patch'],
  [`${LONG} ${LONG}`, '0002-A-very-long-subject-that-goes-on-and-on-well-past-th.patch', by('J. R. Doe, Jr.')],
  ['Füx the naïve thing\n\nBödy', '0003-F-x-the-na-ve-thing.patch', by('Zoë Ünï', '+0530')],
  [
    `Göes ${LONG} ${LONG}`,
    '0004-G-es-A-very-long-subject-that-goes-on-and-on-well-pa.patch',
    by('Zoë, Aaaaaaaaaaaaaaa Bbbbbbbbbbbbbbbbbbbbbbbbbbb Ccccccc'),
  ],
  ['日本語のサブジェクト🎉'.repeat(4), '0005-change.patch', by('山田 太郎', '-0330')],
  ['[PATCH] [core] Re: a..b/c_d \t two...', '0006-PATCH-core-Re-a.b-c_d-two.patch', by('Ann (x) "Q" \\ Dev')],
  ['Two line\nsubject\n\nbody  \r\n \n\n\nmore\n---\nafter\nIndex: x\ndiff -u a b', '0007-Two-line.patch'],
  ['Topic\n\ntext\n\nGbp-Pq: Topic up/stream\ngbp: name 12-foo.diff\nGbp-Pq: Other x\nLP: #4', 'up/stream/12-foo.diff'],
  ['Old topic\n\nGbp-Pq-Topic: old\nGbp-Pq: Ignore', 'old/0009-Old-topic.patch'],
  ['Is a=?b "odd"?\n\nFrom: Other <o@example.org>\nSubject: x\n\nhello', '0010-Is-a-b-odd.patch'],
  [
    `https://example.org/${'a'.repeat(90)} b`,
    `0011-https-example.org-${'a'.repeat(34)}.patch`,
    by(`Zoe ${'A'.repeat(50)}`),
  ],
  ['', '0012-change.patch', by('ann@example.org')],
  ['Quote a diff\n\n--- a/x\n+++ b/x\n@@ -1 +1 @@\n\nGbp-Pq: Name ../evil', '0013-Quote-a-diff.patch'],
  [
    'Files',
    '0014-Files.patch',
    ANN,
    { README: null, 'a b': 'x', 'logo.png': 'PNG\0two\n', 'a.py': `def f():\n${numbered(9, '  x')}` },
  ],
  [
    'Rename\n\nDescription: more\nAuthor: Bob <bob@example.org>',
    '0015-Rename.patch',
    ANN,
    { 'a b': null, moved: 'x', 'a.py': `def f():\n${numbered(10, '  x')}` },
  ],
];

test('gbp pq import and export give back every byte of a new patch', async () => {
  const box = sandbox();
  const tree = new QuiltTree(
    box,
    gbpRepository(box, 'ex', { source: new SourcePackage(), conf: '[pq]\nabbrev = 9\n' }),
  );
  const { importer, repository } = await box.workspace('ex');
  const { objects } = repository;
  const form = gbpForm(importer, readPatchSettings(new GbpConf([tree.read('debian/gbp.conf')])));
  const files = new Tree(objects, tree.id('upstream^{tree}'));
  const names: string[] = [];
  for (const [message, , author = ANN, changes = { counter: numbered(names.length + 1) }] of COMMITS) {
    const before = await files.write();
    for (const [path, text] of Object.entries(changes)) await (text ? files.writeFile(path, text) : files.remove(path));
    const after = await files.write();
    const commit = await readCommit(
      objects,
      writeCommit(objects, { tree: after, parents: [], author, committer: ANN, message }),
    );
    const name = await form.name(commit, names.length + 1);
    box.write(`ex/debian/patches/${name}`, await form.content(commit, name, { before, after }));
    names.push(name);
  }
  expect(names).toEqual(COMMITS.map(([, name]) => name));
  tree.commit('Add them', { 'debian/patches/series': `${names.join('\n')}\n` });
  expectGbpKeeps(tree, [...names, 'series']);
  expect(tree.patch(names[6])).toContain('Subject: Two line subject\n\nbody\n\nmore\n> ---\nafter\n');
  expect(tree.patch(names[9])).toMatch(/^From: Ann Dev .*\nDate: Tue, 14 Nov 2023 23:13:20 \+0100\n/);
});

test.each([
  ['', 'up/0003-foo.diff'],
  ['patch-numbers = False', 'up/foo.diff'],
  ['patch-num-format = %d_', 'up/3_foo.diff'],
  ['patch-num-format = p%02d-', 'up/p03-foo.diff'],
])('with "%s" the third patch is numbered %s', (line, name) => {
  expect(renumbered('up/12__-foo.diff', 3, readPatchSettings(new GbpConf([`[pq]\n${line}\n`])))).toBe(name);
});

test.each(['abbrev = 0', 'abbrev = seven', 'patch-num-format = %d %d', 'patch-num-format = ../%d'])(
  '"%s" is refused',
  (line) => {
    expect(() => readPatchSettings(new GbpConf([`[DEFAULT]\n${line}\n`]))).toThrow(`has "${line}"`);
  },
);
