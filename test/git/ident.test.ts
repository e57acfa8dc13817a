import fc from 'fast-check';
import { expect, test } from 'vitest';
import { identFormatter, normaliseDate, parseCommonDate } from '../../src/git/ident.ts';
import { sandbox } from '../support/sandbox.ts';

const dates = fc
  .record({
    shape: fc.nat(3),
    weekday: fc.constantFrom('', 'Mon, ', 'Sat ', 'Thursday, '),
    day: fc.constantFrom('1', '01', '9', '12', '13', '29', '31'),
    month: fc.constantFrom('Jan', 'feb', 'March', 'May', 'Sept', 'DEC'),
    monthNumber: fc.constantFrom('01', '02', '12'),
    year: fc.constantFrom('1971', '1999', '2000', '2024', '2038', '2099'),
    time: fc.constantFrom('00:00:00', '9:05', '09:05:07', '23:59:59'),
    zone: fc.constantFrom(
      '',
      ' +0000',
      ' -0000',
      ' +0530',
      '-0800',
      ' -03:30',
      ' +1400',
      ' +0100 (CET)',
      ' -0700 (PDT)',
      ' +0000 (BST)',
      ' UTC',
      ' GMT',
      'Z',
    ),
  })
  .map(
    ({ shape, weekday, day, month, monthNumber, year, time, zone }) =>
      [
        `${weekday}${day} ${month} ${year} ${time}${zone}`,
        `${weekday}${month} ${day} ${time} ${year}${zone}`,
        `${year}-${monthNumber}-${day}${weekday ? ' ' : 'T'}${time}${zone}`,
        weekday ? `${weekday}${day} ${month} ${year}` : `${year}-${monthNumber}-${day}`,
      ][shape],
  );

test('the common shapes of date are read as git reads them', () => {
  const box = sandbox();
  fc.assert(
    fc.property(dates, (date) => {
      const { status, stdout } = box.attempt(['git', 'var', 'GIT_AUTHOR_IDENT'], { env: { GIT_AUTHOR_DATE: date } });
      expect(parseCommonDate(date)).toBe(status === 0 ? stdout.trim().split('> ')[1] : 'refused');
    }),
    { seed: 1, numRuns: Number(process.env.PROPERTY_RUNS ?? 300), unbiased: true },
  );
});

test("other dates go to git, and the machine's zone has no part in them", async () => {
  const box = sandbox();
  box.env.TZ = 'JST-9';
  expect(await normaliseDate(box.programs(), '2015/02/11 10:20:30')).toBe('1423650030 +0000');
  expect(await normaliseDate(box.programs(), 'Wed Feb 11 10:20:30 CET 2015')).toBe('1423646430 +0100');
  expect(await normaliseDate(box.programs(), 'last week')).toBeUndefined();
});

test('names and addresses are trimmed as the installed git trims them', async () => {
  const box = sandbox();
  const format = identFormatter(box.programs());
  for (const [name, email] of [
    ['"Q, <R>."', ' q@example.org;'],
    ['...', 'q@example.org'],
    ['.A', 'q@example.org.'],
    [';', 'q'],
  ]) {
    const env = { GIT_AUTHOR_NAME: name, GIT_AUTHOR_EMAIL: email, GIT_AUTHOR_DATE: '@1 -0000' };
    const expected = box.attempt(['git', 'var', 'GIT_AUTHOR_IDENT'], { env }).stdout.trim() || undefined;
    expect(await format({ name, email, date: '1 -0000' })).toBe(expected);
  }
  expect(await format({ name: '"Q, <R>"', email: ' q@example.org;', date: '1 -0000' })).toBe(
    'Q, R <q@example.org> 1 +0000',
  );
});
