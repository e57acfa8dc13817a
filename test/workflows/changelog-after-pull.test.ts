import { expect, test } from 'vitest';
import { changelogRepository, changelogTools } from '../support/changelog.ts';
import { README_PATCH } from '../support/gbp-repository.ts';
import { branchOf, commitSeries, dscOf, LAYOUTS, MAIN, main, mainPatch, TREE } from '../support/pulling.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { changelogEntry, MAINTAINER, release } from '../support/source-package.ts';

const README = { 'readme.patch': README_PATCH };
const FLAGS = 'a\nb\nc\nd\ne\n';
const versionsIn = (changelog: string) => changelog.match(/(?<=^ex \()[^)]+/gm);
const closed = (box: Sandbox, tree = TREE) => box.run(['dpkg-parsechangelog'], { cwd: tree }).match(/^Closes: .*/gm);

test.each(LAYOUTS)(
  'two merges in a row, and then nothing remains, in the layout %s',
  { tags: 'long' },
  async (layout) => {
    const box = sandbox();
    branchOf(box, layout, { versions: ['1.0-1'], debian: { flags: FLAGS } });
    const ex = changelogTools(box, TREE);
    const [five, twenty] = [
      { 'five.patch': mainPatch({ 5: 'five' }) },
      { 'twenty.patch': mainPatch({ 20: 'twenty' }) },
    ];
    commitSeries(box, layout, { ...README, ...five, ...twenty });
    box.commit(TREE, 'Build without the plugin\n\nLP: #7', { 'debian/flags': FLAGS.replace('a', 'no-plugin') });
    box.commit(TREE, 'Harden it\n\nCloses: #8', { 'debian/flags': 'no-plugin\nb\nc\nd\nharden\n' });
    await ex.run({ finish: 'release', suite: 'noble' });
    ex.edit('  * Our work\n', '');
    ex.git('commit', '-qam', 'Reword');
    expect(ex.heading()).toBe('ex (1.0-1ubuntu1) noble; urgency=medium');
    expect(box.read(`${TREE}/debian/control`)).toContain(`.ubuntu.com>\nXSBC-Original-Maintainer: ${MAINTAINER}\n`);
    ex.commit('Add a hook\n\nCloses: #9', 'Tester', 'debian/hook');

    const flags = FLAGS.replace('e', 'harden');
    const upstream = { [MAIN]: main({ 20: 'twenty' }) };
    box.dgit(TREE, 'pull', dscOf(box, { versions: ['1.1-1', '1.0-1'], upstream, debian: { flags } }));
    ex.commit('After the merge', 'Tester', 'debian/later');
    await ex.run();
    expect(ex.top().changes).toBe(`ex (1.1-1ubuntu1) UNRELEASED; urgency=medium

  * Merge from Debian unstable. Remaining changes:
    - debian/flags: Build without the plugin (LP #7)
    - debian/hook: Add a hook (Closes: #9)
    - debian/patches/five.patch: Change line 5
  * Dropped changes:
    - debian/flags: Harden it (Closes #8)
    - debian/patches/twenty.patch: Change line 20
      [Included upstream]
  * After the merge`);
    expect(closed(box)).toEqual(['Closes: 9']);
    const items = ex.items();
    expect(await ex.run()).toContain('nothing to do');
    await ex.run({ finish: 'release' });
    expect([ex.heading(), ex.items()]).toEqual(['ex (1.1-1ubuntu1) noble; urgency=medium', items]);

    const second = { upstream, patches: { ...README, 'theirs.patch': five['five.patch'] } };
    const versions = ['1.1-2', '1.1-1', '1.0-1'];
    box.dgit(TREE, 'pull', dscOf(box, { ...second, versions, debian: { flags } }));
    await ex.run({ finish: 'release' });
    expect(ex.top().changes).toBe(`ex (1.1-2ubuntu1) noble; urgency=medium

  * Merge from Debian unstable. Remaining changes:
    - debian/flags: Build without the plugin (LP #7)
    - debian/hook: Add a hook (Closes #9)
    - debian/later: After the merge
  * Dropped changes:
    - debian/patches/five.patch: Change line 5
      [Included in 1.1-2, as theirs.patch]`);
    expect(closed(box)).toBeNull();

    const all = { flags: flags.replace('a', 'no-plugin'), later: 'After the merge' };
    box.dgit(TREE, 'pull', dscOf(box, { ...second, versions: ['1.1-3', ...versions], debian: all }));
    ex.git('rm', '-q', 'debian/hook');
    ex.git('commit', '-qm', 'Drop the hook');
    const refs = box.refs(TREE);
    expect(await ex.run({ finish: 'release', suite: 'noble' })).toContain("the parent's 1.1-3 can be taken as it is");
    expect(box.refs(TREE)).toBe(refs);
  },
);

/** The commits that a pull leaves where git does the merge, made without any source package. */
function merging(own: string, suite: string, items = '  * Ours.\n', files: Record<string, string> = { ours: '' }) {
  const box = sandbox();
  const base = own.includes('-') ? '1.0-1' : '1.0';
  const ex = changelogRepository(box, base);
  const inDebian = (named: Record<string, string>) =>
    Object.fromEntries(Object.entries(named).map(([name, text]) => [`debian/${name}`, text]));
  const first = ex.text();
  ex.git('branch', 'parent');
  const entry = `${changelogEntry(own, { suite }).replace(/ {2}\* .*\n/, items)}\n`;
  box.commit('ex', 'Ours', inDebian({ ...files, changelog: entry + first }));
  let theirs = '';
  const pull = (version: string, changed: Record<string, string> = {}, isBelow = false) => {
    const before = ex.text();
    ex.git('switch', '-q', 'parent');
    const added = `${changelogEntry(version, { suite: 'unstable' })}\n`;
    theirs = added + theirs;
    box.commit('ex', 'Their release', inDebian({ changelog: theirs + first }));
    box.commit('ex', 'Their fix', inDebian({ theirs: version, ...changed }));
    ex.git('switch', '-q', '-');
    ex.git('merge', '-q', '--no-commit', '-Xours', 'parent');
    box.commit(
      'ex',
      'Merge from sid [dgit]',
      inDebian({ changelog: isBelow ? entry + theirs + first : added + before }),
    );
  };
  return { box, ex, pull };
}

const MERGE = '  * Merge from Debian unstable. Remaining changes:';

test.each([
  ['1.0-1+acme2', 'acme', '1.1-1', {}, '(1.1-1+acme1) acme', MERGE],
  ['1.0+acme1', 'acme', '1.1', {}, '(1.1+acme1) acme', MERGE],
  ['1.0-1+rpt1', 'acme', '1.0-1+deb12u1', {}, '(1.0-1+rpt2) acme', MERGE],
  ['1.2-0ubuntu1', 'noble', '1.1-1', {}, '(1.2-0ubuntu2) noble', MERGE],
  [
    '1.0-1~bpo12+2',
    'bookworm-backports',
    '1.1-1',
    {},
    '(1.1-1~bpo12+1) bookworm-backports',
    '  * Rebuild for bookworm-backports.',
  ],
  ['1.0-1+deb12u1', 'bookworm', '1.1-1', {}, '(1.1-1~deb12u1) bookworm', '  * Rebuild for bookworm.'],
  [
    '1.0-1+deb12u1',
    'bookworm',
    '1.1-1',
    { upload: { kind: 'local', suffix: '+x' }, suite: 'x' },
    '(1.1-1+x1) x',
    MERGE,
  ],
  ['1.0-2', 'UNRELEASED', '1.1-1', { suite: 'noble' }, '(1.1-1ubuntu1) noble', MERGE],
])('%s for %s, with %s pulled and %j, gives %s', async (own, suite, theirs, request, heading, opening) => {
  const { ex, pull } = merging(own, suite);
  pull(theirs, {}, /rpt|^1.2/.test(own));
  await ex.run({ finish: 'release', ...request });
  expect([ex.heading(), ex.items()[0]]).toEqual([`ex ${heading}; urgency=medium`, opening]);
  expect(ex.items().join('\n')).toMatch(/Remaining changes:\n {4}- debian\/ours: /);
  expect(ex.text()).not.toMatch(/UNRELEASED|Their/);
  expect(await ex.run({ finish: 'release', ...request })).toContain('nothing to do');
});

test('items written by hand are carried as far as they are still true', async () => {
  const items = `  * Merge with Debian unstable (LP: #1). Remaining changes:
    - d/flags: link with libfoo-dev (LP: #2)
    - d/flags: use hardening-wrapper. Closes:
      #3
    - SECURITY UPDATE: overflow
      + d/{one,two}: check the length.
  * Dropped changes:
    - d/flags: long gone.
  * Turn the telemetry off.
  * Something vague.
  * Update the Maintainer field.
`;
  const files = { flags: 'libfoo-dev\n\n\nhardening-wrapper\n', one: '1', two: '2', conf: 'telemetry=no\n', x: 'x' };
  const { box, ex, pull } = merging('1.0-1+acme1', 'acme', items, files);
  pull('1.1-1', { flags: 'libfoo-dev\n\n\n' });
  expect(await ex.run()).toMatch(/match no difference from 1.1-1.*:\n {2}Something vague.\nex /);
  expect(ex.top().changes).toBe(`ex (1.1-1+acme1) UNRELEASED; urgency=medium

  * Merge from Debian unstable. Remaining changes:
    - d/flags: use hardening-wrapper. Closes #3
    - SECURITY UPDATE: overflow
      + d/{one,two}: check the length.
    - debian/conf: Turn the telemetry off.
    - debian/x: added.
  * Dropped changes:
    - d/flags: link with libfoo-dev (LP #2)`);
  expect(closed(box, 'ex')).toBeNull();

  // A second pull before the release makes one entry of both.
  ex.commit('Fix it\n\nCloses: #4');
  await ex.run();
  ex.edit('  * Fix it', '  * A remark.\n  * Fix it');
  ex.git('commit', '-qam', 'Remark');
  pull('1.2-1', { conf: files.conf });
  await ex.run({ finish: 'release' });
  expect(ex.top().changes).toBe(`ex (1.2-1+acme1) acme; urgency=medium

  * Merge from Debian unstable. Remaining changes:
    - d/flags: use hardening-wrapper. Closes #3
    - SECURITY UPDATE: overflow
      + d/{one,two}: check the length.
    - debian/x: added.
    - debian/file-1: Fix it (Closes: #4)
  * Dropped changes:
    - d/flags: link with libfoo-dev (LP #2)
    - debian/conf: Turn the telemetry off.
      [Included in 1.2-1]
  * A remark.`);
  expect(versionsIn(ex.text())).toEqual(['1.2-1+acme1', '1.2-1', '1.1-1', '1.0-1+acme1', '1.0-1']);
  expect(closed(box, 'ex')).toEqual(['Closes: 4']);
});

test("a maintainer's pull of an NMU is no merge from a parent, and the unfinished entry goes on above it", async () => {
  const { ex, pull } = merging('1.0-2', 'UNRELEASED');
  ex.commit('Before');
  pull('1.1-0.1');
  ex.commit('After');
  await ex.run();
  expect(ex.top().changes).toBe('ex (1.1-1) UNRELEASED; urgency=medium\n\n  * Ours.\n  * Before\n  * After');
  expect(versionsIn(ex.text())).toEqual(['1.1-1', '1.1-0.1', '1.0-1']);
});

test("Ubuntu's Maintainer goes into the entry's commit, and never over uncommitted work", async () => {
  const box = sandbox();
  const ex = changelogRepository(box);
  const control = box.read('ex/debian/control');
  box.commit('ex', 'Add a template', { 'debian/control.in': `${control}@MORE@\n` });
  box.append('ex/debian/control', '# uncommitted\n');
  await expect(ex.run({ finish: 'release', suite: 'noble' })).rejects.toThrow('debian/control has uncommitted changes');
  ex.git('restore', '.');
  box.dgit('ex', '-dubuntu', 'changelog');
  expect(ex.git('grep', '-l', '^Maintainer: Ubuntu Developers')).toBe('debian/control\ndebian/control.in');
  box.dgit('ex', 'undo');
  expect([box.read('ex/debian/control'), ex.git('status', '--porcelain')]).toEqual([control, '']);
  box.commit('ex', 'Generate it', { 'debian/rules': '# XSBC-Original-Maintainer\n' });
  await ex.run({ finish: 'release', suite: 'noble' });
  expect(box.read('ex/debian/control')).toBe(control);
});

test('a branch that a pull has only moved on to the parent needs no entry', async () => {
  const box = sandbox();
  const ex = changelogRepository(box);
  ex.git('switch', '-qc', 'dgit/noble');
  ex.git('update-ref', 'refs/remotes/dgit/dgit/noble', 'HEAD');
  release(box, 'ex', '1.0-2');
  ex.git('update-ref', 'refs/remotes/dgit/dgit/sid', 'HEAD');
  expect(await ex.run({ finish: 'release' })).toContain("the parent's 1.0-2 can be taken as it is");
  await ex.run({ increment: true });
  expect(ex.heading()).toContain('(1.0-2ubuntu1)');
});

test('an item follows its change from an upstream file into a patch', async () => {
  const files = { 'patches/series': 'readme.patch\n', 'patches/readme.patch': README_PATCH };
  const { ex, pull } = merging('1.0-1+acme1', 'acme', '  * README: Say more (Closes: #1)\n', files);
  pull('1.1-1');
  await ex.run();
  expect(ex.items()).toEqual([MERGE, '    - debian/patches/readme.patch: Say more (Closes #1)']);
});

test("a branch that was cloned from a parent other than Debian does not release to the parent's suite", async () => {
  const { ex, pull } = merging('1.0-1+acme1', 'acme');
  ex.git('switch', '-qc', 'dgit/parents');
  pull('1.1-1', {}, false);
  await ex.run({ finish: 'release' });
  expect(ex.heading()).toBe('ex (1.1-1+acme1) acme; urgency=medium');
});
