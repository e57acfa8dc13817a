import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  acceptUpload,
  ARCHIVE_TAG,
  DEP14_TAG,
  readyToPush,
  refusal,
  script,
  tagText,
  TREE,
  unappliedPackage,
} from '../support/pushing.ts';
import { DGIT, PEER, type Sandbox } from '../support/sandbox.ts';
import { release } from '../support/source-package.ts';
import { startSshd } from '../support/sshd.ts';

/** An ssh whose every host is this one. */
const localSsh = (box: Sandbox) => `--ssh=${script(box, 'ssh', 'shift; exec sh -c "$*"')}`;

test("we sign for Debian's dgit over a real sshd", async () => {
  const { box, distro } = readyToPush();
  const ssh = await startSshd(box);
  const rpush = (...args: string[]) =>
    box.attempt([DGIT, `--dgit=${PEER}`, 'rpush-source', `127.0.0.1:${box.path(TREE)}`, ...args], {
      env: { DGIT_SSH: ssh },
    });
  box.write('kept/stale', '');
  const { status, output } = rpush(
    '-pex',
    `--initiator-tempdir=${box.path('kept')}`,
    '--ch-control-add=Note=signed here',
  );
  expect(status, output).toBe(0);
  expect(readdirSync(box.path('kept')).sort()).toEqual(['ex_1.0-2.dsc', 'ex_1.0-2_dgit.changes']);
  expect(box.read('incoming/ex_1.0-2_source.changes')).toContain('\nNote: signed here\n');
  expect(acceptUpload(distro)).toBe(box.git(TREE, 'rev-parse', 'HEAD'));
  expect(tagText(box, TREE, ARCHIVE_TAG)).toContain('[dgit]\n\n[dgit distro=test no-split --quilt=linear]\n');
});

test("Debian's dgit signs binaries for us, and can finish after our dput has failed", { tags: 'long' }, () => {
  const { box, distro } = readyToPush();
  box.dgit(TREE, '-wgf', 'build', '-d');
  const rpush = [PEER, localSsh(box), `--dgit=${DGIT}`, 'rpush-built', `builder:${box.path(TREE)}`];
  expect(box.attempt([...rpush, '--dput=false']).stderr).toContain('Push failed, while uploading');
  const { status, output } = box.attempt(rpush);
  expect(status, output).toBe(0);
  expect(output).toContain('pushed and uploaded 1.0-2');
  expect(output).not.toContain('Push failed');
  expect(distro.incoming().join()).toContain('.buildinfo');
  expect(acceptUpload(distro)).toBe(box.git(TREE, 'rev-parse', `${DEP14_TAG}^{}`));
});

test("Debian's dgit signs a split view for us under the oldest protocol", { tags: 'long' }, () => {
  const { box, distro } = unappliedPackage();
  const ssh = script(box, 'ssh', `shift; exec sh -c "$(echo "$*" | sed -E 's/[0-9,\\\\]*,4/4/' | tee command)"`);
  box.peer('.', `--ssh=${ssh}`, `--dgit=${DGIT}`, '--gbp', 'rpush-source', `builder:${box.path(TREE)}`, '--new');
  expect(box.read('command')).toMatch(/ '?4'? /);
  expect(acceptUpload(distro)).toBe(box.git(TREE, 'rev-parse', 'archive/test/1.0-1^{}'));
  expect(box.git(distro.repository(), 'rev-parse', 'test/1.0-1^{}')).toBe(box.git(TREE, 'rev-parse', 'HEAD'));
});

test('at both ends, in tag2upload builder mode and when history is rewritten', () => {
  const { box, distro } = unappliedPackage();
  const upstream = box.git(TREE, 'rev-parse', 'upstream/1.0');
  const message =
    'ex release 1.0-1 for sid\n\n[dgit distro=test split --quilt=gbp]\n' +
    `[dgit please-upload source=ex version=1.0-1 upstream-tag=upstream/1.0 upstream=${upstream}]\n`;
  const remote = [
    localSsh(box),
    `--dgit=${DGIT}`,
    '--gbp',
    '-cdgit.default.rpush-subcmd=source',
    'rpush',
    'builder',
    box.path(TREE),
  ];
  const builderMode = [
    '--tag2upload-builder-mode',
    '--tag2upload-upstream=upstream/1.0',
    `--tag2upload-upstream-commit=${upstream}`,
  ];
  expect(box.attemptDgit('.', ...remote, ...builderMode, '--dep14tag-reuse=replace').status).toBe(8);
  expect(refusal(box, ...remote, '--expect-version=2')).toContain(
    'the push on the build host builder did not complete',
  );

  box.git(TREE, 'tag', '-s', '-m', message, 'test/1.0-1');
  const tag = box.git(TREE, 'rev-parse', 'test/1.0-1');
  // dgit 10.7 has no mini-git-tag-fsck, which makes the git archive.
  const archiver = box.exists('/usr/bin/mini-git-tag-fsck');
  const output = box.attemptDgit('.', ...remote, ...builderMode, '--new', '--expect-suite=sid').output;
  expect(output).toContain(archiver ? 'dgit ok' : 'cannot run mini-git-tag-fsck');
  if (archiver) {
    expect(distro.incoming()).toEqual(expect.arrayContaining(['ex_1.0-1.git.tar.xz', 'ex_1.0-1_source.buildinfo']));
    box.run(['gpgv', '--keyring', box.path('keyring.gpg'), 'incoming/ex_1.0-1_source.buildinfo']);
  } else {
    expect(output).toContain('Nothing was published');
    expect([distro.incoming(), box.exists(distro.repository())]).toEqual([[], false]);
    box.dgit('.', ...remote, '--new');
  }
  expect(box.git(distro.repository(), 'rev-parse', 'test/1.0-1')).toBe(tag);
  distro.include('incoming/ex_1.0-1.dsc');
  box.run(['find', 'incoming', '-type', 'f', '-delete']);

  box.git(TREE, 'commit', '-q', '--amend', '-m', 'Rewritten');
  release(box, TREE, '1.0-2');
  box.dgit('.', ...remote, '--deliberately-not-fast-forward');
  expect(box.git(TREE, 'rev-list', '--merges', acceptUpload(distro))).toBe('');
  expect(tagText(box, TREE, ARCHIVE_TAG)).toContain(`[dgit previously:tags/test/1.0-1=${tag}]`);
});
