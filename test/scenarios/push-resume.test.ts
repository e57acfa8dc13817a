import { execFile } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { publication, unfinishedPushes } from '../../src/upload/journal.ts';
import {
  acceptUpload,
  ARCHIVE_TAG,
  fault,
  KILL,
  localState,
  readyToPush,
  readyToPushOften,
  refusal,
  script,
  TREE,
  UPLOADED,
} from '../support/pushing.ts';
import { DGIT } from '../support/sandbox.ts';
import { release } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';

test('after a kill or a failure at each step, the same command finishes with the same signed bytes', async () => {
  const { box, distro } = readyToPushOften();
  const repository = await box.repository(TREE);
  const progress = () => unfinishedPushes(repository).map(publication);
  const killed = (...args: string[]) => expect(box.attemptDgit(TREE, ...args, 'push-source').signal).toBe('SIGKILL');
  const failed = (...args: string[]) => refusal(box, ...args, 'push-source');
  const before = localState(box);

  expect(failed('--dpkg-genchanges=false')).toContain('Push failed, while preparing');
  expect(failed(fault(box, 'gpg', '*--detach-sign*', 'exit 2'))).toContain('Push failed, while signing');
  expect(failed('--debsign=false')).toContain("dgit: failed command: false '-kTester");
  killed(fault(box, 'debsign', '*', `real "$@"; ${KILL}`));
  expect(progress()).toEqual([]);

  killed(fault(box, 'git', '*" push "*', KILL));
  expect(progress()).toEqual(['unknown']);
  const [{ archiveTag, commit }] = unfinishedPushes(repository);
  const signed = UPLOADED.map((name) => box.read(`${TREE}/.git/dgit-ts/push/${archiveTag.id}/files/${name}`));
  // From here on nothing may be built or signed again.
  const spent = ['--debsign=false', fault(box, 'gpg', '*--detach-sign*', 'exit 2')];

  box.write('srv/distro=test/suites', '');
  expect(failed(...spent)).toMatch(/unknown suite[^]*Push failed, while updating the remote git repository/);
  box.write('srv/distro=test/suites', 'sid\n');
  killed(...spent, fault(box, 'git', '*" push "*', `real "$@"; ${KILL}`));
  expect(box.git(distro.repository(), 'rev-parse', ARCHIVE_TAG)).toBe(archiveTag.id);
  expect(localState(box)).toBe(before);

  // Nor may anything be pushed again. The work tree is updated just before HEAD is.
  killed(...spent, fault(box, 'git', '*" push "*) exit 1;; *" read-tree "*', `real "$@"; ${KILL}`));
  expect(progress()).toEqual(['git']);
  spent.push(fault(box, 'git', '*" push "*', 'exit 1'));
  const failure = box.attemptDgit(TREE, ...spent, '--dput=false', 'push-source');
  expect(failure.stderr).toContain('Push failed, while uploading');
  expect(box.git(TREE, 'rev-parse', 'HEAD')).toBe(commit);
  expect(box.git(TREE, 'status', '--porcelain')).toBe('');

  // A build replaces the signed files, and a log is left by some earlier upload.
  box.dgit(TREE, 'build-source');
  box.write(
    'work/ex_1.0-2_source.test.upload',
    'Successfully uploaded ex_1.0-2_source.changes to localhost for test.\n',
  );
  killed(
    ...spent,
    fault(box, 'dput', '*', `head -c 10 ../ex_1.0-2.dsc >${box.path('incoming/ex_1.0-2.dsc')}; ${KILL}`),
  );
  killed(...spent, fault(box, 'dput', '*', `real "$@"; ${KILL}`));
  expect(box.dgit(TREE, ...spent, '--dput=false', 'push-source')).toMatch(/dput had sent this upload[^]*dgit ok/);

  expect(UPLOADED.map((name) => box.read(`incoming/${name}`))).toEqual(signed);
  expect(acceptUpload(distro)).toBe(commit);
  expect(box.git(TREE, 'rev-parse', 'remotes/dgit/dgit/sid', ARCHIVE_TAG)).toBe(`${commit}\n${archiveTag.id}`);
  expect(progress()).toEqual([]);
  expect(failed()).toContain('already exists');
});

test('a changed HEAD starts afresh if nothing was published, and is told its choices otherwise', () => {
  const { box, distro } = readyToPushOften();
  refusal(box, fault(box, 'git', '*" push "*', 'exit 1'), 'push-source');
  box.commit(TREE, 'Second thoughts', { 'debian/NOTES': 'More.\n' });
  // dput delivers, but its success is not heard of.
  expect(box.attemptDgit(TREE, fault(box, 'dput', '*', 'real "$@"; exit 1'), 'push-source').status).toBe(255);
  expect(box.git(distro.repository(), 'show', 'dgit/sid:debian/NOTES')).toBe('More.');

  box.commit(TREE, 'Third thoughts');
  const [, finish] = /upload it as it was signed: (.*)/.exec(refusal(box, 'push-source'))!;
  const commit = acceptUpload(distro);
  const output = box.run(['sh', '-c', finish.replace('dgit push', `${DGIT} --dput=false push`)], { cwd: TREE });
  expect(output).toMatch(/the archive already has this upload[^]*dgit ok/);
  expect(box.git(TREE, 'rev-parse', 'dgit/sid~')).toBe(commit);
  expect(readdirSync(box.path(TREE, '.git/dgit-ts/push'))).toEqual(['lock']);

  box.write(`${TREE}/.git/dgit-ts/push/${commit}/journal.json`, '{"format": 2}');
  expect(refusal(box, 'push-source')).toContain('later version of dgit-ts');
});

test('signatures that the server refused are made again when the key has changed, here or on a signing host', () => {
  const { box, distro } = readyToPushOften();
  const replaceKey = (old: string) => {
    box.run(['gpg', '--batch', '--yes', '--delete-secret-and-public-key', old]);
    return makeKey(box);
  };
  const rpush = [
    `--ssh=${script(box, 'ssh', 'shift; exec sh -c "$*"')}`,
    `--dgit=${DGIT}`,
    'rpush-source',
    'builder:.',
  ];
  let key = distro.fingerprint;
  for (const [command, version] of [
    [['push-source'], '1.0-3'],
    [rpush, '1.0-4'],
  ] as const) {
    release(box, TREE, version);
    key = replaceKey(key);
    expect(refusal(box, ...command)).toContain('key not found in keyrings');
    key = replaceKey(key);
    box.run(['gpg', '--yes', '--output', 'keyring.gpg', '--export']);
    box.dgit(TREE, ...command);
    expect(acceptUpload(distro)).toBe(box.git(TREE, 'rev-parse', 'HEAD'));
  }
});

test('a clone with no journal can make the upload that a published tag lacks', () => {
  const { box, distro } = readyToPush();
  expect(box.attemptDgit(TREE, '--dput=false', 'push-source').status).toBe(255);
  const serverRefs = box.refs(distro.repository());
  rmSync(box.path('work'), { recursive: true });
  box.write('work/.keep', '');
  box.dgit('work', 'clone', 'ex', 'sid');

  expect(refusal(box, 'push-source')).toContain('--force-reusing-version');
  expect(box.dgit(TREE, 'push-source', '--force-reusing-version')).toContain('only the upload is made');
  expect(box.refs(distro.repository())).toBe(serverRefs);
  expect(acceptUpload(distro)).toBe(box.git(TREE, 'rev-parse', 'HEAD'));
});

test('binaries built after a failed source upload are not silently left out', () => {
  const { box, distro } = readyToPushOften();
  expect(box.attemptDgit(TREE, '--dput=false', 'push-source').status).toBe(255);
  box.dgit(TREE, '-wgf', 'build', '-d');
  expect(refusal(box, 'push-built')).toContain('is of ex_1.0-2_source.changes, but this one is of ex_1.0-2_multi');
  expect(box.attemptDgit(TREE, '--dput=false', 'push-built', '--force-reusing-version').status).toBe(255);
  expect(refusal(box, 'push-source')).toContain('dgit push-built -C ex_1.0-2_multi.changes');
  box.dgit(TREE, 'push-built', '-C', 'ex_1.0-2_multi.changes');
  expect(distro.incoming()).toContain('ex_1.0-2_all.deb');
  expect(acceptUpload(distro)).toBe(box.git(TREE, 'rev-parse', 'HEAD'));
});

test.each(['a new', 'an existing'])(
  'pushes at once, from one tree and two, to %s repository end in one upload',
  async (state) => {
    const { box, distro } = readyToPushOften();
    if (state === 'an existing') box.run(['cp', '-a', 'srv/distro=test/repos/_template', distro.repository()]);
    box.run(['cp', '-a', 'work', 'other']);
    box.commit('other/ex', 'A rival change', { RIVAL: 'Mine.\n' });
    const rivalRefs = box.refs('other/ex');
    const dput = script(box, 'dput', `echo "$PWD" >>${box.path('uploads')}; exec dput "$@"`);
    // Neither tree reaches the server until both have passed their checks and signed.
    const both = `[ -e ${box.path('work/ready')} ] && [ -e ${box.path('other/ready')} ]`;
    const git = fault(
      box,
      'git',
      '*" push "*',
      `touch ../ready; for i in $(seq 1000); do ${both} && break; sleep .1; done`,
    );
    const start = (tree: string) =>
      new Promise<boolean>((done) => {
        const options = { cwd: box.path(tree), env: box.env };
        execFile(DGIT, [`--dput=${dput}`, git, 'push-source'], options, (error) => done(!error));
      });

    const trees = [TREE, TREE, 'other/ex'];
    const outcomes = await Promise.all(trees.map(start));
    const winners = trees.filter((_, index) => outcomes[index]);
    expect(winners).toHaveLength(1);
    expect(box.read('uploads')).toBe(`${box.path(winners[0])}\n`);
    expect(acceptUpload(distro)).toBe(box.git(winners[0], 'rev-parse', 'HEAD'));
    expect(box.refs('other/ex') === rivalRefs).toBe(winners[0] === TREE);

    const loser = winners[0] === TREE ? 'other/ex' : TREE;
    expect(box.attemptDgit(loser, 'push-source').stderr).toContain('already exists on the git server');
    expect(unfinishedPushes(await box.repository(loser))).toEqual([]);
  },
);
