import { expect, test } from 'vitest';
import { readCommitTree } from '../../src/git/commit.ts';
import { commitId } from '../../src/git/object.ts';
import { GbpConf, readGbpConf } from '../../src/packaging/gbp-conf.ts';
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
