import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import type { Repository } from '../../src/git/repository.ts';
import { applyPatch, applySeries } from '../../src/quilt/applying/apply.ts';
import { applySeriesWithGnuPatch } from '../../src/quilt/applying/gnu-series.ts';
import { encodeBytes } from '../../src/system/bytes.ts';
import { Sandbox } from '../support/sandbox.ts';
import { compress, diff, numbered, SourcePackage } from '../support/source-package.ts';
import { file, symlink, type Member } from '../support/tar.ts';
import { recordingPatcher, treeOf } from './patch-fixture.ts';

const TEN = numbered(10);
const FIVE = TEN.replace('line 5', 'five');
const NOW = '2023-11-14 22:13:20.000000000 +0000';
const EPOCH = '1969-12-31 19:00:00.000000000 -0500';
const UPSTREAM = [
  ...['ten', 'dir/ten', 'two words', 'caf\udce9', 'x.dpkg-orig', '.git/ten', 'sub/.pc/ten'].map((name) =>
    file(name, TEN),
  ),
  file('x', TEN),
  file('run', TEN, 0o755),
  file('dos', TEN.replaceAll('\n', '\r\n')),
  file('empty', ''),
  file('open', 'a\nb'),
  file('blanks', 'a\nb\nc\nd\n\n\n\n'),
  file('twins', `${numbered(3, 'top')}${TEN}${numbered(4, 'gap')}${TEN}`),
  symlink('link', 'ten'),
  symlink('linked', 'dir'),
];

const hunks = (before: string, after: string) => diff('f', before, after).replace(/^.*\n.*\n/, '');
const FIX = hunks(TEN, FIVE);
const labelled = (from: string, to: string, body = FIX) => `--- ${from}\n+++ ${to}\n${body}`;
const on = (path: string, body = FIX) => labelled(`a/${path}`, `b/${path}`, body);
const git = (from: string, to: string, ...lines: string[]) => [`diff --git a/${from} b/${to}`, ...lines, ''].join('\n');
const move = (how: string, from: string, to: string) => git(from, to, `${how} from ${from}`, `${how} to ${to}`);
const crlf = (text: string) => text.replaceAll('\n', '\r\n');

interface Series {
  series: string;
  files: Record<string, string | Buffer>;
  links?: Record<string, string>;
}

/** A patch, or several, and who applies it, or the error if dpkg-source refuses it. */
type Dialect = [name: string, input: string | string[] | Series, outcome: 'memory' | 'GNU patch' | RegExp];

const HUNKS: Dialect[] = [
  ['an offset', on('twins'), 'memory'],
  ['two matches equally far away', on('twins', FIX.replaceAll('2,7', '12,7')), 'memory'],
  ['a line number past the end', on('twins', FIX.replaceAll('2,7', '900,7')), 'memory'],
  ['no context', on('ten', '@@ -2,0 +3 @@\n+new\n@@ -9 +9,0 @@\n-line 9\n'), 'memory'],
  [
    'hunks that share context',
    on('ten', '@@ -1,3 +1,2 @@\n line 1\n-line 2\n line 3\n@@ -3,3 +2,2 @@\n line 3\n-line 4\n line 5\n'),
    'memory',
  ],
  [
    'hunks out of order',
    on('ten', '@@ -9 +9 @@\n-line 9\n+9\n@@ -2 +2 @@\n-line 2\n+2\n'),
    /hunk 2 of ten.*out of order/,
  ],
  ['a hunk tied to the start', on('twins', hunks(TEN, `new\n${TEN}`)), /hunk 1 of twins.*at the start/],
  ['a hunk tied to the end', on('ten', hunks(numbered(6), numbered(5))), /hunk 1 of ten/],
  ['fuzz', on('ten', FIX.replace('line 2', 'two')), /hunk 1 of ten[^]*\n {2}-two\n {2}\+line 2\n/],
  ['a patch applied already', [on('ten'), on('ten')], /patch 2 .*applied already/],
  ['a final newline gained and lost', [diff('open', 'a\nb', 'a\nb\n'), diff('open', 'a\nb\n', 'A\nb')], 'memory'],
  ['a final newline wrongly assumed', diff('open', 'a\nb\n', 'A\nb\n'), /hunk 1 of open/],
  ['a missing newline in mid-file', on('ten', '@@ -2 +2 @@\n-line 2\n+2\n\\ No newline at end of file\n'), 'GNU patch'],
  ['a patch without its final newline', diff('open', 'a\nb', 'a\nB').slice(0, -1), 'memory'],
  ['a last line without its newline', on('ten').slice(0, -1), /middle of/],
  ['a CRLF file', on('dos', hunks(crlf(TEN), crlf(FIVE))), 'memory'],
  ['a CRLF patch', crlf(on('ten')), 'memory'],
  ['a CRLF patch for a CRLF file', crlf(on('dos')), /line ends/],
  [
    'a CRLF patch with git headers',
    crlf(git('ten', 'ten', 'old mode 100644', 'new mode 100755') + on('ten')),
    'GNU patch',
  ],
  ['stripped blank context', on('blanks', '@@ -3,4 +3,3 @@\n c\n-d\n\n\n'), 'memory'],
  ['context that starts with a tab', on('ten', FIX.replace(' line 2', '\tline 2')), /line 4: expected a line/],
  ['a last hunk two lines short', on('blanks', '@@ -2,5 +2,4 @@\n b\n c\n-d\n'), 'memory'],
  ['a last hunk three lines short', on('blanks', '@@ -1,7 +1,6 @@\n a\n b\n c\n-d\n'), /as many lines/],
  ['a short hunk whose lines are not blank', on('ten', FIX.replace(' line 8\n', '')), /hunk 1 of ten/],
  ['a hunk that changes nothing', on('ten', '@@ -1 +1 @@\n line 1\n'), /malformed/],
  [
    'text between hunks',
    on('ten', `${FIX}\n@@ -10 +10 @@\n-line 10\n+10\n`),
    /expected a line that starts with "--- "/,
  ],
  ['no hunk', on('ten', ''), /expected a hunk heading/],
];

const FILES: Dialect[] = [
  ['a new file in new directories', diff('new/er/file', null, 'new\n'), 'memory'],
  ['a new file without /dev/null', diff('new', '', 'new\n'), 'memory'],
  ['a new file that exists', diff('ten', null, 'new\n'), /ten exists already/],
  ['a new file that exists empty', diff('empty', null, 'new\n'), 'memory'],
  ['an addition at line 0', diff('ten', '', 'new\n'), 'GNU patch'],
  ['a new file below a file', diff('ten/new', null, 'new\n'), /ten is not a directory/],
  ['a removal', diff('dir/ten', TEN, null), 'memory'],
  ['an emptied file', diff('ten', TEN, ''), 'memory'],
  ['a removal that leaves lines', diff('ten', numbered(3), null), /more lines than the patch removes/],
  ['a missing file', on('nothing'), /nothing does not exist/],
  [
    'times that mark absent files',
    labelled(`a/new\t${EPOCH}`, `b/new\t${NOW}`, hunks('', 'new\n')) +
      labelled(`a/ten\t${NOW}`, `b/ten\t${EPOCH}`, hunks(TEN, '')),
    'memory',
  ],
  ['two names of which one exists', labelled('a/ten.orig', 'b/ten') + labelled('a/run', 'b/run.new'), 'memory'],
  ['two names that both exist', labelled('a/dir/ten', 'b/ten'), 'GNU patch'],
  ['two names for a new file', labelled('a/new.orig', 'b/new', hunks('', 'new\n')), 'GNU patch'],
  ['dots and doubled slashes', labelled('./dir//ten', '../dir/./ten'), 'memory'],
  ['a space, and a tab after the name', on('two words\t'), 'memory'],
  ['a space, and no tab', on('two words'), /two does not exist/],
  ['a Latin-1 name', on('caf\udce9'), 'memory'],
  ['a quoted name', labelled('"a/ten"', '"b/ten"'), /quoted file names/],
  ['names for -p0', labelled('ten', 'ten'), /no usable file/],
  ['one name for -p0', labelled('ten', 'b/ten'), 'memory'],
  ['one file twice', on('ten') + diff('ten', FIVE, `${FIVE}more\n`), 'memory'],
  ['a file removed and made again', diff('ten', TEN, null) + diff('ten', null, 'new\n'), 'GNU patch'],
  ['a directory', on('dir'), /not a plain file/],
  ['a symlink', on('link'), /link, which is a symlink/],
  ['a path through a symlink', on('linked/ten'), /through the symlink linked/],
  ['a path with ..', on('dir/../ten'), /outside the tree/],
  ["a name like dpkg-source's backups", on('x.dpkg-orig'), /backups/],
  ['such a name on the new side', labelled('/dev/null', 'b/new.dpkg-orig', hunks('', 'new\n')), 'memory'],
  [
    'paths that git does not hold',
    on('.git/ten') + on('ten') + diff('dir/.git/new', null, 'new\n') + diff('.pc/new', null, 'new\n'),
    'memory',
  ],
  ['.pc below the top', on('sub/.pc/ten'), 'memory'],
];

const NEW_LINK = (path: string, target: string) => git(path, path, 'new file mode 120000') + diff(path, null, target);

const GIT_HEADERS: Dialect[] = [
  [
    'a mode change alone',
    git('ten', 'ten', 'old mode 100644', 'new mode 100755') + git('run', 'run', 'old mode 100755', 'new mode 100644'),
    'memory',
  ],
  ['a mode on the index line', git('run', 'run', 'index 1234567..89abcde 100644') + on('run'), 'memory'],
  [
    'a new executable',
    git('new', 'new', 'new file mode 100755', 'index 0000000..1234567') + diff('new', null, 'new\n'),
    'memory',
  ],
  [
    'a new empty file',
    git('new', 'new', 'new file mode 100644', 'index 0000000..e69de29') + git('ten', 'ten') + on('ten'),
    'memory',
  ],
  [
    'the removal of an empty file',
    git('empty', 'empty', 'deleted file mode 100644', 'index e69de29..0000000'),
    'GNU patch',
  ],
  ['a mode change of an empty file', git('empty', 'empty', 'old mode 100644', 'new mode 100755'), 'GNU patch'],
  [
    'a rename and a copy',
    move('rename', 'run', 'bin/run') + move('copy', 'ten', 'copy') + labelled('a/ten', 'b/copy'),
    'memory',
  ],
  [
    'a copy of a file changed earlier',
    git('ten', 'ten', 'index 1..2') + on('ten') + move('copy', 'ten', 'copy'),
    'GNU patch',
  ],
  ['a swap', move('rename', 'run', 'open') + move('rename', 'open', 'run'), 'GNU patch'],
  ['a rename to a name with a space', move('rename', 'ten', 'a b'), /does not apply/],
  ['such a rename with hunks', move('rename', 'ten', 'a b') + labelled('a/ten', 'b/a b\t'), 'memory'],
  [
    'a rename with quoted names',
    'diff --git "a/caf\\351" "b/a b"\nrename from "caf\\351"\nrename to a b\n',
    'GNU patch',
  ],
  ['a rename through a symlink', move('rename', 'linked/ten', 'linked/moved'), 'GNU patch'],
  ['a rename out of the tree', move('rename', 'ten', '../escaped'), /does not apply/],
  ['a rename into .git', move('rename', 'ten', 'dir/.git/config'), 'GNU patch'],
  ['a new symlink', NEW_LINK('new', '../elsewhere'), 'GNU patch'],
  ['a file below a new symlink', NEW_LINK('up', '..') + diff('up/escaped', null, 'new\n'), /does not apply/],
  [
    'a binary diff',
    git(
      'new',
      'new',
      'new file mode 100644',
      'index 0000000..f76dd23',
      'GIT binary patch',
      'literal 1',
      'IcmZPo000310RR91',
      '',
    ),
    /binary/,
  ],
  [
    'a binary file left out',
    git('ten', 'ten', 'index 1234567..89abcde 100644', 'Binary files a/ten and b/ten differ'),
    'memory',
  ],
];

const TEXT: Dialect[] = [
  ['a mail with a signature', `Subject: x\n\n*** NB ***\n---\n ten | 2 +-\n\n${on('ten')}-- \n2.39.2\n\n`, 'memory'],
  ['a zero-byte patch', '', 'memory'],
  ['text alone', 'Description: nothing yet\n', /no unified diff/],
  ['a description with a line like a label', `--- snip ---\ntext\n${on('ten')}`, /line 2: expected a line/],
  ['an indented diff in the description', on('run').replace(/^(?=.)/gm, '  ') + on('ten'), 'GNU patch'],
  ['a normal diff after a unified one', `${on('ten')}Index: a/run\n1c1\n< line 1\n---\n> one\n`, 'GNU patch'],
  ['a context diff', '*** a/open\n--- b/open\n***************\n*** 1 ****\n! a\n--- 1 ----\n! A\n', /context diffs/],
];

const ONE = { one: on('ten') };
const SERIES: Dialect[] = [
  [
    'comments and options',
    { series: '# c\n\n  one -p0 -R\n#off\n0\na#b\t# c', files: { ...ONE, 'a#b': on('run') } },
    'memory',
  ],
  ['CRLF', { series: 'one\r\n\r\n', files: ONE }, 'memory'],
  ['a byte order mark', { series: '\ufeffone\n', files: ONE }, /byte order mark/],
  ['a missing patch', { series: 'one\ntwo\n', files: ONE }, /two does not exist/],
  ['a name with ..', { series: '../patches/one\n', files: ONE }, /allows no "..\/"/],
  ['odd paths', { series: './sub//one\n', files: { 'sub/one': on('ten') } }, 'memory'],
  [
    'symlinks',
    {
      series: '',
      files: { list: 'to/one\n', 'sub/real': on('ten') },
      links: { series: 'list', to: 'sub', 'sub/one': '../sub/real' },
    },
    'memory',
  ],
  ['a symlink loop', { series: 'one\n', files: {}, links: { one: 'one' } }, /loops/],
  [
    'compressed patches',
    {
      series: 'a.gz\nb.xz\n',
      files: { 'a.gz': compress(encodeBytes(on('ten')), 'gz'), 'b.xz': compress(encodeBytes(on('run')), 'xz') },
    },
    'memory',
  ],
  ['a patch that edits the next', [diff('debian/patches/2', on('ten'), on('run')), on('ten')], 'memory'],
  [
    'a patch that makes the next',
    { series: 'one\ntwo\n', files: { one: diff('debian/patches/two', null, on('ten')) } },
    'memory',
  ],
  ['a patch that edits the series', [diff('debian/patches/series', '1\n2\n', '1\n'), on('ten')], 'memory'],
];

const DIFFS: Dialect[] = [
  ['an emptied file', diff('ten', TEN, ''), 'memory'],
  ['a removal', diff('ten', TEN, null), 'memory'],
  ['a removal marked by its time', labelled(`a/ten\t${NOW}`, `b/ten\t${EPOCH}`, hunks(TEN, '')), 'GNU patch'],
  ["a file beside one named like dpkg-source's backup", on('x'), 'memory'],
  ['a file in .pc', diff('.pc/new', '', 'new\n'), 'memory'],
  ['a mode change with hunks', git('ten', 'ten', 'old mode 100644', 'new mode 100755') + on('ten'), 'memory'],
  ['a mode change alone', git('ten', 'ten', 'old mode 100644', 'new mode 100755'), 'GNU patch'],
  ['a rename', move('rename', 'ten', 'moved'), 'GNU patch'],
  ['fuzz', on('ten', FIX.replace('line 2', 'two')), /hunk 1 of ten/],
];

let box: Sandbox;
let repository: Repository;
beforeAll(async () => {
  box = new Sandbox();
  repository = await box.repository(box.init('repository'));
});
afterAll(() => box.dispose());

async function judge(
  dsc: string,
  outcome: Dialect[2],
  apply: (patcher: ReturnType<typeof recordingPatcher>) => Promise<string>,
) {
  const patcher = recordingPatcher(repository);
  if (outcome instanceof RegExp) {
    expect(() => box.unpackedTree(dsc)).toThrow(/dpkg-source: error/);
    await expect(apply(patcher)).rejects.toThrow(outcome);
    expect(box.run(['find', '.', '-name', 'escaped'])).toBe('');
  } else {
    expect(await apply(patcher)).toBe(box.unpackedTree(dsc));
    const fellBack = patcher.debug.some((line) => line.startsWith('falling back to GNU patch: '));
    expect(fellBack ? 'GNU patch' : 'memory').toBe(outcome);
  }
}

function quiltPackage(input: Dialect[1]): { dsc: string; members: Member[] } {
  const source = new SourcePackage();
  source.upstream = UPSTREAM;
  const links = [];
  if (typeof input === 'string' || Array.isArray(input)) {
    for (const [index, patch] of [input].flat().entries()) source.patch(String(index + 1), patch);
  } else {
    for (const [name, content] of Object.entries({ series: input.series, ...input.files })) {
      if (!input.links?.[name]) source.debian[`patches/${name}`] = content;
    }
    links.push(...Object.entries(input.links ?? {}).map(([name, to]) => symlink(`debian/patches/${name}`, to)));
  }
  const debian = [...source.debianMembers(), ...links];
  source.addDebianTarball(debian);
  return { dsc: source.write(box), members: [...UPSTREAM, ...debian] };
}

describe.each(Object.entries({ HUNKS, FILES, GIT_HEADERS, TEXT, SERIES }))(
  '3.0 (quilt), as dpkg-source: %s',
  (_, dialects) => {
    test.each(dialects)('%s', async (_name, input, outcome) => {
      const { dsc, members } = quiltPackage(input);
      await judge(dsc, outcome, async (patcher) => {
        const [tree, second] = [await treeOf(repository, members), await treeOf(repository, members)];
        await applySeries(patcher, tree);
        await applySeriesWithGnuPatch(patcher, second);
        expect(await second.write()).toBe(await tree.write());
        return tree.write();
      });
    });
  },
);

describe('1.0, as dpkg-source', () => {
  test.each(DIFFS)('%s', async (_name, input, outcome) => {
    const source = new SourcePackage({ format: '1.0' });
    source.upstream = UPSTREAM;
    source.debian = { changelog: source.debian.changelog };
    source.addDiff(input as string);
    await judge(source.write(box), outcome, async (patcher) => {
      const tree = await treeOf(repository, [...UPSTREAM, ...source.debianMembers()]);
      await applyPatch(patcher, tree, { name: 'ex.diff.gz', content: encodeBytes(input as string) }, 'diff');
      return tree.write();
    });
  });
});
