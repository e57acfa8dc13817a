import { expect, onTestFinished, test } from 'vitest';
import { script, TREE } from '../support/pushing.ts';
import { sandbox } from '../support/sandbox.ts';
import { diff, release, SourcePackage, UPSTREAM } from '../support/source-package.ts';
import { file } from '../support/tar.ts';
import { TestDistro } from '../support/test-distro.ts';

/** git leaves two files to the umask, and its sample hooks are programs. */
const GITS_OWN = /^(?:COMMIT_EDITMSG|FETCH_HEAD|hooks\/.*)$/;

test.each([
  { umask: 0o022, value: 'group', modes: { d: '2775', f: '664', readOnly: '444' } },
  { umask: 0o077, value: '0640', modes: { d: '2750', f: '640', readOnly: '440' } },
])('core.sharedRepository=$value holds for all that is written in .git', ({ umask, value, modes }) => {
  const before = process.umask(umask);
  onTestFinished(() => void process.umask(before));
  const box = sandbox();
  const distro = new TestDistro(box);
  const source = new SourcePackage().patch('readme.patch', diff('README', UPSTREAM.README, 'Patched.\n'));
  // Enough for a pack.
  for (let count = 0; count < 60; count++) source.upstream.push(file(`data/${count}`, `${count}\n`));
  distro.include(source.write(box, 'seed'));
  box.write('work/.keep', '');
  const wronglyShared = () =>
    box
      .run(['find', `${TREE}/.git`, '-mindepth', '1', '-printf', '%y %m %P\n'])
      .split('\n')
      .filter((line) => {
        const [type, mode, path] = line.split(' ');
        const wanted = type === 'd' ? modes.d : path.startsWith('objects/') ? modes.readOnly : modes.f;
        return mode !== wanted && !GITS_OWN.test(path);
      });

  box.git('.', 'config', '--global', 'core.sharedRepository', value);
  box.dgit('work', 'clone', 'ex', 'sid');
  box.git('.', 'config', '--global', '--unset', 'core.sharedRepository');
  box.dgit(TREE, 'import-dsc', new SourcePackage({ version: '2.0-1' }).write(box, 'other'), 'other');
  box.dgit(TREE, 'patches', 'edit');
  expect(box.exists(`${TREE}/.git/dgit-ts/editing.json`)).toBe(true);
  expect(wronglyShared()).toEqual([]);
  box.dgit(TREE, 'patches', 'edit', '--abort');
  box.dgit(TREE, 'patches', 'drop', 'readme.patch');
  box.dgit(TREE, 'undo');
  box.commit(TREE, 'Add news', { NEWS: 'News.\n' });
  release(box, TREE, '1.0-2');
  box.dgit(TREE, '--split-view=always', 'build-source');
  const push = box.attemptDgit(TREE, `--dput=${script(box, 'dput', 'exit 1')}`, 'push-source');
  expect(push.stderr).toContain('dput failed');
  expect(box.run(['find', `${TREE}/.git`, '-type', 'f'])).toMatch(/journal\.json/);
  expect(wronglyShared()).toEqual([]);
});
