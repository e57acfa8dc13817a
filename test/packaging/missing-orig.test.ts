import { expect, test } from 'vitest';
import { watchedComponents } from '../../src/packaging/origs/expected.ts';
import { examplePackage, QuiltTree } from '../support/quilt-tree.ts';
import { sandbox } from '../support/sandbox.ts';
import { file } from '../support/tar.ts';
import { TestDistro } from '../support/test-distro.ts';

const ORIG = 'ex_1.0.orig.tar.gz';

test('a missing orig is named, or comes from the archive, or from pristine-tar', () => {
  const box = sandbox();
  const distro = new TestDistro(box);
  const tree = QuiltTree.unapplied(box);
  box.run(['mv', ORIG, 'kept']);
  tree.shell('git tag released upstream/1.0; git tag -d upstream/1.0');
  expect(tree.refused('--gbp', 'quilt-fixup')).toMatch(/orig tarball is missing: .*\/ex_1\.0\.orig\.tar/);

  distro.include(examplePackage().write(box, 'seed'));
  tree.dgit('--gbp', '--dry-run', 'quilt-fixup');
  expect(box.exists(ORIG)).toBe(false);
  expect(tree.dgit('print-unapplied-treeish')).toBe(tree.id('HEAD^{tree}'));
  expect(box.read(ORIG)).toBe(box.read('kept'));

  // As in a fresh clone, the branch is only a remote one.
  tree.shell(`rm ../${ORIG}; git archive --prefix=ex/ released | gzip -n >../${ORIG}; echo signed >../${ORIG}.asc
    pristine-tar -s ../${ORIG}.asc commit ../${ORIG} released; mv ../${ORIG} ../kept; rm ../${ORIG}.asc
    git update-ref refs/remotes/origin/pristine-tar pristine-tar; git branch -qD pristine-tar`);
  const refs = box.refs('ex');
  tree.dgit('--gbp', '--dry-run', 'quilt-fixup');
  expect([box.refs('ex'), box.exists(ORIG)]).toEqual([refs, false]);
  expect(tree.dgit('--gbp', 'quilt-fixup')).toContain(`took ${ORIG} from pristine-tar`);
  expect([box.read(ORIG), box.read(`${ORIG}.asc`)]).toEqual([box.read('kept'), 'signed\n']);
});

test('a missing component never becomes a patch, and comes from the archive', () => {
  const box = sandbox();
  const distro = new TestDistro(box);
  const source = examplePackage();
  source.addOrig();
  source.addComponent('extra', [file('extra-1/data', 'data\n')]);
  const tree = QuiltTree.imported(box, source);
  const component = 'ex_1.0.orig-extra.tar.gz';
  box.run(['rm', component]);
  expect(tree.refused('--quilt=smash', 'quilt-fixup')).toMatch(/missing: .*orig-extra\.tar.*going by the import/);

  tree.shell("git checkout -q --orphan bare; git rm -rqf . ':!debian'");
  tree.commit('Packaging', { 'debian/gbp.conf': '[DEFAULT]\ncomponent = extra\n' });
  expect(box.attemptDgit('ex', '--baredebian+tarball', 'quilt-fixup').stderr).toMatch(/warning: .*orig-extra/);

  tree.git('checkout', '-q', 'main');
  distro.include(source.write(box, 'seed'));
  tree.dgit('--dry-run', '-v_', 'build-source');
  expect(box.exists(component)).toBe(false);
  tree.expectBuilds();
  expect([tree.id(), box.exists(component)]).toEqual([tree.id('start'), true]);
});

test('format 1.0 does not turn native because its orig is missing', () => {
  const tree = QuiltTree.imported(sandbox(), examplePackage({ format: '1.0' }));
  new TestDistro(tree.box);
  tree.box.run(['rm', ORIG]);
  expect(tree.refused('-v_', 'build-source')).toContain('the orig tarball is missing');
  tree.reset(tree.git('commit-tree', '-m', 'No import', 'HEAD^{tree}'));
  expect(tree.box.attemptDgit('ex', 'quilt-fixup').stderr).toMatch(/warning: the orig[^]*makes a native package/);
});

test.each([
  ['version=4\nopts="ctype=nodejs,component=types-x,pgpmode=none" \\\n url ignore\n', ['types-x']],
  ['Version: 5\n\nComponent: docs\nSource: url\n', ['docs']],
])('the components in %j', (text, components) => {
  expect(watchedComponents(text)).toEqual(components);
});
