import { expect, test } from 'vitest';
import { parseCommandLine } from '../../src/cli/command-line.ts';

const parse = (line: string) => parseCommandLine(line.split(' '));

test.each([
  ['diff', { stat: false, noApplyPatches: false }, []],
  ['diff --stat 1.0 --no-apply-patches --stat', { stat: true, noApplyPatches: true }, ['1.0']],
  ['archive add d f', { suite: [] }, ['d', 'f']],
  [
    'archive init --suite a d --suite=b=c --distro=x --distro y',
    expect.objectContaining({ suite: ['a', 'b=c'], distro: 'y' }),
    ['d'],
  ],
  ['push', { check: [], noCheck: false }, []],
  ['push --check sid --check= --check=build --no-check', { check: ['', '', 'build'], noCheck: true }, ['sid']],
  ['new -Dp frob t --version 1 -pfrab', { package: 'frab', version: '1' }, ['t']],
  ['new --suite -n --binaryspec -- -- --version', { suite: '-n', binaryspec: '--' }, ['--version']],
  ['new -k --version t', {}, ['t']],
  ['download-unfetched-origs --write-sha256sums=f', { writeSha256sums: 'f' }, []],
])('"%s" gives the command its own options', (line, own, operands) => {
  expect(parse(line).own).toEqual(own);
  expect(parse(line).operands).toEqual(operands);
});

test("a command's own option hides the shared one of that name, but only after the command", () => {
  const { own, options } = parse('-p shared new t -p own --version=1');
  expect(own).toEqual({ package: 'own', version: '1' });
  expect(options).toMatchObject({ package: 'shared', version: false });
});

test('rpush gets the words as typed, to forward them', () =>
  expect(parse('-D rpush --check h:d -k KEY --check=build sid -nN').words).toEqual({
    before: ['-D'],
    after: ['--check', '-k', 'KEY', '--check=build', '-nN'],
  }));

test.each([
  ['status --json=yes', '--json takes no value', ''],
  ['status --json=', '--json takes no value', ''],
  ['status --jsno', 'unknown option --jsno', 'Did you mean --json? '],
  ['--json status', 'unknown option --json', ''],
  ['check --out', '--out needs a value like DIR, not ""', ''],
  ['check --out= x', '--out needs a value like DIR, not ""', ''],
  ['check --arch=A --arch=all', '--arch needs a value like ARCH, not "A"', ''],
  [
    'check --format jsno',
    '--format cannot be "jsno"; it is one of: summary json sarif firehose',
    'Did you mean json? ',
  ],
])('"%s" is a usage error', (line, message, suggested) => {
  expect(() => parse(line)).toThrow(
    expect.objectContaining({ kind: 'usage', message, hint: `${suggested}See: dgit --help` }),
  );
});
