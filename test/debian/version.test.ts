import fc from 'fast-check';
import { expect, test } from 'vitest';
import { archiveTagName, mangleVersion } from '../../src/debian/dep14.ts';
import { compareVersions, isVersion, parseVersion, withoutEpoch, withoutRevision } from '../../src/debian/version.ts';
import { sandbox } from '../support/sandbox.ts';

const v = (text: string) => parseVersion(text, 'test');

test('versions are ordered as dpkg orders them', () => {
  const piece = fc.constantFrom(...'0019.+~~-aZ'.split(''), '00', '10');
  const ending = fc.string({ unit: piece, maxLength: 4 });
  const epoch = fc.constantFrom('', '', '', '0:', '1:', '01:');
  const pairs = fc.sample(
    fc
      .tuple(epoch, epoch, ending, ending, ending)
      .map(([left, right, shared, a, b]) => [`${left}1${shared}${a}`, `${right}1${shared}${b}`])
      .filter((pair) => pair.every(isVersion)),
    { seed: 5, numRuns: 5000 },
  );
  const input = pairs.map((pair) => `${pair.join(' ')}\n`).join('');
  const answers = sandbox().run(['perl', '-MDpkg::Version', '-lane', 'print version_compare($F[0], $F[1])'], { input });
  expect(pairs.map(([a, b]) => String(compareVersions(v(a), v(b))))).toEqual(answers.split('\n'));
});

// dpkg's Perl library, which the test above can ask in one process, rounds such numbers.
test('numbers of any length are ordered as by dpkg itself', () => {
  const [older, newer] = ['1.18446744073709551616', '1.18446744073709551617'];
  sandbox().run(['dpkg', '--compare-versions', older, 'lt', newer]);
  expect(compareVersions(v(older), v(newer))).toBe(-1);
});

test.each(['', '1.0-', '-1', '1:', ':1', 'a:1', '1.0_1', '1 0', '1.0\n', '1/0'])('%j is no version', (text) => {
  expect(() => v(text)).toThrow('is not a Debian version');
});

test('the parts of a version', () => {
  expect(withoutEpoch(v('2:1:0-a-1'))).toBe('1:0-a-1');
  expect(withoutRevision(v('2:1.0-a-1'))).toBe('2:1.0-a');
  expect(withoutRevision(v('1.0'))).toBe('1.0');
});

test('any version can name a tag', () => {
  expect(archiveTagName('debian', v('1:1.0-3~x'))).toBe('archive/debian/1%1.0-3_x');
  expect(['1..2', '1.', '1.lock', '1.locks'].map((text) => mangleVersion(v(text)))).toEqual([
    '1.#.2',
    '1.#',
    '1.#lock',
    '1.locks',
  ]);
});
