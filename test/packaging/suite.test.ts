import { expect, test } from 'vitest';
import type { FetchedSuite } from '../../src/archive/last-fetched.ts';
import { noteCanonicalSuite } from '../../src/archive/suite-names.ts';
import { parseChangelog } from '../../src/debian/changelog.ts';
import { branchRef } from '../../src/git/refs.ts';
import { workingSuite } from '../../src/packaging/suite.ts';
import { sandbox } from '../support/sandbox.ts';
import { changelogEntry } from '../support/source-package.ts';

/** From words such as `1.0-2:unstable`, the newest first. */
const changelogOf = (entries: string) =>
  parseChangelog(
    entries
      .split(' ')
      .map((word) => changelogEntry(word.split(':')[0], { suite: word.split(':')[1] }))
      .join('\n'),
  );
const OLD = '1.0-1:unstable';
const ARCHIVE = { sid: `1.0-2:unstable ${OLD}`, bookworm: OLD, acme: '1.0-1:prod' };

test.each([
  // The branch, its changelog, the fetched suites, and the suite with a + if it is among them.
  ['debian/bookworm', `1.0-1+deb12u1:bookworm ${OLD}`, 'sid', 'bookworm'],
  ['debian/bookworm', `1.0-1+deb12u1:bookworm ${OLD}`, 'sid bookworm', 'bookworm+'],
  ['debian/bookworm', `1.0-1+deb12u1:UNRELEASED ${OLD}`, 'sid', 'bookworm'],
  ['backport', `1.0-2~bpo12+1:UNRELEASED ${ARCHIVE.sid}`, 'sid bookworm', 'bookworm-backports'],
  ['master', ARCHIVE.sid, 'bookworm', 'unstable'],
  ['master', `1.0-3:UNRELEASED ${ARCHIVE.sid}`, 'bookworm sid', 'sid+'],
  ['dgit/sid', `1.1-1:experimental ${ARCHIVE.sid}`, 'sid', 'experimental'],
  ['dgit/bookworm', `1.0-1.1:UNRELEASED ${OLD}`, 'sid bookworm', 'bookworm+'],
  ['fix', `1.0-1.1:UNRELEASED ${OLD}`, 'bookworm', 'bookworm+'],
  ['master', '1.0-2:prod', 'acme', 'acme+'],
  ['master', '1.0-2:live', 'acme', 'acme+'],
  ['master', '1.0-2:staging', 'acme', 'staging'],
])('on %s, with %s, and %s fetched, the suite is %s', async (branch, entries, names, expected) => {
  const box = sandbox();
  const repository = await box.repository(box.init('ex'));
  noteCanonicalSuite(repository, 'live', 'acme');
  const all = names.split(' ').map((suite) => {
    const changelog = changelogOf(ARCHIVE[suite as keyof typeof ARCHIVE]);
    return { suite, changelog, entry: changelog.entries[0] } as FetchedSuite;
  });
  const { name, fetched } = workingSuite(repository, all, changelogOf(entries), branchRef(branch));
  expect(name + (fetched ? '+' : '')).toBe(expected);
});
