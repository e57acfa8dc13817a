import { expect, test } from 'vitest';
import { mergeChangelogs } from '../../src/debian/changelog-merge.ts';
import { DATE, MAINTAINER } from '../support/source-package.ts';

/** From entries such as `1.0-2 UNRELEASED one two`, whose last words are the items. */
const log = (...entries: string[]) =>
  entries
    .map((entry) => {
      const [version, suite = 'sid', ...items] = entry.split(' ');
      const lines = (items.length > 0 ? items : ['Change']).map((item) => `  * ${item}\n`).join('');
      return `ex (${version}) ${suite}; urgency=medium\n\n${lines}\n -- ${MAINTAINER}  ${DATE}\n`;
    })
    .join('\n');
const TAIL = '\nOld Changelog:\nAnything.\n';

test.each([
  [
    'ours go among theirs by version',
    log('1-1'),
    log('1-2 UNRELEASED', '1-1+acme1', '1-1'),
    log('1-1.1', '1-1'),
    log('1-2 UNRELEASED', '1-1.1', '1-1+acme1', '1-1'),
  ],
  [
    'their order stays',
    log('1-1'),
    log('1-1+a1', '1-1'),
    log('2-1~bpo1', '2-1', '1-1'),
    log('2-1~bpo1', '2-1', '1-1+a1', '1-1'),
  ],
  [
    'a backport stays above its source',
    log('1-1'),
    log('1-1~bpo2', '1-1~bpo1', '1-1'),
    log('1-2', '1-1'),
    log('1-2', '1-1~bpo2', '1-1~bpo1', '1-1'),
  ],
  [
    'our epoch does not outrank their new release',
    log('1-1'),
    log('1:1-1+a2', '1:1-1+a1', '1-1'),
    log('2-1', '1-1'),
    log('2-1', '1:1-1+a2', '1:1-1+a1', '1-1'),
  ],
  [
    'what either removed or corrected stays so',
    log('1-2', '1-1') + TAIL,
    log('1-2 sid Corrected', '1-1') + TAIL,
    log('1-3', '1-2'),
    log('1-3', '1-2 sid Corrected'),
  ],
  [
    'our unfinished entry gives up its number',
    log('1-1'),
    log('1-2 UNRELEASED Both Ours', '1-1'),
    log('1-2 sid Both', '1-1'),
    log('1-3 UNRELEASED Ours', '1-2 sid Both', '1-1'),
  ],
  [
    'or goes, if they have all of it',
    log('1-1'),
    log('1-2 UNRELEASED Both', '1-1'),
    log('1-2 sid Both More', '1-1'),
    log('1-2 sid Both More', '1-1'),
  ],
])('%s', (_, base, ours, theirs, expected) => {
  expect(Object.values(mergeChangelogs({ base, ours, theirs })).map((text) => text.trimEnd())).toEqual(
    Array(3).fill(expected.trimEnd()),
  );
});

test('two uploads with one number differ in just that entry', () => {
  const merged = mergeChangelogs({
    base: log('1-1'),
    ours: log('1-2 sid Ours', '1-1'),
    theirs: log('1-3', '1-2 sid Theirs', '1-1'),
  });
  expect(merged).toEqual({
    base: log('1-3', '1-1'),
    ours: log('1-3', '1-2 sid Ours', '1-1'),
    theirs: log('1-3', '1-2 sid Theirs', '1-1'),
  });
});
