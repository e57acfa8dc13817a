import { expect, test } from 'vitest';
import { parseBuildType } from '../../src/build/build-type.ts';

test.each([
  [[], true, '-b'],
  [['-F'], true, '-b'],
  [['-g'], true, '-A'],
  [['-G'], true, '-B'],
  [['-S'], true, undefined],
  [['-S', '-b'], false, '-b'],
  [['-A'], false, '-A'],
  [['--build=full', '-B'], false, '-B'],
  [['-b', '--build=source'], true, undefined],
  [['--build=full'], true, '--build=binary'],
  [['--build=any,source,all'], true, '--build=any,all'],
  [['--build=all'], false, '--build=all'],
])('%j', (args, source, binaryOption) => {
  expect(parseBuildType(['-j2', ...args, '-sa'])).toEqual({ source, binaryOption, rest: ['-j2', '-sa'] });
});

test('an unknown build type is a usage error', () => {
  expect(() => parseBuildType(['--build=sauce'])).toThrow(expect.objectContaining({ kind: 'usage' }));
});
