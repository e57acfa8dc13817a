import { expect, test } from 'vitest';
import {
  acceptUpload,
  ARCHIVE_TAG,
  DEP14_TAG,
  localState,
  readyToPush,
  refusal,
  tagText,
  TREE,
  UPLOADED,
} from '../support/pushing.ts';
import { release } from '../support/source-package.ts';

test("Debian's dgit clones what we pushed and pushes on top, and we clone that", () => {
  const { box, distro } = readyToPush();
  const before = localState(box);
  const plan = box.dgit(TREE, 'push-source', '--dry-run');
  for (const part of ['Commit Debian 3.0 (quilt) metadata', ARCHIVE_TAG, 'refs/dgit/sid', ...UPLOADED, 'dput test ']) {
    expect(plan).toContain(part);
  }
  expect(localState(box)).toBe(before);
  expect(box.exists(distro.repository())).toBe(false);

  expect(box.dgit(TREE, 'push-source', 'sid')).toMatch(/dgit ok: pushed and uploaded 1.0-2$/);
  expect(distro.incoming()).toEqual(UPLOADED);
  for (const name of UPLOADED) expect(box.read(`work/${name}`)).toBe(box.read(`incoming/${name}`));
  // The upload is still in the queue, so only the tag shows that the version is used.
  expect(refusal(box, 'push-source')).toContain('already exists');
  const commit = acceptUpload(distro);
  const ours = box.git(TREE, 'rev-parse', 'HEAD', 'remotes/dgit/dgit/sid', `${ARCHIVE_TAG}^{}`, `${DEP14_TAG}^{}`);
  expect(ours.split('\n')).toEqual([commit, commit, commit, commit]);
  expect(box.git(TREE, 'status', '--porcelain')).toBe('');
  expect(tagText(box, TREE, ARCHIVE_TAG)).toBe(
    `object ${commit}\ntype commit\ntag ${ARCHIVE_TAG}\ntagger Tester <t@example.org> 1700000000 +0000\n\n` +
      'ex release 1.0-2 for sid (sid) [dgit]\n\n[dgit distro=test no-split --quilt=linear]\n',
  );

  box.write('theirs/.keep', '');
  box.peer('theirs', 'clone', 'ex', 'sid');
  expect(box.git('theirs/ex', 'rev-parse', 'HEAD')).toBe(commit);
  box.commit('theirs/ex', 'More news', { NEWS: 'More news.\n' });
  release(box, 'theirs/ex', '1.0-3');
  box.peer('theirs/ex', 'push-source');
  distro.publish();
  box.dgit('.', 'clone', 'ex', 'sid', './again');
  expect(box.git('again', 'rev-parse', 'HEAD')).toBe(box.git('theirs/ex', 'rev-parse', 'HEAD'));
});
