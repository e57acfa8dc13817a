import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Version } from '../../../src/debian/version.ts';
import { forwardedState, headerBody, setField, unsetField } from '../../../src/quilt/editing/header.ts';
import { withReleaseEntry } from '../../../src/debian/changelog-writer.ts';
import { changelogTrailer } from '../../../src/workflows/changelog/trailer.ts';
import { mergeSeries } from '../../../src/quilt/editing/series-merge.ts';
import { withSeriesNames } from '../../../src/quilt/editing/series-text.ts';
import { seriesNames } from '../../../src/quilt/series.ts';

const lines = (words: string) => words.replace(/(\S+) ?/g, '$1\n');
const someNames = fc.shuffledSubarray('a b c d e f g'.split(' '));

test.each([
  ['# one\na -p1\n\n# two\nb\nc # why\n# end\n', 'c a b', 'c # why\n# one\na -p1\n\n# two\nb\n# end\n'],
  ['# all\na\nb\n#off.patch\n# why\n# c\nc\n', 'c a b', '# all\n# why\n# c\nc\na\nb\n#off.patch\n'],
  ['# all\na\n', 'x a', '# all\nx\na\n'],
  ['a\n# two\nb\n# end', 'a x b y', 'a\nx\n# two\nb\n# end\ny\n'],
  ['a\r\nb', 'b c', 'b\r\nc\r\n'],
  ['a\nb', 'a b', 'a\nb'],
])('the series %j comes to list %s', (text, names, wanted) => {
  expect(withSeriesNames(text, names.split(' '))).toBe(wanted);
});

test('a series lists what it is told to, and loses no comment', () => {
  fc.assert(
    fc.property(someNames, someNames, (old, names) => {
      const text = withSeriesNames(old.map((name) => `# about ${name}\n${name}\n`).join(''), names);
      expect(seriesNames(text)).toEqual(names);
      expect([...(text.match(/(?<=about )\w/g) ?? [])].sort()).toEqual(old.toSorted());
      for (const name of old.length > 1 ? old : [])
        if (names.includes(name)) expect(text).toContain(`# about ${name}\n${name}\n`);
    }),
    { seed: 1 },
  );
});

test.each([
  ['a', 'a x', 'a y z', 'a x y z'],
  ['', 'x', 'y', 'x y'],
  ['a b c', 'a c', 'a b x c', 'a x c'],
  ['a b', 'b', 'a', ''],
  ['a', 'a x s', 'a s y', 'a x s y'],
  ['a b c', 'c a b', 'a b c x', 'c a b x'],
  ['#1 a', '#1 a #2 x', '#1 y a', '#1 y a #2 x'],
  ['a b c', 'b a c', 'a c b', undefined],
  ['a', 'a a', 'a x', undefined],
])('the series "%s" as "%s" and "%s" merges to %j', (base, ours, theirs, merged) => {
  expect(mergeSeries(lines(base), lines(ours), lines(theirs))).toBe(merged && lines(merged));
});

test('a line that one side changes and the other removes is a conflict', () => {
  expect(mergeSeries('a\nb\n', 'a -p1\nb\n', 'b\n')).toBeUndefined();
});

test("a merged series has both sides' changes, and each patch once", () => {
  fc.assert(
    fc.property(someNames, someNames, someNames, (base, ours, theirs) => {
      const [baseText, ourText, theirText] = [base, ours, theirs].map((names) => lines(names.join(' ')));
      expect(mergeSeries(baseText, ourText, baseText)).toBe(ourText);
      expect(mergeSeries(baseText, baseText, theirText)).toBe(theirText);
      const merged = mergeSeries(baseText, ourText, theirText);
      const stays = (name: string) => !base.includes(name) || (ours.includes(name) && theirs.includes(name));
      if (merged !== undefined)
        expect(seriesNames(merged).sort()).toEqual([...new Set([...ours, ...theirs])].filter(stays).sort());
    }),
    { seed: 1, numRuns: 500 },
  );
});

test.each([
  ['', 'Bug', '1', 'Bug: 1\n'],
  ['Free text.\n', 'Bug', '1', 'Bug: 1\n\nFree text.\n'],
  ['Description: Old\n Long.\nAuthor: A\n', 'Subject', 'New', 'Description: New\n Long.\nAuthor: A\n'],
  ['from: A\nSubject: S\n\nText.\n---\n', 'Author', 'B', 'from: B\nSubject: S\n\nText.\n---\n'],
  ['Subject: S\n\nOld.\n\nBug: 1\n---\n', 'Description', 'T\nNew.', 'Subject: T\n\nNew.\n\nBug: 1\n---\n'],
  ['Bug: 1\n', 'Description', 'T\n\nMore.', 'Bug: 1\nDescription: T\n .\n More.\n'],
])('in the header %j, %s is set', (header, name, value, wanted) => {
  expect(setField(header, name, value)).toBe(wanted);
});

test('fields are removed whole, and read by the rules of DEP-3', () => {
  expect(unsetField('Bug: 1\n more\nAuthor: A\nbug: 2\n', 'Bug')).toBe('Author: A\n');
  expect(headerBody('Description: S\n Long.\nAuthor: A\nBug: 1\n', 'S')).toBe('Long.\n\nBug: 1');
  const headers = [
    '',
    'Bug: 1\n',
    'Forwarded: no\nBug: 1\n',
    'Forwarded: https://example.org\n',
    'Origin: backport, x\n',
  ];
  expect(headers.map(forwardedState)).toEqual(['no', 'yes', 'no', 'yes', 'not-needed']);
});

test('an unreleased changelog entry keeps its items and its trailer', () => {
  const trailer = ' -- A <a@example.org>  Tue, 14 Nov 2023 22:13:20 +0000\n';
  expect(
    withReleaseEntry(
      `ex (1-2) UNRELEASED; urgency=low\n\n  [ A ]\n  * Old.\n\n${trailer}`,
      '2-1' as Version,
      ['New.'],
      '',
    ),
  ).toBe(`ex (2-1) UNRELEASED; urgency=low\n\n  * New.\n\n  [ A ]\n  * Old.\n\n${trailer}`);
  expect(changelogTrailer({ DEBEMAIL: 'D <d@example.org>' }, 'G <g@example.org> 0 +0100')).toBe(
    'D <d@example.org>  Thu, 01 Jan 1970 01:00:00 +0100',
  );
});
