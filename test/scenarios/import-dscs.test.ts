import { expect, test } from 'vitest';
import { readyToPush, TREE } from '../support/pushing.ts';
import { examplePackage } from '../support/quilt-tree.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { changelogEntry, SourcePackage } from '../support/source-package.ts';
import { TestDistro } from '../support/test-distro.ts';

/** In version order, which is not that of the names. */
const VERSIONS = ['1.0~rc1-1', '1.0-2', '1.0-10', '1:0.9-1'];

function releases(box: Sandbox) {
  return VERSIONS.map((version, i) => {
    const source = examplePackage({ version });
    source.debian.changelog = VERSIONS.slice(0, i + 1)
      .reverse()
      .map((each) => changelogEntry(each))
      .join('\n');
    return source.write(box, 'seed');
  });
}

test(
  'the history is the one that fetching each version in turn makes, in one go or in several',
  { tags: 'long' },
  () => {
    const box = sandbox();
    const [distro, dscs] = [new TestDistro(box), releases(box)];
    box.init('fetched/ex');
    const tips = dscs.map((dsc) => {
      distro.include(dsc);
      box.dgit('fetched/ex', '-pex', 'fetch', 'sid');
      return box.git('fetched/ex', 'rev-parse', 'dgit/dgit/sid');
    });

    box.dgit(box.init('ex'), 'import-dscs', ...dscs.toSorted(), dscs[1], 'main');
    expect(box.git('ex', 'rev-parse', 'HEAD')).toBe(tips[3]);
    expect(box.git('ex', 'status', '--porcelain')).toBe('');
    for (const [i, dsc] of dscs.entries())
      expect(box.git('ex', 'rev-parse', `${tips[i]}^{tree}`)).toBe(box.unpackedTree(dsc));
    box.dgit('ex', '-v_', 'build-source');
    expect(box.unpackedTree('ex_0.9-1.dsc')).toBe(box.git('ex', 'rev-parse', 'HEAD^{tree}'));

    box.dgit('ex', 'import-dscs', dscs[1], dscs[0], 'other');
    expect(box.dgit('ex', 'import-dscs', ...dscs, '..other')).toContain('leaving out 1.0-2');
    expect(box.git('ex', 'rev-parse', 'other')).toBe(tips[3]);
    expect(box.dgit('ex', 'import-dscs', ...dscs, '..other')).toContain('has all of these already');
    box.dgit('ex', 'import-dscs', dscs[0], '+other');
    expect(box.git('ex', 'rev-parse', 'other')).toBe(tips[0]);
  },
);

test('a version that was pushed with dgit brings its own commits, and the others stay in the history', () => {
  const { box, distro } = readyToPush();
  box.dgit(TREE, 'push-source');
  distro.publish();
  const pushed = box.git(TREE, 'rev-parse', 'HEAD');
  const [older, , , newer] = releases(box);
  box.dgit(box.init('ex'), 'import-dscs', box.path('work/ex_1.0-2.dsc'), older, 'main');
  expect(box.git('ex', 'rev-parse', 'HEAD^{tree}')).toBe(box.unpackedTree('work/ex_1.0-2.dsc'));
  box.git('ex', 'branch', 'more');
  box.dgit('ex', 'import-dscs', newer, '..more');
  box.git('ex', 'merge-base', '--is-ancestor', pushed, 'more');
  expect(box.git('ex', 'log', '--format=%s', 'more')).toContain('ex_1.0~rc1.orig.tar.gz');
});

test('any fault leaves the branch as it was', () => {
  const box = sandbox();
  const dscs = releases(box);
  box.dgit(box.init('ex'), 'import-dscs', dscs[0], 'old');
  box.write('seed/ex_0.9-1.debian.tar.gz', 'Damaged.');
  const refs = box.refs('ex');
  for (const [args, message] of [
    [[...dscs, '..old'], 'ex_0.9-1.dsc'],
    [[dscs[1], 'old'], 'already exists'],
    [[dscs[0], dscs[1]], 'must be the branch'],
    [[dscs[1], new SourcePackage({ source: 'another' }).write(box, 'odd'), 'new'], 'is of the package'],
    [[new SourcePackage({ source: 'another' }).write(box, 'odd'), '..old'], 'holds the package ex'],
    [[dscs[1], new SourcePackage({ version: '1.0-2' }).write(box, 'odd'), 'new'], 'different files'],
    [['--require-valid-signature', dscs[1], 'new'], 'unsigned'],
  ] as const) {
    const { status, stderr } = box.attemptDgit('ex', 'import-dscs', ...args);
    expect(stderr.slice(stderr.indexOf('error:'))).toContain(message);
    expect(status).not.toBe(0);
  }
  expect(box.dgit('ex', '-n', 'import-dscs', dscs[1], '..old')).toContain('would set');
  expect(box.refs('ex')).toBe(refs);
});
