import { expect, test } from 'vitest';
import { ownCommitMark } from '../../src/debian/dgit-marks.ts';
import type { Version } from '../../src/debian/version.ts';
import { readRevision } from '../../src/packaging/revision.ts';
import { countUnlistedCommits } from '../../src/workflows/changelog/unlisted.ts';
import { changelogRepository, changelogTools } from '../support/changelog.ts';
import { gbpRepository } from '../support/gbp-repository.ts';
import { sandbox } from '../support/sandbox.ts';
import { changelogEntry, SourcePackage } from '../support/source-package.ts';

const MESSAGES = [
  ['Fix the frob\n\nWhy.\nCloses: #123, 456\nLP: #99\nThanks: Al\nthanks: Bob for the report'],
  [`A subject of ${'many '.repeat(20)}words`],
  ['Tidy rules\n\nMore words.\n\n  indented\nSigned-off-by: X\nGbp-Dch: full', 'Cy Öther'],
  ['Left out\n\nGit-Dch: Ignore'],
  ['A subject that is long enough to fill up\nmost of the line, in two parts\n\nBody\nCloses: bug#7\nGbp-Dch: Short'],
  ['Go on\n\nin lower case\nFixes: EX-12', 'Cy Öther'],
];

test.each([
  'multimaint-merge = True',
  'multimaint-merge = False\nfull = True\nid-length = 7\nignore-regex = Signed-off|Why\nurgency = low',
  'multimaint = False\nmeta-closes = Fixes\nmeta-closes-bugnum = EX-\\d+\ngit-log = --no-merges --invert-grep --grep=Tidy',
])('the entry is the one that gbp dch writes, with %j', async (conf) => {
  const box = sandbox();
  const ex = changelogRepository(box);
  box.write('home/.gbp.conf', `[dch]\n${conf}\n`);
  for (const [message, author] of MESSAGES) ex.commit(message, author);
  const undated = () => ex.text().replace(/> {2}.*/, '>');
  box.run(['gbp', 'dch', '--ignore-branch'], { cwd: 'ex' });
  const theirs = undated();
  ex.git('restore', '.');
  await ex.run();
  expect(undated()).toBe(theirs);
  expect(box.attempt(['dpkg-parsechangelog', '-SVersion'], { cwd: 'ex' }).output).toBe('1.0-2\n');
  const refs = box.refs('ex');
  expect(await ex.run()).toContain('nothing to do');
  expect(box.refs('ex')).toBe(refs);
});

test('edits by hand neither hide a commit nor have it listed twice', async () => {
  const box = sandbox();
  const ex = changelogRepository(box);
  const count = async () => box.workspace('ex').then(async (it) => countUnlistedCommits(it, await readRevision(it)));
  for (const message of ['First', 'Fix the crash\n\nCloses: #5 (CVE-2024-1)', 'Typed too', 'Use the new helper'])
    ex.commit(message);
  const byHand =
    '  * By hand,  oddly\t\n     spaced. Closes: #5\n  * typed too.\n  * d/rules: use the new helper, at last.\n';
  ex.edit(
    /^/,
    `ex (1.0-2) UNRELEASED; urgency=low\n\n${byHand}\n -- Tester <t@example.org>  Tue, 14 Nov 2023 22:13:20 +0000\n\n`,
  );
  ex.git('commit', '-qam', 'Start an entry');
  ex.edit('at last.\n', 'at last.\n  * Its own words.\n');
  box.commit('ex', 'Bring an item along', { 'debian/along': '' });
  ex.commit('Second');
  expect(await count()).toBe(2);
  const said = await ex.run();
  expect(ex.text()).toContain(`urgency=low\n\n${byHand}  * Its own words.\n  * First\n  * Second\n\n --`);
  expect(said).toMatch(/already:\n.* Fix the crash \(Closes: #5\)\n.* Typed too\n.* Use the new helper\n/);
  expect(said).toMatch(/older than an item written by hand.*\n {2}\w+ First\n/);
  expect(await count()).toBe(0);

  ex.edit('  * First\n  * Second\n', '  * Reworded.\n');
  ex.git('commit', '-qam', 'Reword');
  expect(await ex.run()).toContain('nothing to do');

  // A co-maintainer's commit slides in below the earlier run.
  ex.git('switch', '-qc', 'theirs', 'HEAD~3');
  ex.commit('Theirs');
  ex.git('rebase', '-q', 'theirs', 'main');
  await ex.run();
  expect(ex.items().slice(-3)).toEqual(['  * Its own words.', '  * Reworded.', '  * Theirs']);
  await ex.run({ since: 'theirs' });
  expect(ex.items().slice(-3)).toEqual(['  * Reworded.', '  * Theirs', '  * Second']);
});

test("a merged branch's commits are items; upstream's, the archive's and bookkeeping are not", async () => {
  const box = sandbox();
  const ex = changelogTools(box, gbpRepository(box));
  ex.git('switch', '-qc', 'topic');
  ex.commit('Forked before the release');
  ex.git('switch', '-q', 'master');
  ex.commit('Released');
  await ex.run({ finish: 'release' });
  ex.commit('Slipped in before the tag');
  ex.git('tag', 'debian/1.0-2');
  ex.git('switch', '-qc', 'nmu');
  ex.commit('By the NMUer');
  ex.edit(/^/, `${changelogEntry('1.0-2.1')}\n`);
  ex.git('commit', '-qam', 'Release');
  ex.git('switch', '-q', 'upstream');
  ex.commit("Upstream's work", 'Up', 'NEWS');
  ex.git('tag', 'upstream/1.1_rc1');
  ex.git('switch', '-q', 'master');
  ex.commit(`Commit Debian 3.0 (quilt) metadata\n\n${ownCommitMark('quilt-fixup')}`);
  ex.commit(`Drop old.patch\n\n${ownCommitMark('patches-drop')}`);
  for (const branch of ['topic', 'nmu', 'upstream']) ex.git('merge', '-q', '--no-edit', branch);
  ex.git('switch', '-qc', 'discarded');
  ex.commit('Never taken');
  ex.git('switch', '-q', 'master');
  ex.git('merge', '-q', '--no-edit', '-sours', 'discarded');
  await ex.run();
  expect(ex.heading()).toBe('ex (1.1~rc1-1) UNRELEASED; urgency=medium');
  expect(ex.items().sort()).toEqual([
    '  * Drop old.patch',
    '  * Forked before the release',
    '  * New upstream version 1.1~rc1',
  ]);
});

test("an import's patches are not items, and paths limit the rest", async () => {
  const box = sandbox();
  const patch = '--- a/README\n+++ b/README\n@@ -1 +1 @@\n-An example.\n+Patched.\n';
  const dsc = new SourcePackage().patch('topic/a.patch', patch).write(box, 'pool');
  box.dgit(box.init('ex'), 'import-dsc', box.path(dsc), 'imported');
  const ex = changelogTools(box, 'ex');
  ex.git('switch', '-q', 'imported');
  expect(await ex.run()).toContain('nothing to do');
  ex.commit('Inside');
  ex.commit('Outside', 'Tester', 'NEWS');
  await expect(ex.run({ paths: ['Fix it.'] })).rejects.toThrow('no commit has touched the path Fix it.');
  ex.commit('Stray', 'Tester', 'stray');
  ex.commit(`Move into a patch: Stray\n\n${ownCommitMark('patches-add')}`);
  expect(await ex.run({ paths: ['debian'] })).toContain('other paths: 2');
  expect(ex.items()).toEqual(['  * Inside', '  * Stray']);
  ex.git('reset', '-q', '--hard', 'HEAD^');
  await ex.run();
  expect(ex.items()).toEqual(['  * Inside', '  * Outside', '  * Stray']);
});

test('an entry changes its kind, and an option can be repeated', async () => {
  const ex = changelogRepository(sandbox());
  ex.commit('Fix', 'Cy');
  const security = { kind: 'security', suite: 'bookworm' } as const;
  for (const [upload, heading, first] of [
    [{ kind: 'nmu' }, '(1.0-1.1) UNRELEASED; urgency=medium', 'Non-maintainer upload.'],
    [{ kind: 'team' }, '(1.0-2) UNRELEASED; urgency=medium', 'Team upload.'],
    [security, '(1.0-1+deb12u1) bookworm-security; urgency=high', 'Non-maintainer upload by the Security Team.'],
    [
      { kind: 'backport', suite: 'bookworm' },
      '(1.0-1~bpo12+1) bookworm-backports; urgency=high',
      'Rebuild for bookworm-backports.',
    ],
  ] as const) {
    await ex.run({ upload });
    expect(ex.top().changes).toBe(`ex ${heading}\n\n  * ${first}\n\n  [ Cy ]\n  * Fix`);
    expect(await ex.run({ upload })).toContain('nothing to do');
  }
  const upload = { kind: 'backport', suite: 'bookworm-backports' } as const;
  ex.commit('More', 'Cy');
  await ex.run();
  await ex.run({ finish: 'release' });
  expect([ex.top().version, ex.items().at(-1)]).toEqual(['1.0-1~bpo12+1', '  * More']);
  expect(await ex.run({ upload, finish: 'release' })).toContain('nothing to do');
  ex.commit('After the release');
  await ex.run({ finish: 'release' });
  expect(ex.heading()).toBe('ex (1.0-1~bpo12+2) bookworm-backports; urgency=medium');
  ex.git('tag', 'debian/1.0-1_bpo12+2');
  await ex.run({ upload });
  expect(ex.top().version).toBe('1.0-1~bpo12+3');
});

test('versions are checked against the fetched suites', async () => {
  const box = sandbox();
  const ex = changelogRepository(box, '1.2-3');
  const fetched = (suite: string, version: string) => {
    box.commit('ex', 'Import', { 'debian/changelog': changelogEntry(version, { suite }) });
    ex.git('update-ref', `refs/remotes/dgit/dgit/${suite}`, 'HEAD');
    ex.git('reset', '-q', '--hard', 'HEAD^');
  };
  const heading = async (kind: 'stable' | 'security', suite: string) => {
    const said = await ex.run({ upload: { kind, suite } });
    const result = `${ex.heading()}\n${said}`;
    ex.git('reset', '-q', '--hard', 'HEAD^');
    return result;
  };
  fetched('sid', '1.2-3');
  expect(await heading('stable', 'bookworm')).toMatch(/^ex \(1.2-3\+deb12u1\)[^]*is not below 1.2-3 in sid/);
  fetched('bookworm', '1.0-1');
  expect(await heading('stable', 'bookworm')).toMatch(/^ex \(1.2-3~deb12u1\) bookworm;/);
  fetched('bookworm-security', '1.2-3+deb12u1');
  expect(await heading('stable', 'bookworm')).toMatch(
    /^ex \(1.2-3\+deb12u2\)[^]*has 1.2-3\+deb12u1, which this changelog lacks/,
  );
  fetched('bookworm', '1.3-1');
  await expect(heading('security', 'bookworm')).rejects.toThrow('1.2-3+deb12u2 is not above 1.3-1');
  fetched('noble', '1.2-3');
  expect(await heading('security', 'jammy')).toMatch(/^ex \(1.2-3ubuntu0.22.04.1\) jammy-security;/);
  for (const [version, fault] of [
    ['1.2-3', 'released already'],
    ['1.1-1', 'is not above'],
    ['2', 'no Debian revision'],
  ])
    await expect(ex.run({ newVersion: version as Version })).rejects.toThrow(fault);
});

test('snapshots rise, and a release ends them, in a native package with CRLF', async () => {
  const box = sandbox();
  const ex = changelogRepository(box, '1.0');
  ex.edit(/\n/g, '\r\n');
  ex.git('commit', '-qam', 'CRLF');
  const old = ex.text();
  await ex.run({ finish: 'snapshot' });
  expect(await ex.run({ finish: 'snapshot' })).toContain('nothing to do');
  ex.commit('One');
  const head = ex.git('rev-parse', 'HEAD');
  await ex.run({ finish: 'snapshot' });
  expect(ex.top().version).toBe(`1.1~2.gbp${head.slice(0, 6)}`);
  expect(ex.items()).toEqual([`  ** SNAPSHOT build @${head} **`, '', '  * One']);
  await ex.run({ finish: 'release', suite: 'noble' });
  expect(ex.top().changes).toBe('ex (1.0ubuntu1) noble; urgency=medium\n\n  * One');
  expect(ex.text()).toBe(ex.top().text.replace(/\r?\n/g, '\r\n') + old);
});

test('gbp.conf runs nothing and writes nothing', async () => {
  const box = sandbox();
  const ex = changelogRepository(box);
  ex.commit(
    '[dch]\npostedit = touch ran\ngit-log = --output=written\ncommit-msg = Log %(version)s\n',
    'Tester',
    'debian/gbp.conf',
  );
  expect(await ex.run()).toMatch(/postedit .* is not run[^]*--output=written, which is passed over/);
  expect([ex.git('status', '--porcelain'), ex.git('log', '-1', '--format=%s')]).toEqual(['', 'Log 1.0-2']);
  box.write('home/.gbp.conf', '[dch]\nignore-regex = (\n');
  await expect(ex.run()).rejects.toThrow('"ignore-regex = (", which is not a valid value');
});

test('a release can be corrected until it is published, and is then followed by another entry', async () => {
  const box = sandbox();
  const ex = changelogRepository(box);
  ex.commit('Fix');
  expect(await ex.run({ finish: 'release', suite: 'bookworm' })).toContain(
    'dgit changelog --release --stable=bookworm',
  );
  const upload = { kind: 'stable', suite: 'bookworm' } as const;
  await ex.run({ finish: 'release', upload });
  expect(ex.text().match(/^ex .*;/gm)).toEqual(['ex (1.0-1+deb12u1) bookworm;', 'ex (1.0-1) unstable;']);
  ex.git('tag', 'archive/debian/1.0-1+deb12u1');
  await ex.run({ finish: 'release', suite: 'bookworm-security' });
  expect(ex.top().changes).toBe(
    'ex (1.0-1+deb12u2) bookworm-security; urgency=medium\n\n  * Upload to bookworm-security.',
  );

  await ex.run({ increment: true });
  ex.edit('source.\n', 'source.\n  * By hand.\n');
  box.env.DEBFULLNAME = 'Sponsor';
  await ex.run({ finish: 'release' });
  expect([ex.top().version, ...ex.items()]).toEqual(['1.0-1+deb12u3', '  [ Tester ]', '  * By hand.']);
});

test('a damaged entry is refused, and not continued in the one below', async () => {
  const box = sandbox();
  const ex = changelogRepository(box);
  const [old, entry] = [ex.text(), changelogEntry('1.0-2', { suite: 'UNRELEASED' })];
  for (const [damaged, fault] of [
    [entry.replace(/ -- .*/, ''), 'the entry for 1.0-2 has no " -- Name'],
    [entry.replaceAll('\n', '\r'), 'debian/changelog has lines that end in CR alone'],
    [entry.replace('UNRELEASED', 'Unreleased'), 'is for "Unreleased"'],
  ]) {
    box.write('ex/debian/changelog', `${damaged}${damaged.includes('\r') ? '' : old}`);
    await expect(ex.run({ finish: 'release' })).rejects.toThrow(fault);
  }
});
