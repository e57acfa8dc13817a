import { expect, test } from 'vitest';
import { readReleaseTables } from '../../src/config/suites.ts';
import { stateByChangelog, stateByIndexes } from '../../src/workflows/archive/compare/state.ts';

const conventions = { ownSuites: ['acme'], tables: readReleaseTables() };

// Our changelog has the newest first. An entry is for unstable, unless a suite follows its version.
test.each([
  ['1.0-1', '1.0-2', 'behind'],
  ['1.0-2 1.0-1', '1.0-1', 'ahead'],
  ['1.0-10 1.0-1', '1.0-1', 'ahead'],
  ['1.0-1.1 1.0-1', '1.0-1', 'ahead'],
  ['1.0.1 1.0', '1.0', 'ahead'],
  ['1.0+ds-1 1.0', '1.0', 'ahead'],
  ['1.0+acme1 1.0', '1.0', 'changed'],
  ['1.0-1+acme1 1.0-1', '1.0-1', 'changed'],
  ['1.0-1+acme1 1.0-1', '1.0-1.1', 'behind'],
  ['1.0-2+acme1 1.0-2 1.0-1', '1.0-1', 'ahead'],
  ['1.0-1+b1 1.0-1', '1.0-1', 'changed'],
  ['1.0-1+b1 1.0-1', '1.0-1+acme1', 'behind'],
  ['1.0-1ubuntu2 1.0-1ubuntu1 1.0-1', '1.0-1', 'changed'],
  ['1.0-1build1 1.0-1', '1.0-1', 'changed'],
  // Ours sorts below the version that it has.
  ['1.1-1~bpo12+1 1.1-1 1.0-1', '1.1-1', 'changed'],
  ['1.1-1~bpo12+1 1.1-1 1.0-1', '1.1-2', 'behind'],
  ['1.1-1~bpo12+1 1.1-1 1.0-1', '1.0-1+deb12u1', 'ahead'],
  ['1.1-1~acme1 1.0-1', '1.1-1', 'behind'],
  // Ours sorts above a version that it lacks.
  ['1.0-1+zed1 1.0-1', '1.0-1+deb12u1', 'behind'],
  ['1.0-1+deb12u1+zed1 1.0-1+deb12u1 1.0-1', '1.0-1+deb12u1', 'changed'],
  ['1.1-1+acme1 1.0-1', '1.1-1', 'behind'],
  ['1.1-0ubuntu1 1.0-1', '1.0-2', 'behind'],
  ['1.1-0ubuntu1 1.0-1', '1.0-1', 'ahead'],
  ['2.0-1/acme 1.0-1', '1.5-1', 'behind'],
  ['1:1.0-1+acme1 1.0-1', '1.1-1', 'behind'],
  ['1:1.0-1/acme 1.0-1', '1.1-1', 'behind'],
  ['1:1.0-1+acme1 1.0-1', '1.0-1', 'changed'],
  ['2.0-1+acme1 2.0-1', '1:1.0-1', 'behind'],
  // A later version of the parent's own is no work of ours.
  ['2.0-1 1.0-1', '1.0-1+deb12u1', 'ahead'],
  ['1.0-1+deb12u1 1.0-1', '1.0-1+deb11u1', 'ahead'],
  ['1.0-1+deb12u1 1.0-1', '1.0-1+deb12u2', 'behind'],
  ['1.0-1ubuntu2+acme1 1.0-1ubuntu2 1.0-1', '1.0-1ubuntu0.1', 'ahead'],
  // Two suites of one derivative.
  ['1.0-1+acme2 1.0-1+acme1 1.0-1', '1.0-1+acme1', 'ahead'],
  ['1.0-1+acme1 1.0-1', '1.0-1+acme2', 'behind'],
  ['1.1-1+acme1 1.1-1 1.0-1', '1.0-1+acme2', 'ahead'],
  // Packaged here first.
  ['1.0-1+acme1', '1.0-1', 'behind'],
  ['2.0-1+acme1', '1.0-1', 'ahead'],
  ['2.0-1/acme', '1.0-1', 'ahead'],
])('%s against %s is %s', (changelog, theirs, state) => {
  const entries = changelog
    .split(' ')
    .map((word) => word.split('/'))
    .map(([version, distribution = 'unstable']) => ({ version, distribution }));
  expect(stateByChangelog(entries[0].version, theirs, entries, conventions)).toBe(state);
});

test('one version is the same package only if its files are, whatever its .dsc', () => {
  const listed = (dsc: string, checksums: object, ...more: object[]) => ({
    version: '1.0',
    files: [{ name: 'ex_1.0.dsc', checksums: { sha256: dsc } }, { name: 'ex_1.0.tar.gz', checksums }, ...more],
  });
  const ours = listed('signed', { sha256: 'a', md5: 'm' });
  expect(stateByIndexes(ours, listed('unsigned', { sha256: 'a' }))).toBe('same');
  expect(stateByIndexes(ours, listed('signed', { sha256: 'b', md5: 'm' }))).toBe('changed');
  expect(stateByIndexes(ours, listed('signed', { sha1: 's' }))).toBe('changed');
  expect(stateByIndexes(ours, listed('signed', { sha256: 'a' }, { name: 'more', checksums: {} }))).toBe('changed');
});
