import { expect, test } from 'vitest';
import { README_PATCH } from '../support/gbp-repository.ts';
import { expectRecoveryFromEveryKill } from '../support/kill-points.ts';
import {
  branchOf,
  built,
  commitSeries,
  dscOf,
  fates,
  LAYOUTS,
  MAIN,
  main,
  mainPatch,
  packageOf,
  TREE,
} from '../support/pulling.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { changelogEntry, diff, release, UPSTREAM } from '../support/source-package.ts';
import { TestDistro } from '../support/test-distro.ts';

const FIRST = { versions: ['1.0-1'] };
const README = { 'readme.patch': README_PATCH };
const SERIES = 'debian/patches/series';
const versionsIn = (changelog = '') => changelog.match(/(?<=^ex \()[^)]+/gm);
const state = (box: Sandbox) =>
  box.refs(TREE).replace(/.*quilt-cache\n/, '') + box.git(TREE, 'status', '--porcelain', '--branch');
const sh = (box: Sandbox, script: string) => box.run(['sh', '-ec', script], { cwd: TREE });

test.each(LAYOUTS)('in the layout %s, the result is their next release with our changes', (layout) => {
  const box = sandbox();
  const old = {
    ...README,
    'old.patch': mainPatch({ 39: 'old' }),
    'edited.patch': mainPatch({ 32: 'first' }),
    'unwanted.patch': diff('UNWANTED', null, 'Unwanted.\n'),
  };
  branchOf(box, layout, { ...FIRST, patches: old, debian: { postinst: 'Obsolete.\n', both: 'a\nb\nc\nd\n' } });
  commitSeries(
    box,
    layout,
    {
      ...README,
      'old.patch': old['old.patch'],
      'edited.patch': mainPatch({ 32: 'second' }),
      'near.patch': mainPatch({ 5: 'five' }),
      'sent.patch': mainPatch({ 15: 'fifteen' }),
      'upstreamed.patch': mainPatch({ 22: 'upstream' }),
      'fix.patch': diff('OURS', null, 'Ours.\n'),
    },
    { both: 'ours\nb\nc\nd\n', same: 'Same.\n' },
  );
  release(box, TREE, '1.0-1+acme1');
  const upstream = { 22: 'upstream' };
  const theirs = {
    '0001-readme.patch': README_PATCH,
    '0002-edited.patch': old['edited.patch'],
    '0003-unwanted.patch': old['unwanted.patch'],
    'fix.patch': mainPatch({ 7: 'seven' }),
    'theirs.patch': mainPatch({ 15: 'fifteen' }),
    'again.patch': mainPatch({ 15: 'FIFTEEN' }, { 15: 'fifteen' }),
  };
  const debian = { both: 'a\nb\nc\ntheirs\n', same: 'Same.\n' };
  const dsc = dscOf(box, {
    versions: ['1.1-1', '1.0-2', '1.0-1'],
    upstream: { [MAIN]: main(upstream) },
    patches: theirs,
    debian,
  });

  const [before, head] = [state(box), box.git(TREE, 'rev-parse', 'HEAD')];
  const plan = box.dgit(TREE, 'pull', '--dry-run', dsc);
  expect([state(box), box.exists('work/ex_1.1.orig.tar.gz')]).toEqual([before, false]);
  const output = box.dgit(TREE, 'pull', dsc);
  expect(output).toMatch(
    /^base +1.0-1, from the (?:import|tag debian\/1.0-1)[^]*^incoming +1.1-1 for sid[^]*^incoming +1.0-2[^]*upstream release: 1.1/m,
  );
  expect(fates(output)).toEqual([
    'kept edited.patch (the edit of it)',
    'kept unwanted.patch (the removal of it)',
    'refreshed near.patch',
    'taken sent.patch (in theirs.patch)',
    'taken upstreamed.patch (by upstream)',
    'kept fix.patch (now fix-2.patch)',
    'kept both',
    'taken same',
  ]);
  expect(fates(plan)).toEqual(fates(output));

  const [text, series, changelog, ...rest] = built(
    box,
    MAIN,
    SERIES,
    'debian/changelog',
    'debian/both',
    'OURS',
    'UNWANTED',
    'debian/postinst',
    'debian/patches/fix.patch',
  );
  expect(text).toBe(main({ ...upstream, 5: 'five', 7: 'seven', 15: 'FIFTEEN', 32: 'second' }));
  expect(series).toBe(
    '0001-readme.patch\n0002-edited.patch\nfix.patch\ntheirs.patch\nagain.patch\nnear.patch\nfix-2.patch\n',
  );
  expect(versionsIn(changelog)).toEqual(['1.1-1', '1.0-2', '1.0-1+acme1', '1.0-1']);
  expect(rest).toEqual(['ours\nb\nc\ntheirs\n', 'Ours.\n', undefined, undefined, theirs['fix.patch']]);
  box.git(TREE, 'merge-base', '--is-ancestor', head, 'HEAD');
  const onBranch = box.exists(`${TREE}/${MAIN}`) ? box.read(`${TREE}/${MAIN}`) : undefined;
  expect(onBranch).toBe({ applied: text, unapplied: main(upstream), bare: undefined }[layout]);
  const merged = state(box);
  box.dgit(TREE, 'pull', dsc);
  expect(state(box)).toBe(merged);
  box.dgit(TREE, 'undo');
  expect(state(box)).toBe(before);
});

test('a gbp branch takes an upload as gbp import-dsc would, and gbp goes on from it', () => {
  const box = sandbox();
  branchOf(box, 'unapplied', FIRST);
  sh(box, 'pristine-tar commit ../ex_1.0.orig.tar.gz upstream; git clone -q --mirror . ../../gbp/ex/.git');
  const dsc = dscOf(box, { versions: ['1.1-1', '1.0-1'], upstream: { NEWS: 'News.\n' } });
  box.dgit(TREE, 'pull', dsc);
  const script = 'git config core.bare false; git reset -q --hard; gbp import-dsc --pristine-tar "$1"';
  box.run(['sh', '-ec', script, 'sh', dsc], { cwd: 'gbp/ex' });
  const shape = `git for-each-ref --format='%(refname) %(objecttype) %(tree)%(*tree)' refs/tags refs/heads/master refs/heads/upstream
    git log -1 --format='%s %an %at' debian/1.1-1; git rev-parse master^1 upstream^; git ls-tree --name-only pristine-tar
    test "$(git rev-parse master master^2)" = "$(git rev-parse debian/1.1-1^0 upstream/1.1^0)"`;
  expect(sh(box, shape)).toBe(box.run(['sh', '-ec', shape], { cwd: 'gbp/ex' }));
  sh(
    box,
    `rm ../ex_1.1.orig.tar.gz; gbp export-orig --pristine-tar; cmp ../ex_1.1.orig.tar.gz ../../from-1.1-1/*.orig.*; gbp pq import`,
  );
});

test('an NMU comes into a gbp branch that has gone on to another release, with a stray commit and files that no upload has', () => {
  const box = sandbox();
  const unshipped = { '.gitignore': 'tmp\n', 'source/local-options': 'unapply-patches\n' };
  branchOf(box, 'unapplied', { ...FIRST, debian: unshipped });
  const next = packageOf({ versions: ['1.1-1'], upstream: { [MAIN]: main({ 9: 'nine' }) } });
  box.dgit(TREE, 'new-upstream', box.write(`downloads/${next.addOrig()}`, next.files['ex_1.1.orig.tar.gz']));
  box.commit(TREE, 'Mend line 30', { [MAIN]: main({ 9: 'nine', 30: 'thirty' }) });
  const output = box.dgit(
    TREE,
    'pull',
    dscOf(box, { versions: ['1.0-1.1', '1.0-1'], patches: { ...README, 'cve.patch': mainPatch({ 7: 'safe' }) } }),
  );
  expect(fates(output)).toContain('refreshed cve.patch (theirs)');
  expect(sh(box, 'cat src/main.c debian/.gitignore debian/source/local-options')).toBe(
    `${main({ 9: 'nine' })}tmp\nunapply-patches`,
  );
  const [text, changelog] = built(box, MAIN, 'debian/changelog');
  expect([text, versionsIn(changelog)]).toEqual([
    main({ 7: 'safe', 9: 'nine', 30: 'thirty' }),
    ['1.1-1', '1.0-1.1', '1.0-1'],
  ]);
  expect(sh(box, 'git show debian/1.0-1.1:src/main.c')).toBe(main().trimEnd());
});

test.each(['applied', 'unapplied'] as const)(
  'conflicts in the layout %s are resolved with git, or given up',
  (layout) => {
    const box = sandbox();
    branchOf(box, layout, { ...FIRST, debian: { note: 'Base.\n' } });
    commitSeries(
      box,
      layout,
      { ...README, 'ours.patch': mainPatch({ 5: 'ours' }), 'lost.patch': mainPatch({ 20: 'ours' }) },
      { note: 'Ours.\n' },
    );
    const patches = { ...README, 'theirs.patch': mainPatch({ 5: 'theirs', 20: 'theirs' }) };
    const dsc = dscOf(box, { versions: ['1.0-2', '1.0-1'], patches, debian: { note: 'Theirs.\n' } });
    const before = state(box);
    const stops = (...args: string[]) => {
      const { status, output } = box.attemptDgit(TREE, 'pull', ...args);
      expect(status, output).toBe(255);
      return output;
    };
    expect(fates(stops(dsc))).toEqual(['conflicting ours.patch', 'conflicting lost.patch', 'conflicting note']);
    expect(box.read(`${TREE}/debian/note`)).toMatch(/^<{7} HEAD\nOurs.\n={7}\nTheirs.\n>{7} /);
    box.dgit(TREE, 'pull', '--abort');
    expect(state(box)).toBe(before);

    stops(dsc);
    expect(stops('--continue')).toContain('unresolved conflicts in debian/note');
    sh(box, 'echo Both. >debian/note; echo more >>README; git add -u; git gc -q --prune=now');
    sh(box, /To take it back: (.*)/.exec(stops('--continue'))![1]);
    expect(stops('--continue')).toContain('ours.patch conflicts');
    box.write(`${TREE}/${MAIN}`, main({ 5: 'both', 20: 'theirs' }));
    sh(box, 'git add -u');
    expect(stops('--continue')).toContain('To drop your change instead: git reset --hard && dgit pull --continue');
    sh(box, 'git reset -q --hard');
    expect(fates(box.dgit(TREE, 'pull', '--continue'))).toEqual([
      'refreshed ours.patch',
      'dropped lost.patch',
      'kept note',
    ]);
    expect(built(box, MAIN, SERIES, 'debian/note')).toEqual([
      main({ 5: 'both', 20: 'theirs' }),
      'readme.patch\ntheirs.patch\nours.patch\n',
      'Both.\n',
    ]);
    box.dgit(TREE, 'undo');
    expect(state(box)).toBe(before);
  },
);

test('with no base it stops, and takes one that is named or at hand', () => {
  const box = sandbox();
  const base = { versions: ['1.0-2', '1.0-1'], debian: { gone: 'Gone.\n' } };
  branchOf(box, 'unapplied', FIRST);
  const commit = box.commit(TREE, 'Release, with no tag', {
    'debian/changelog': packageOf(base).debian.changelog,
    'debian/gone': 'Gone.\n',
  });
  box.commit(TREE, 'Ours', { 'debian/ours': 'Ours.\n' });
  const dsc = dscOf(box, { versions: ['1.0-3', '1.0-2', '1.0-1'] });
  const before = state(box);
  expect(box.attemptDgit(TREE, 'pull', dsc).stderr).toMatch(
    new RegExp(`have is 1.0-2, but no[^]*--base=VERSION[^]*--base=${commit.slice(0, 7)}`),
  );
  expect(box.attemptDgit(TREE, 'pull', dscOf(box, { versions: ['2.0-1'] })).stderr).toMatch(
    /no version in common[^]*--base=/,
  );
  expect(box.attemptDgit(TREE, 'pull', dsc, '--base=9').stderr).toContain('no commit, and no version');
  expect(state(box)).toBe(before);
  const plan = (...options: string[]) =>
    box
      .dgit(TREE, 'pull', '--dry-run', dsc, ...options)
      .match(/^(?:base|kept) .*/gm)!
      .join('; ')
      .replace(/ +/g, ' ');
  expect(plan(`--base=${commit}`)).toBe(`base 1.0-2, from the commit ${commit.slice(0, 8)}; kept debian/ours`);
  expect(plan('--base=1.0-1')).toBe('base 1.0-1, from the tag debian/1.0-1; kept debian/gone; kept debian/ours');
  const elsewhere = dscOf(box, base);
  expect(box.dgit(TREE, 'pull', '--dry-run', elsewhere)).toMatch(/has 1.0-2 already;.*\n.* add --base=1.0-1$/m);
  expect(plan(`--base=${elsewhere}`)).toBe(`base 1.0-2, from ${elsewhere}; kept debian/ours`);
  packageOf(base).write(box, 'work');
  expect(plan()).toBe(`base 1.0-2, from ${box.path('work/ex_1.0-2.dsc')}; kept debian/ours`);
});

test('a stable update stands in for its base only where a later release has its fixes', () => {
  const box = sandbox();
  const fix = {
    'cve.patch': mainPatch({ 7: 'safe' }),
    'old.patch': `Last-Update: 2020-01-01\n${mainPatch({ 30: 'old' })}`,
  };
  branchOf(box, 'applied', { versions: ['1.0-1+deb12u1', '1.0-1'], patches: { ...README, ...fix } });
  box.commit(TREE, 'Ours', { 'debian/ours': 'Ours.\n' });
  const refusal = (version: string) =>
    box.attemptDgit(TREE, 'pull', dscOf(box, { versions: [version, '1.0-1'] })).stderr;
  expect(refusal('1.0-2')).toContain('--base=1.0-1+deb12u1\n');
  expect(refusal('1.1-1')).toMatch(/--base=1.0-1\+deb12u1\n.*1.1-1 lacks cve.patch\.\n/);
  const fixed = dscOf(box, { versions: ['1.2-1', '1.0-1'], upstream: { [MAIN]: main({ 7: 'safe' }) } });
  expect(box.attemptDgit(TREE, 'pull', fixed).stderr).toContain('Merging from its stable update 1.0-1+deb12u1');
  expect(built(box, SERIES, 'debian/ours')).toEqual(['readme.patch\n', 'Ours.\n']);
});

test.each([
  ['3.0 (native)', '3.0 (native)', ['1.1', '1.0']],
  ['1.0', '1.0', ['1.1-1', '1.0-1']],
  ['1.0', undefined, ['1.1-1', '1.0-1']],
])('a package in format %s merges with one in %s', (format, next, versions) => {
  const box = sandbox();
  branchOf(box, 'applied', { versions: versions.slice(1), format, debian: { gone: 'Gone.\n' } });
  box.commit(TREE, 'Ours', { [MAIN]: main({ 5: 'ours' }), 'debian/ours': 'Ours.\n' });
  box.dgit(TREE, 'pull', dscOf(box, { versions, format: next, upstream: { [MAIN]: main({ 30: 'theirs' }) } }));
  expect(built(box, MAIN, 'debian/ours', 'debian/gone', 'README')).toEqual([
    main({ 5: 'ours', 30: 'theirs' }),
    'Ours.\n',
    undefined,
    next ? UPSTREAM.README : 'Patched.\n',
  ]);
});

test("in one suite: git's own merge can be continued, and an upload that has lost a push does not undo it", () => {
  const box = sandbox();
  const distro = new TestDistro(box).withShortCuts();
  const upload = (versions: string[], note: string) => distro.include(dscOf(box, { versions, debian: { note } }));
  upload(['1.0-1'], 'Base.\n');
  box.write('work/.keep', '');
  box.dgit('work', 'clone', 'ex', 'sid');
  box.commit(TREE, 'Ours', { 'debian/note': 'Ours.\n' });
  upload(['1.0-2', '1.0-1'], 'Theirs.\n');
  const head = box.git(TREE, 'rev-parse', 'HEAD');
  expect(fates(box.attemptDgit(TREE, 'pull').stdout)).toEqual(['conflicting note']);
  box.dgit(TREE, 'pull', '--abort');
  expect(sh(box, 'git rev-parse HEAD; git status --porcelain')).toBe(head);
  box.attemptDgit(TREE, 'pull');
  sh(box, 'git checkout -q --theirs debian/note; git add -u');
  box.dgit(TREE, 'pull', '--continue');
  expect(sh(box, 'git log -1 --format=%B%P')).toBe(
    `Merge from sid [dgit]\n${head} ${box.git(TREE, 'rev-parse', 'dgit/dgit/sid')}`,
  );

  box.commit(TREE, 'Mend line 5', { [MAIN]: main({ 5: 'five' }) });
  box.commit(TREE, 'Ignore', { 'debian/.gitignore': 'files\n' });
  release(box, TREE, '1.0-3');
  box.dgit(TREE, 'push-source');
  distro.publish();
  upload(['1.0-4', '1.0-2', '1.0-1'], 'Later.\n');
  expect(fates(box.dgit(TREE, 'pull'))).toEqual(['kept mend-line-5.patch', 'kept .gitignore']);
  expect([box.read(`${TREE}/${MAIN}`), versionsIn(box.read(`${TREE}/debian/changelog`))]).toEqual([
    main({ 5: 'five' }),
    ['1.0-4', '1.0-3', '1.0-2', '1.0-1'],
  ]);

  // An NMU that is built without dgit has no .gitignore, and a fast-forward to it would delete ours.
  release(box, TREE, '1.0-5');
  box.dgit(TREE, 'push-source');
  distro.publish();
  const patches = { ...README, 'mend-line-5.patch': mainPatch({ 5: 'five' }) };
  distro.include(
    dscOf(box, {
      versions: ['1.0-5.1', '1.0-5', '1.0-4', '1.0-3', '1.0-2', '1.0-1'],
      patches,
      debian: { note: 'NMU.\n' },
    }),
  );
  sh(box, 'git switch -qc main');
  box.dgit(TREE, 'pull');
  expect(sh(box, 'cat debian/.gitignore debian/note')).toBe('files\nNMU.');
});

test('a pull into a gbp branch recovers from a kill', () => {
  const box = sandbox();
  branchOf(box, 'unapplied', FIRST);
  box.commit(TREE, 'Ours', {
    'debian/changelog': `${changelogEntry('1.0-2', { suite: 'UNRELEASED' })}\n${changelogEntry('1.0-1')}`,
  });
  const dsc = dscOf(box, { versions: ['1.1-1', '1.0-1'], upstream: { NEWS: 'News.\n' } });
  expect(expectRecoveryFromEveryKill(box, ['pull', dsc], { tree: TREE }).states).toBeGreaterThan(1);
});
