import { expect, test } from 'vitest';
import { examplePackage, QuiltTree } from '../support/quilt-tree.ts';
import { sandbox } from '../support/sandbox.ts';
import { TestDistro } from '../support/test-distro.ts';

const ORIG = 'ex_1.0.orig.tar.gz';

test('a missing orig is named, or comes from the archive, or from pristine-tar', () => {
  const box = sandbox();
  const distro = new TestDistro(box);
  const tree = QuiltTree.unapplied(box);
  box.run(['mv', ORIG, 'kept']);
  expect(tree.refused('--gbp', 'quilt-fixup')).toMatch(/orig tarball is missing: .*\/ex_1\.0\.orig\.tar/);

  distro.include(examplePackage().write(box, 'seed'));
  tree.dgit('--gbp', '--dry-run', 'quilt-fixup');
  expect(box.exists(ORIG)).toBe(false);
  expect(tree.dgit('print-unapplied-treeish')).toBe(tree.id('HEAD^{tree}'));
  expect(box.read(ORIG)).toBe(box.read('kept'));

  // As in a fresh clone, the branch is only a remote one.
  tree.shell(`rm ../${ORIG}; git archive --prefix=ex/ upstream/1.0 | gzip -n >../${ORIG}; echo signed >../${ORIG}.asc
    pristine-tar -s ../${ORIG}.asc commit ../${ORIG} upstream/1.0; mv ../${ORIG} ../kept; rm ../${ORIG}.asc
    git update-ref refs/remotes/origin/pristine-tar pristine-tar; git branch -qD pristine-tar`);
  const refs = box.refs('ex');
  tree.dgit('--gbp', '--dry-run', 'quilt-fixup');
  expect([box.refs('ex'), box.exists(ORIG)]).toEqual([refs, false]);
  expect(tree.dgit('--gbp', 'quilt-fixup')).toContain(`took ${ORIG} from pristine-tar`);
  expect([box.read(ORIG), box.read(`${ORIG}.asc`)]).toEqual([box.read('kept'), 'signed\n']);
});
