import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseChangelogDate } from '../../src/debian/changelog-date.ts';
import { parseChangelog, topEntry } from '../../src/debian/changelog.ts';
import { changelogIdentity, importIdentity } from '../../src/debian/identity.ts';
import { sandbox } from '../support/sandbox.ts';
import { DATE } from '../support/source-package.ts';

const signed = (trailer: string) => topEntry(parseChangelog(`ex (1) sid; urgency=low\n\n  * x\n\n -- ${trailer}\n`));

test.each([
  ['Top, Name Jr. <t@x>', 'Top Name Jr. <t@x>'],
  ['A <a@x>, B <b@x>', 'A <a@x>'],
  ['"Q, R." <q@x>', '"Q, R." <q@x>'],
  [' T  <t,u@x>', 'T  <tu@x>'],
  ['Ren\udce9 <r>', 'Ren\udce9 <r>'],
])('%j is spelled %j, as by dgit', (maintainer, person) => {
  const entry = signed(`${maintainer}  Tuesday,14 november 2023 22:13:20 -0000`);
  const identity = `${person} 1700000000 -0000`;
  expect(changelogIdentity(entry)).toBe(identity);
  expect(importIdentity(entry, 'M <m@x>')).toEqual({ identity, mended: false });
});

test.each([
  [`A<a@x>  ${DATE}`, 'A <a@x> 1700000000 +0000'],
  [`A (a@x)  ${DATE}`, 'A <a@x> 1700000000 +0000'],
  [`a@x  ${DATE}`, 'a@x <a@x> 1700000000 +0000'],
  [`A <a at x>  ${DATE}`, 'A <a.at.x> 1700000000 +0000'],
  [`A <a@x><b>  ${DATE}`, 'A <a@x> 1700000000 +0000'],
  [`A <>  ${DATE}`, 'A <unknown> 1700000000 +0000'],
  [`Nobody  ${DATE}`, 'M <m@x> 1700000000 +0000'],
  ['A <a@x>  Die, 14 Nov 2023 23:13:20 +0100', 'A <a@x> 1700000000 +0100'],
  ['A <a@x>  Tue, 14 Nov 23 23:13:20 +100 (CET)', 'A <a@x> 1700000000 +0100'],
  ['A <a@x>  Tue Nov 14 22:13:20 GMT 2023', 'A <a@x> 1700000000 +0000'],
  ['A <a@x>  2023-11-14 21:13:20 -01:00', 'A <a@x> 1700000000 -0100'],
  ['A <a@x>  Tue, 14 Nov 2023 22:13:20 +9999', 'A <a@x> 1700000000 +0000'],
  ['A <a@x>  Tue, 31 Nov 2023 22:13:20 +0000', 'A <a@x> 0 +0000'],
  ['A <a@x>  Tue, 14 Nov 1969 22:13:20 +0000', 'A <a@x> 0 +0000'],
  ['', 'M <m@x> 0 +0000'],
])('the trailer %j is refused for an upload and mended for an import', (trailer, identity) => {
  expect(() => changelogIdentity(signed(trailer))).toThrow('debian/changelog: the entry for 1 has');
  expect(importIdentity(signed(trailer), 'M <m@x>')).toEqual({ identity, mended: true });
});

test('dates are those of GNU date', () => {
  const digits = (max: number, width = 2) => fc.nat(max).map((n) => String(n).padStart(width, '0'));
  const dates = fc.sample(
    fc
      .tuple(
        fc.constantFrom('', 'Mon, ', 'tues,', 'Wednes, ', 'THUR,  ', 'Thurs, ', 'Saturday, ', 'Mo, ', 'Satur, '),
        digits(32, 1),
        fc.constantFrom(' Jan ', ' feb ', '  Sept\t', ' JUNE ', ' December ', ' May ', ' Okt ', ' Janu '),
        fc.constantFrom('0097 ', '1969 ', '1970 ', '1996 ', '2023 ', '2100 ', '9999 '),
        fc.tuple(digits(24, 1), digits(60), digits(60)).map((parts) => parts.join(':')),
        fc.constantFrom(' +0000', ' -0000', '  +0530', ' -1100', ' +0099', ' -0001', ' +2400', ' +2401'),
      )
      .map((parts) => parts.join('')),
    { seed: 3, numRuns: 2000 },
  );
  // A date that is refused prints nothing, so a known one follows each.
  const input = dates.map((date) => `${date}\n@-1\n`).join('');
  const answers = sandbox().attempt(['date', '-f', '-', '+%s'], { input }).stdout.split(/^-1\n/m);
  const expected = dates.map((date, i) =>
    /^\d/.test(answers[i]) ? `${answers[i].trim()} ${date.slice(-5)}` : undefined,
  );
  expect(expected.filter(Boolean).length).toBeGreaterThan(300);
  expect(dates.map(parseChangelogDate)).toEqual(expected);
});

test('git fsck accepts every identity made for an import', () => {
  const box = sandbox();
  const junk = fc.string({
    unit: fc.constantFrom(...'<>,"@ \t\r\0a(\udce9'.split(''), ' <a@x>', `  ${DATE}`, '99999', ' Jan '),
  });
  const identities = fc
    .sample(fc.tuple(junk, junk), { seed: 4, numRuns: 400 })
    .map(([trailer, fallback]) => importIdentity(signed(trailer), fallback.replace('a', '\n')).identity);
  const tree = box.git(box.init('r'), 'write-tree');
  const paths = [...new Set(identities)].map((identity, i) =>
    box.write(`c/${i}`, `tree ${tree}\nauthor ${identity}\ncommitter ${identity}\n\nx\n`),
  );
  box.git('r', 'hash-object', '-w', '-t', 'commit', ...paths);
  expect(box.attempt(['git', 'fsck', '--strict', '--no-dangling'], { cwd: 'r' }).status).toBe(0);
});

test.each([
  ['CR alone', (text: string) => text.replaceAll('\n', '\r')],
  ['no-break space', (text: string) => text.replace('>  ', '>\u00a0 ')],
])('a trailer that only looks right is explained: %s', (cause, spoil) => {
  const changelog = parseChangelog(spoil(signed(`T <t@x>  ${DATE}`).text));
  expect(() => changelogIdentity(topEntry(changelog))).toThrow(cause);
});
