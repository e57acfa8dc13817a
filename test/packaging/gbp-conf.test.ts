import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readCommitTree } from '../../src/git/commit.ts';
import { commitId } from '../../src/git/object.ts';
import { GbpConf, readGbpConf } from '../../src/packaging/gbp-conf.ts';
import { GBP_KEYS, gbpConfRemarks } from '../../src/packaging/gbp-keys.ts';
import { configuredTagName } from '../../src/packaging/gbp-tags.ts';
import { sandbox } from '../support/sandbox.ts';

const PACKAGE = 'ex/debian/gbp.conf';
const key = (section: string, value: string) => `[${section}]\nupstream-branch = ${value}\n`;

test.each<[string, Record<string, string>, string?]>([
  ["a command's section wins wherever it stands", { [PACKAGE]: key('import-orig', 'a') + key('DEFAULT', 'b') }],
  ["another command's section is not read", { [PACKAGE]: key('DEFAULT', 'b') + key('buildpackage', 'a') }],
  ['an old spelling of a section counts', { [PACKAGE]: key('gbp-import-orig', 'a') + key('DEFAULT', 'b') }],
  ['the old spellings have an order', { [PACKAGE]: key('git-import-orig', 'a') + key('gbp-import-orig', 'b') }],
  ['the new spelling beats the old', { [PACKAGE]: key('import-orig', 'a') + key('git-import-orig', 'b') }],
  [
    "the user's section beats the package's default",
    { 'home/.gbp.conf': key('import-orig', 'a'), [PACKAGE]: key('DEFAULT', 'b') },
  ],
  [
    "the package's file beats the one at the top",
    { 'ex/.gbp.conf': key('DEFAULT', 'a'), [PACKAGE]: key('DEFAULT', 'b') },
  ],
  [
    "the git directory's file is the strongest",
    { 'ex/.git/gbp.conf': key('DEFAULT', 'a'), [PACKAGE]: key('DEFAULT', 'b') },
  ],
  [
    'GBP_CONF_FILES replaces them all',
    { 'ex/other': key('DEFAULT', 'a'), [PACKAGE]: key('import-orig', 'b') },
    'other',
  ],
  [
    'keys ignore case, and take a colon',
    { [PACKAGE]: '[DEFAULT]\r\n; no\r\nUpstream-Branch:a b  \r\n#upstream-branch = c\r\n' },
  ],
  ['a CR alone ends a line', { [PACKAGE]: '[DEFAULT]\r; no\rupstream-branch = a\r' }],
  ['sections do not ignore case', { [PACKAGE]: key('DEFAULT', 'a') + key('Import-Orig', 'b') }],
  ['quotes and remarks are part of a value', { [PACKAGE]: key('DEFAULT', '"a" # b') }],
  ['an indented line continues a value', { [PACKAGE]: '[DEFAULT]\n  dist = sid\n  upstream-branch = a\n    b = c\n' }],
])('as in gbp config, %s', async (_, files, GBP_CONF_FILES) => {
  const box = sandbox();
  box.init('ex');
  box.env.GBP_CONF_FILES = GBP_CONF_FILES;
  for (const [path, text] of Object.entries(files)) box.write(path, text);
  const commit = commitId(box.commit('ex', 'Packaging'));
  const repository = await box.repository('ex');
  const conf = await readGbpConf(repository, await readCommitTree(repository.objects, commit));
  expect(conf.get('import-orig', 'upstream-branch')).toBe(
    box.run(['gbp', 'config', 'import-orig.upstream-branch'], { cwd: 'ex' }),
  );
});

test('lists and booleans', () => {
  const conf = new GbpConf([
    `[DEFAULT]\ncomponents = [ 'a-b',\n  "c" ]\nfilter = *.o\npristine-tar = TRUE # yes\nmerge = 0\n`,
  ]);
  expect(['component', 'filter', 'dch-opt'].map((name) => conf.list('pq', name))).toEqual([['a-b', 'c'], ['*.o'], []]);
  expect(['pristine-tar', 'merge', 'drop'].map((name) => conf.boolean('pq', name))).toEqual([true, false, false]);
});

const withDefault = (text: string) => new GbpConf([`[DEFAULT]\n${text}\n`]);

test.each([
  ['\n  [ "a", ] # c', ['a']],
  ["['a' 'b', # 'c'\n  'd#']", ['ab', 'd#']],
  [String.raw`['it\'s', 'a\\b', '\.c', r'\t']`, ["it's", 'a\\b', '\\.c', '\\t']],
  ['[]', []],
])('the list %s is read as Python reads it', (value, items) => {
  expect(withDefault(`filter = ${value}`).list('import-orig', 'filter')).toEqual(items);
});

test('a value that gbp would refuse is an error', () => {
  for (const value of ['[a, b]', "['a'", "['a',\n]", "['a'] + ['b']", "['a',,'b']", "[open('x')]", "['a\\tb']"])
    expect(() => withDefault(`filter = ${value}`).list('pq', 'filter'), value).toThrow('not a valid value');
  expect(() => withDefault('filter = a\nfilters = b').list('pq', 'filter')).toThrow('sets filters');
  for (const value of ['yes', '', '"True"', 'True\n  merge = False'])
    expect(() => withDefault(`drop = ${value}`).boolean('pq', 'drop'), value).toThrow('gbp.conf has "drop = ');
  expect(() => withDefault('a = maybe').tristate('pq', 'a')).toThrow('not a valid value');
  for (const format of ['%(pkg)s', '%(version)', 'v%(version%.%)s'])
    expect(() => configuredTagName(withDefault(`debian-tag = ${format}`), 'tag', 'debian-tag', '1')).toThrow(format);
});

test.each([
  ['a%%b/%(version)s', 'a%b/1%2.0_b'],
  ['%(hversion)s', '1%2-0_b'],
  ['%(version%~%\\%)s', '1%2.0%b'],
  ['%(version%.%_)s/%(version)s', '1%2_0_b/1%2_0_b'],
])('the tag format %s gives %s', (format, name) => {
  expect(configuredTagName(withDefault(`debian-tag = ${format}`), 'tag', 'debian-tag', '1:2.0~b')).toBe(name);
});

test('only what would make a difference to the command is remarked on', () => {
  const conf = new GbpConf(
    [
      '[DEFAULT]\ncleaner = /bin/true\npostbuild =\ncolor = on\npbuilder = false\nexport-dir = ../b\n[clone]\nhooks = 0\n',
      'early = 1\n[DEFAULT]\nprebuild = make\npostclone = make\nfilter *.o\n[dch]\npostedit = a\npostedit = b\n',
    ],
    ['user', 'package'],
  );
  expect(conf.faults).toEqual([
    'line 1 of package comes before any [SECTION], and is passed over: early = 1',
    'line 5 of package is not "KEY = VALUE", and is passed over: filter *.o',
    'line 8 of package sets postedit again, and only that value counts',
  ]);
  expect(gbpConfRemarks(conf, ['buildpackage', 'export-orig', 'clone']).slice(3)).toEqual([
    'prebuild in package is not run: dgit runs no command from gbp.conf',
    'export-dir in user is passed over: build products go where dgit.default.build-products-dir says, or else to ..',
  ]);
});

test("the table has every key that gbp's commands take, and the manual has the table", () => {
  const box = sandbox();
  box.init('ex');
  const manual = readFileSync(new URL('../../docs/gbp-conf.md', import.meta.url), 'utf8');
  const known = GBP_KEYS.flatMap(({ keys }) => keys);
  const script = 'for c in buildpackage import-orig pq dch; do gbp config $c; done';
  const taken = box.run(['sh', '-ec', script], { cwd: 'ex' }).match(/(?<=^[-a-z]+\.)[-a-z]+/gm);
  expect(taken.filter((name) => !known.includes(name))).toEqual([]);
  expect(known.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});
