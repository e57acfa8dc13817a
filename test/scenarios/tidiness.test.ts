// What commands leave in the repository, counted in objects. The benchmark has the times.
import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.ts';
import { diff, numbered, SourcePackage } from '../support/source-package.ts';
import { file } from '../support/tar.ts';

const edit = (i: number) => diff(`d/${i}`, numbered(9), numbered(9).replace('line 2', `file ${i}`));

/** A patch of one file, one of sixty, and sixty of one, all in one directory. */
function crowdedPackage() {
  const box = sandbox();
  const source = new SourcePackage();
  const numbers = Array.from({ length: 60 }, (_, i) => i);
  source.upstream.push(...Array.from({ length: 121 }, (_, i) => file(`d/${i}`, numbered(9))));
  source.patch('first.patch', edit(120)).patch('wide.patch', numbers.map(edit).join(''));
  for (const i of numbers) source.patch(`${i}.patch`, edit(60 + i));
  const dsc = source.write(box);
  box.init('ex');
  box.dgit('ex', 'import-dsc', box.path(dsc), 'imported');
  box.git('ex', 'checkout', '-q', '-B', 'main', 'imported');
  const count = (pattern: RegExp, ...args: string[]) => box.git('ex', ...args).match(pattern)?.length ?? 0;
  return { box, unreachable: () => count(/^unreachable/gm, 'fsck', '--unreachable') };
}

test('the trees on the way through a series are not stored', () => {
  const { box, unreachable } = crowdedPackage();
  const atFirst = unreachable();
  box.commit('ex', 'Change it', { README: 'Changed.\n' });
  box.dgit('ex', 'status');
  box.dgit('ex', '-wn', 'quilt-fixup');
  box.dgit('ex', 'patches', 'drop', 'first');
  box.append('ex/d/0', 'One more line.\n');
  box.git('ex', 'add', 'd/0');
  box.dgit('ex', 'patches', 'amend', 'wide');
  expect(box.read('ex/debian/patches/wide.patch').match(/^\+(?:file|One)/gm)).toHaveLength(61);
  expect(unreachable() - atFirst).toBeLessThan(15);
});

test.each([
  ['true', 1],
  ['false', 2],
])('with maintenance.auto=%s, git decides whether to repack after a command', (setting, expected) => {
  const box = sandbox();
  box.commit(box.init('ex'), 'Start', { one: '1\n' });
  box.git('ex', 'repack', '-qd');
  box.commit('ex', 'Go on', { two: '2\n' });
  box.git('ex', 'repack', '-qd');
  const settings = { 'gc.auto': '1000', 'gc.autoPackLimit': '1', 'gc.autoDetach': 'false', 'gc.cruftPacks': 'false' };
  for (const pair of Object.entries({ ...settings, 'maintenance.auto': setting })) box.git('ex', 'config', ...pair);
  box.dgit('ex', 'import-dsc', box.path(new SourcePackage().write(box)), 'imported');
  expect(box.git('ex', 'count-objects', '-v')).toContain(`\npacks: ${expected}\n`);
  box.git('ex', 'fsck', '--strict');
});
