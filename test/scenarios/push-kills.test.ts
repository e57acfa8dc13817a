import { test } from 'vitest';
import { expectRecoveryFromEveryKill } from '../support/kill-points.ts';
import { LocalArchive } from '../support/local-archive.ts';
import { TREE } from '../support/pushing.ts';
import { sandbox } from '../support/sandbox.ts';
import { release, SourcePackage } from '../support/source-package.ts';

test('push-source recovers from a kill at any point', () => {
  const box = sandbox();
  new LocalArchive(box).add(new SourcePackage().write(box, 'seed'));
  box.write('work/.keep', '');
  box.dgit('work', 'clone', 'ex', 'local');
  box.commit(TREE, 'Add news', { NEWS: 'News.\n' });
  release(box, TREE, '1.0-2', { suite: 'local' });
  // A git push or a dput may outlive the command.
  const elsewhere = `flock archive/lock zgrep ^Version: archive/mirror/dists/local/main/source/Sources.gz
    git -C archive/git/ex.git show-ref; grep -h '"stage"' ${TREE}/.git/dgit-ts/push/*/journal.json`;
  // Unsigned, every run makes the same tags.
  expectRecoveryFromEveryKill(box, ['--no-sign', 'push-source'], {
    tree: TREE,
    restore: ['work', 'archive'],
    undo: false,
    alsoLook: () => box.attempt(['sh', '-c', elsewhere]).stdout,
  });
});
