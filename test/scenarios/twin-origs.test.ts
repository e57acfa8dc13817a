import { expect, test } from 'vitest';
import { LocalArchive } from '../support/local-archive.ts';
import { sandbox } from '../support/sandbox.ts';
import { release, SourcePackage } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';

test("of an orig under two names, the archive's is chosen by its checksum, or else both are named", () => {
  const box = sandbox();
  makeKey(box);
  const source = new SourcePackage();
  const orig = source.addOrig(undefined, 'xz');
  const archive = new LocalArchive(box);
  archive.add(source.write(box, 'seed'));
  box.dgit('.', 'clone', 'ex', 'local');
  release(box, 'ex', '1.0-2', { suite: 'local' });
  box.write(source.addOrig(), source.files['ex_1.0.orig.tar.gz']);

  box.write(orig, 'other');
  expect(box.attemptDgit('ex', 'build-source').stderr).toContain(`${box.root} has both ex_1.0.orig.tar.gz and ${orig}`);
  box.write(orig, source.files[orig]);
  box.dgit('ex', 'push-source', '--ch:-sa');
  expect(archive.list()).toEqual(['ex 1.0-2 source']);
  expect(box.read('ex_1.0-2.dsc').match(/\S+orig\S+/g)).toEqual([orig, orig, orig]);
  expect([box.exists('ex_1.0.orig.tar.gz'), box.exists(orig)]).toEqual([true, true]);
});
