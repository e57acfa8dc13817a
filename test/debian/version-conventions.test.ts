import { expect, test } from 'vitest';
import { nextVersion, renumber, type UploadKind } from '../../src/debian/version-conventions.ts';
import type { Version } from '../../src/debian/version.ts';
import { readReleaseTables } from '../../src/config/suites.ts';
import { targetOf } from '../../src/workflows/changelog/target.ts';
import { sandbox } from '../support/sandbox.ts';
import { changelogEntry } from '../support/source-package.ts';

const tables = readReleaseTables(undefined, new Date('2024-01-01'));
const [bookworm, jammy] = [tables.find('bookworm')!, tables.find('jammy')!];
const KINDS: Record<string, UploadKind> = {
  debian: { kind: 'maintainer', vendor: 'debian' },
  ubuntu: { kind: 'maintainer', vendor: 'ubuntu' },
  nmu: { kind: 'nmu' },
  '+x': { kind: 'local', suffix: '+x' },
  '~ppa': { kind: 'local', suffix: '~ppa' },
  bpo: { kind: 'backport', release: bookworm },
  stable: { kind: 'stable', release: bookworm },
  whole: { kind: 'stable', release: bookworm, isFromLaterSuite: true },
  'ubuntu-bpo': { kind: 'backport', release: jammy },
  sru: { kind: 'stable', release: jammy },
  'sru-shared': { kind: 'stable', release: jammy, isShared: true },
  'sru-whole': { kind: 'stable', release: jammy, isFromLaterSuite: true },
};
const rows = (text: string) =>
  text
    .trim()
    .split(/\s*[\n|]\s*/)
    .map((row) => row.split(' ') as [string, ...Version[]]);

test.each(
  rows(`
    debian 1.0-1 1.0-2 | debian 1.0-1.1 1.0-2 | debian 1.0-0.1 1.0-1 | debian 1.09 1.10 | debian 1.0+nmu1 1.1
    debian 2:1.0-9 2:1.0-10 | debian 1.0-1+deb12u1 1.0-1+deb12u2 | debian 1.0-a 1.0-a1 | nmu 1.0-1+deb12u1 1.0-1+deb12u2
    nmu 1.0-1 1.0-1.1 | nmu 1.0-1.1 1.0-1.2 | nmu 1.0 1.0+nmu1 | nmu 1.0+nmu1 1.0+nmu2
    bpo 1.0-1 1.0-1~bpo12+1 | bpo 1.0-1~bpo12+1 1.0-1~bpo12+2 | bpo 1.0-1~bpo13+2 1.0-1~bpo12+1 | bpo 1.0 1.0~bpo12+1
    stable 1.0-1 1.0-1+deb12u1 | stable 1.0-1+deb12u9 1.0-1+deb12u10 | stable 1.0 1.0+deb12u1
    stable 1.2-3~deb12u1 1.2-3~deb12u2 | stable 1.0-1~bpo12+1 1.0-1~deb12u1 | whole 1.2-3 1.2-3~deb12u1
    +x 1.0-1 1.0-1+x1 | +x 1.0-1+x1 1.0-1+x2 | ~ppa 2.0-2ubuntu1 2.0-2ubuntu1~ppa1
    ubuntu 2.0-2 2.0-2ubuntu1 | ubuntu 2.0-2build1 2.0-2ubuntu1 | ubuntu 2.0-2ubuntu1 2.0-2ubuntu2 | ubuntu 2.0 2.0ubuntu1
    sru 2.0-2 2.0-2ubuntu0.1 | sru 2.0-2build1 2.0-2ubuntu0.1 | sru 2.0-2ubuntu2 2.0-2ubuntu2.1
    sru 2.0-2ubuntu2.1 2.0-2ubuntu2.2 | sru 2.0-2ubuntu0.22.04.1 2.0-2ubuntu0.22.04.2
    sru 2.0-2ubuntu0.24.04.3 2.0-2ubuntu0.22.04.1 | sru-shared 2.0-2 2.0-2ubuntu0.22.04.1
    sru-whole 3.1-1ubuntu2 3.1-1ubuntu2~22.04.1 | sru 3.1-1ubuntu2~22.04.1 3.1-1ubuntu2~22.04.2
    ubuntu-bpo 3.1-1 3.1-1~bpo22.04.1 | ubuntu-bpo 3.1-1~bpo22.04.1 3.1-1~bpo22.04.2`),
)('%s: %s is followed by %s', (kind, previous, wanted) => {
  expect(nextVersion(previous, KINDS[kind])).toBe(wanted);
});

test.each(
  rows(`
    nmu 1.0-1 1.0-2 1.0-1.1 | nmu 1.0-1 1.1-1 1.1-0.1 | nmu 1.0 1.1 1.0+nmu1 | debian 1.0-1 1.0-1.1 1.0-2
    debian 1.0-1 1.1-0.1 1.1-1 | debian 1.0-1 1.0-5 1.0-5 | ubuntu 2.0-2 3.1-1 3.1-0ubuntu1
    bpo 1.0-1 1.0-2 1.0-1~bpo12+1 | bpo 1.0-1 1:1.1-1 1:1.1-1~bpo12+1
    stable 1.0-1 1.0-2 1.0-1+deb12u1 | stable 1.0-1 1.2-1 1.2-0+deb12u1 | stable 1.0-1 1.0-1+deb13u1 1.0-1+deb12u1
    sru 2.0-2 3.1-1 3.1-0ubuntu0.22.04.1 | sru 2.0-2 2.0-2ubuntu1 2.0-2ubuntu0.1
    +x 1.0-1 1.0-2 1.0-1+x1 | +x 1.0-1 1.1-1 1.1-1+x1 | ~ppa 2.0-2 2.0-2ubuntu1 2.0-2ubuntu1~ppa1`),
)('%s: after %s, the unreleased %s becomes %s, and stays so', (kind, previous, planned, wanted) => {
  expect(renumber(planned, previous, KINDS[kind])).toBe(wanted);
  expect(renumber(wanted, previous, KINDS[kind])).toBe(wanted);
});

test('dch gives the same versions', () => {
  const box = sandbox();
  for (const [kind, previous, ...options] of rows(`
    debian 1.0-1.1 --team | nmu 1.0-1.1 --nmu | nmu 1.0 --nmu | +x 1.0-1+x1 --local=+x
    bpo 1.0-1 --bpo | stable 1.0-1 --stable | ubuntu 2.0-2build1 -i --vendor=Ubuntu`)) {
    box.write('debian/changelog', changelogEntry(previous));
    box.run(['dch', '--no-conf', '--vendor=Debian', ...options, 'Change.']);
    // dch has its own release's number built in.
    const version = /\((.*)\)/.exec(box.read('debian/changelog'))![1].replace(/(?<=bpo|deb)\d+/, '12');
    expect(nextVersion(previous, KINDS[kind])).toBe(version);
  }
});

test('suites are found by name, alias and pocket, or refused', () => {
  const suite = (kind: 'backport' | 'stable' | 'security', name: string, vendor: 'debian' | 'ubuntu' = 'debian') =>
    targetOf({ kind, suite: name }, tables, vendor).suite;
  expect(suite('backport', 'stable')).toBe('bookworm-backports');
  expect(suite('backport', 'oldstable-backports-sloppy')).toBe('bullseye-backports-sloppy');
  expect(suite('stable', 'testing-proposed-updates')).toBe('trixie');
  expect(suite('stable', 'jammy-proposed')).toBe('jammy');
  expect(suite('stable', 'devel', 'ubuntu')).toBe('noble');
  expect(suite('security', 'oldoldstable-security')).toBe('buster-security');
  expect(() => suite('stable', 'unstable')).toThrow('unstable is not a numbered release');
  expect(() => suite('stable', 'bookwork')).toThrow('does not know the suite bookwork');
  expect(() => suite('stable', 'bookworm-security')).toThrow('no suite for --stable');
  expect(() => targetOf({ kind: 'stable', suite: 'bookworm' }, readReleaseTables('/nonexistent'), 'debian')).toThrow(
    'tables are not installed',
  );
});
