// The limits that have no setting, and the long lines and odd line ends that the readers of Debian's formats meet.
import { expect, test } from 'vitest';
import { AptConfig } from '../../src/archive/apt/apt-config.ts';
import { readMachineSources } from '../../src/archive/apt/sources-list.ts';
import { parseVcsGit } from '../../src/archive/vcs-git.ts';
import { parseChangelog, topEntry } from '../../src/debian/changelog.ts';
import { parseFirstParagraph } from '../../src/debian/deb822.ts';
import { listedFiles } from '../../src/debian/file-list.ts';
import { parseVersion } from '../../src/debian/version.ts';
import { parseSourceOptions } from '../../src/dsc/build/source-options.ts';
import { readChangelog, readControl, readSeries } from '../../src/library/formats.ts';
import { GbpConf } from '../../src/packaging/gbp-conf.ts';
import { watchedComponents } from '../../src/packaging/origs/expected.ts';
import { resolveSubmoduleUrl } from '../../src/packaging/origs/submodules.ts';
import { parseSeries } from '../../src/quilt/series.ts';
import { matchesGlob } from '../../src/system/glob.ts';
import { filesExcluded } from '../../src/workflows/new-upstream/exclusions.ts';
import { sandbox } from '../support/sandbox.ts';
import { changelogEntry } from '../support/source-package.ts';

const times = (count: number, make: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => make(index)).join('');

test.each<[number, string, (count: number) => unknown]>([
  [
    10_000,
    'fields',
    (count) =>
      parseFirstParagraph(
        times(count, (i) => `A${i}:\n`),
        'f',
      ),
  ],
  [
    10_000,
    'listed files',
    (count) =>
      listedFiles(parseFirstParagraph(`Files:\n${times(count, (i) => ` ${'0'.repeat(32)} 1 f${i}\n`)}`, 'f'), 'f'),
  ],
  [100_000, 'entries', (count) => parseChangelog('a (1) b;\n'.repeat(count)).entries],
  [500_000, 'lines to edit', (count) => parseSeries('\n'.repeat(count))],
  [500_000, 'lines', (count) => parseSourceOptions('\n'.repeat(count))],
  [1000, 'characters', (count) => parseVersion('1'.repeat(count), 'f')],
  [4095, 'characters', (count) => readSeries('p'.repeat(count))],
  [2 ** 20, 'characters', (count) => new GbpConf(['#'.repeat(count)])],
])('%i %s are read, and one more is refused', (most, things, read) => {
  expect(read(most)).toBeTruthy();
  expect(() => read(most + 1)).toThrow(`is over the limit of ${most} ${things}`);
});

// With patterns that backtrack, each of these would take hours.
test.each([
  [' -- ', 'a <'],
  ['a', '()'],
  ['a', '-'],
  ['Changes from version ', ' to '],
  ['Mon Jan 1 10:00:00 ', '1996 <'],
  ['Mon Jan 1, 1996', ' ('],
])('a long line of "%s%s" is passed over', (start, unit) => {
  const changelog = parseChangelog(`${changelogEntry('2')}${start}${unit.repeat(1_000_000)}!\n${changelogEntry('1')}`);
  expect(changelog.entries.map(({ version }) => version)).toEqual(['2', '1']);
});

test('long runs in Files-Excluded, a watch file, Vcs-Git and a submodule address get an answer', () => {
  const excludes = (pattern: string) => filesExcluded(`Files-Excluded: ${pattern}\n`, undefined)?.('a'.repeat(200));
  expect([`${'*a'.repeat(30)}*b`, `${'*a'.repeat(30)}*`, `a${'/'.repeat(1e6)}`].map(excludes)).toEqual([
    false,
    true,
    false,
  ]);
  expect(watchedComponents(`${'\n'.repeat(1e6)}component=a\n # component=b`)).toEqual(['a']);
  expect(parseVcsGit(parseFirstParagraph(`Vcs-Git: url${' ['.repeat(500_000)}\n`, 'f'))?.subdirectory).toBeUndefined();
  const parent = `${'a'.repeat(1e6)}${'/'.repeat(1e6)}`;
  expect(resolveSubmoduleUrl(`${parent}b`, '../c') === `${parent}c`).toBe(true);
});

test('a glob with many stars, or a range that runs backwards, gets an answer', () => {
  const globs = [`${'*a'.repeat(30)}*b`, `${'*a'.repeat(30)}*`, '[z-a]*', '[!z-a]*a', 'a*a?', '*b*', 'a', ''];
  expect(globs.map((glob) => matchesGlob(glob, 'a'.repeat(200)))).toEqual([
    false,
    true,
    false,
    true,
    true,
    false,
    false,
    false,
  ]);
});

test.each(['', '\n'])('lines that end in CR alone are named as the cause, with %j at the end', (end) => {
  const spoilt = (text: string) => text.replaceAll('\n', '\r') + end;
  const cause = 'has lines that end in CR alone';
  for (const text of [changelogEntry('1'), `# A comment\n${changelogEntry('1')}`]) {
    expect(() => topEntry(parseChangelog(spoilt(text)))).toThrow(`debian/changelog ${cause}`);
    expect(() => readChangelog(spoilt(text))).toThrow(cause);
  }
  expect(() => topEntry(parseChangelog(`${spoilt(changelogEntry('2'))}\n${changelogEntry('1')}`))).toThrow(cause);
  const list = sandbox().write('a.list', spoilt('# Off\ndeb file:/a sid main\n'));
  expect(() => readMachineSources(new AptConfig(`Dir::Etc::sourcelist "${list}";`))).toThrow(cause);
  expect(() => readSeries(spoilt('a\nb\n'))).toThrow(cause);
  expect(() => readControl(spoilt('A: 1\nB: 2\n'))).toThrow(cause);
});
