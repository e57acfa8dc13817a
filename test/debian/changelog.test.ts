import fc from 'fast-check';
import { expect, test } from 'vitest';
import { firstUploadEntry, formatChangelog, parseChangelog, topEntry } from '../../src/debian/changelog.ts';
import { parseVersion } from '../../src/debian/version.ts';
import { decodeBytes, encodeBytes } from '../../src/system/bytes.ts';
import { entriesByDpkg, entriesByUs } from '../support/dpkg-changelog.ts';
import { sandbox } from '../support/sandbox.ts';
import { changelogEntry, DATE } from '../support/source-package.ts';

// prettier-ignore
const ODD_LINES = [
  ['', ' ', '\f', ' .', '  .', ' one', '\ttab', '\t\ttabs', '  * more  ', '  * caf\udce9\u00a0', '  a\rb\u2028c'],
  ['stray text', '# comment', '#', '/* c */', '$Id: x $', '=======', '<<<<<<< HEAD', '-- x y', '\u00a0\u00a0x'],
  ['vim: x', ' vim: x', '# vim: x', 'Local variables:', ';; local Variables: x', 'Old Changelog:', 'Old Changelog: x'],
  ['Changes from version 1 to 2:', 'Changes from version 1', 'Changes for ex-1.0:',
    'Changes for ex', 'word', '1:1.0~a:'],
  ['ex-1.0 Debian 3', 'ex 1.0 debian 3 x', 'ex Debian 3', 'ex (1.0)', 'ex (1.0) a/b; x', 'ex  (1) sid; x', 'a_b', '.a'],
  ['Mon Jan  1 12:00:00 MET 1996  A B (a@x)', 'Mon Jan 1, 1996  A <a@x>', 'Mon Jan 1 1996 <a@x>',
    '1996-01-01  A <a@x>'],
  ['Mon Jan 1 1:2:3 1996  <a@x> x', 'Mon Jan 1 12:00 1996  A <a@x>', 'Mon, 1 Jan 1996 12:00:00 +0000  A <a@x>'],
  ['Ex (0:2-0)  a\tB;', 'ex (2_1) sid; x', 'ex (2-) sid;', 'ex (2 1) sid;', ' ex (2) sid; urgency=low', ' --', ' -- x'],
  ...[`A <a@x> ${DATE}`, `A <a@x>   ${DATE}`, `A<a@x>  ${DATE}`, ` R\udce9  <>  ${DATE} `, `A <a> <b>  ${DATE}`]
    .concat(`A <a@x>  ${DATE} (UTC)`, 'A <a@x>  4  Foo\t2023 2:13:20 -9999', 'A <a@x>  Tue, 14 Nov 23 22:13:20 +0000')
    .map((trailer) => ` -- ${trailer}`),
].flat();

const damagedChangelog = fc
  .record({
    edits: fc.array(fc.tuple(fc.nat(18), fc.nat(1), fc.subarray(ODD_LINES, { maxLength: 2 })), { maxLength: 5 }),
    newline: fc.constantFrom('\n', '\n', '\r\n'),
  })
  .map(({ edits, newline }) => {
    const lines = ['1.0-3', '1.0-2', '1.0-1'].flatMap((version) => changelogEntry(version).split('\n'));
    for (const [at, removed, added] of edits) lines.splice(at, removed, ...added);
    return lines.join(newline);
  });

test('damaged changelogs are read as dpkg reads them', () => {
  const texts = fc.sample(damagedChangelog, { seed: 1, numRuns: 1500 });
  const expected = entriesByDpkg(sandbox(), texts);
  for (const [i, text] of texts.entries()) expect(entriesByUs(text), text).toEqual(expected[i]);
});

test('any bytes survive a round trip', () => {
  const bytes = fc.uint8Array().map((array) => decodeBytes(Buffer.from(array)));
  fc.assert(
    fc.property(fc.constantFrom('', '\ufeff'), damagedChangelog, bytes, (...parts) => {
      const file = encodeBytes(parts.join(''));
      return encodeBytes(formatChangelog(parseChangelog(decodeBytes(file)))).equals(file);
    }),
    { seed: 2, numRuns: 500 },
  );
});

test('the top entry is found behind a byte order mark, a comment or stray text', () => {
  for (const before of ['\ufeff', '# ex (9) sid; urgency=low\n', '\n  stray\n'])
    expect(topEntry(parseChangelog(before + changelogEntry('2') + changelogEntry('1'))).version).toBe('2');
});

test.each(['ex  (2) sid;', ' ex (2) sid;', 'ex (2_1) sid;', 'ex (2) sid', 'ex 2 sid;'])(
  'the entry below the damaged heading "%s" does not pass for the top one',
  (heading) => {
    const changelog = parseChangelog(changelogEntry('2').replace(/.*;/, heading) + changelogEntry('1'));
    expect(() => topEntry(changelog)).toThrow(`does not start with an entry that dpkg can read: ${heading}`);
  },
);

test.each([
  [['1.0-3', '1.0-1', '0.9-1', '1.0-0'], '1.0-1'],
  [['1.0-3', '1.0-1'], '1.0-1'],
  [['1.0~rc-2', '1.0~rc-1'], '1.0~rc-2'],
  [['1.0-3', '0.9-1', '0_1'], '1.0-3'],
  [['1.0-3', 'a2', '1.0-1'], undefined],
  [['1.0-3', '1.0-1', '0_1', '0.9-1'], undefined],
])('the first upload of 1.0 among %j is %s', (versions, expected) => {
  const changelog = parseChangelog(versions.map((version) => changelogEntry(version)).join('\n'));
  expect(firstUploadEntry(changelog, parseVersion('1.0', 'test'))?.version).toBe(expected);
});
