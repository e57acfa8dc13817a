// Today's program takes over what a released one left behind. The data is never edited to make a test pass: a changed
// format needs a migration. scripts/record-release adds a release.
import { readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { acceptUpload, UPLOADED } from '../support/pushing.ts';
import type { Sandbox } from '../support/sandbox.ts';
import { numbered, release as addChangelogEntry, SourcePackage } from '../support/source-package.ts';
import { JSON_OUTPUTS, REBUILD, TREE } from './layout.ts';
import {
  DATA,
  importKey,
  RELEASES,
  relocate,
  restore,
  restoreWithDistro,
  showWorkTree,
  unfinished,
} from './restore.ts';

const LAYOUTS = ['applied', 'gbp'];

function recordedPush(box: Sandbox) {
  const [id] = readdirSync(box.path(TREE, '.git/dgit-ts/push')).filter((name) => name !== 'lock');
  const directory = join(TREE, '.git/dgit-ts/push', id);
  const journal: { commit: string; files: string[]; move: { to: string } } = JSON.parse(
    box.read(`${directory}/journal.json`),
  );
  const signed = Object.fromEntries(journal.files.map((name) => [name, box.read(`${directory}/files/${name}`)]));
  return { tag: id, commit: journal.commit, head: journal.move.to, signed };
}

/** Builds HEAD, and has dpkg-source unpack the result into `unpacked/`. */
function buildAndUnpack(box: Sandbox, layout: string, version: string) {
  box.dgit(TREE, '-v_', layout === 'gbp' ? '--gbp' : '--quilt=nofix', 'build-source');
  box.run(['dpkg-source', '--no-copy', '-x', `work/ex_${version}.dsc`, 'unpacked']);
}

function expectCleanFastForward(box: Sandbox, from: string) {
  expect(box.git(TREE, 'status', '--porcelain', '--branch')).toBe('## main');
  box.git(TREE, 'merge-base', '--is-ancestor', from, 'HEAD');
  expect(unfinished(box)).toEqual([]);
}

function listing(box: Sandbox, archive: string) {
  return box.run(['reprepro', '-b', archive, '--list-format', '${package} ${version}\n', 'list', 'local']);
}

/** Fields whose wording is for people, or whose value differs from run to run. */
const FREE_FIELD = /^(?:evidence|description|reason|message|hint|seconds|finishedAt|worker|log)$/;

/** As a pattern for `toMatchObject`, which allows added fields. */
function recordedJson(box: Sandbox, release: string, name: string) {
  const text = relocate(box, readFileSync(join(DATA, release, 'json', `${name}.json`), 'utf8'));
  return JSON.parse(text, (key, value) =>
    FREE_FIELD.test(key) && value !== null ? expect.any(value.constructor) : value,
  );
}

test('the first release is among the data', () => {
  expect(RELEASES).toContain('9d33466');
});

describe.each(RELEASES)('written by %s', (release) => {
  // With nothing on the server, signing afresh is as right as sending what was signed.
  test.each(['push-signed', 'push-pushing'])('%s: the push is made', (state) => {
    const { box, distro } = restoreWithDistro(release, state);
    const { commit } = recordedPush(box);
    expect(unfinished(box)).toEqual(['push']);
    box.dgit(TREE, 'push-source');
    expect(distro.incoming()).toEqual(UPLOADED);
    expect(box.git(TREE, 'rev-parse', 'HEAD^{tree}')).toBe(box.git(TREE, 'rev-parse', `${commit}^{tree}`));
    expect(acceptUpload(distro)).toBe(box.git(TREE, 'rev-parse', 'HEAD'));
    expect(unfinished(box)).toEqual([]);
  });

  test.each([
    ['push-pushing-accepted', []],
    ['push-pushed', []],
    ['push-pushed-gbp', ['--gbp', '--new']],
    ['push-uploading', []],
    ['push-upload-failed', []],
  ])('%s: the upload is completed with the bytes that were signed', (state, options) => {
    const { box, distro } = restoreWithDistro(release, state);
    const { tag, commit, head, signed } = recordedPush(box);
    expect(unfinished(box)).toEqual(['push']);
    box.dgit(TREE, ...options, 'push-source');
    for (const [name, content] of Object.entries(signed)) expect(box.read(`incoming/${name}`), name).toBe(content);
    expect(acceptUpload(distro)).toBe(commit);
    expect(box.git(TREE, 'rev-parse', 'HEAD', 'remotes/dgit/dgit/sid', 'archive/test/1.0-2').split('\n')).toEqual([
      head,
      commit,
      tag,
    ]);
    expect(box.git(TREE, 'status', '--porcelain')).toBe('');
    expect(unfinished(box)).toEqual([]);
  });

  test.each(LAYOUTS)('a patch edit is finished (%s)', (layout) => {
    const box = restore(release, `edit-${layout}`);
    const start = box.git(TREE, 'rev-parse', 'main');
    box.dgit(TREE, 'patches', 'finish');
    expectCleanFastForward(box, start);
    expect(box.git(TREE, 'branch', '--list', 'dgit-*')).toBe('');
    expect(box.git(TREE, 'diff', '--name-only', start).split('\n')).toEqual([
      ...(layout === 'applied' ? ['NEWS'] : []),
      `debian/patches/${layout === 'applied' ? 'add-news' : '0003-Add-news'}.patch`,
      'debian/patches/series',
    ]);
    buildAndUnpack(box, layout, '1.0-1');
    expect([box.read('unpacked/NEWS'), box.read('unpacked/README')]).toEqual(['News.\n', 'Patched.\n']);
  });

  test.each(LAYOUTS)('a new upstream release is continued from its conflict (%s)', (layout) => {
    const box = restore(release, `new-upstream-${layout}`);
    const start = box.git(TREE, 'rev-parse', 'main');
    expect(box.git(TREE, 'status', '--porcelain')).toBe('UU src/main.c');
    const resolved = numbered(20).replace('line 5', 'five, FIVE');
    box.write(`${TREE}/src/main.c`, resolved);
    box.git(TREE, 'add', '-u');
    box.dgit(TREE, 'new-upstream', '--continue');
    expectCleanFastForward(box, start);
    expect(box.read(`${TREE}/debian/patches/five.patch`)).toMatch(
      /^Description: Spell five\n[^]*-FIVE\n\+five, FIVE\n/,
    );
    if (layout === 'gbp') {
      expect(box.git(TREE, 'rev-parse', 'upstream')).toBe(box.git(TREE, 'rev-parse', 'upstream/1.1^{commit}'));
      expect(box.git(TREE, 'diff', '--name-only', 'upstream', 'HEAD', '--', ':!debian')).toBe('');
    }
    buildAndUnpack(box, layout, '1.1-1');
    expect([box.read('unpacked/src/main.c'), box.read('unpacked/README')]).toEqual([resolved, 'Patched.\n']);
  });

  test.each([
    ['edit-applied', 'patches finish'],
    ['edit-gbp', 'patches finish'],
    ['new-upstream-applied', 'new-upstream'],
    ['new-upstream-gbp', 'new-upstream'],
  ])('%s is aborted', (state, command) => {
    const box = restore(release, state);
    box.dgit(TREE, ...command.split(' '), '--abort');
    expect(showWorkTree(box)).toBe(box.read('before'));
    expect(unfinished(box)).toEqual([]);
  });

  test('commands are undone one by one, after a new one and after git gc', () => {
    const box = restore(release, 'undo');
    box.write('before/today', showWorkTree(box));
    box.dgit(TREE, 'patches', 'drop', 'five');
    box.git(TREE, 'reflog', 'expire', '--expire=now', '--all');
    box.git(TREE, 'gc', '--quiet', '--prune=now');
    for (const command of ['today', 'new-upstream', 'patches drop', 'import-dsc', 'patches amend']) {
      box.dgit(TREE, 'undo');
      expect(showWorkTree(box), command).toBe(box.read(`before/${command}`));
    }
  });

  test('a push that was published is not undone', () => {
    const box = restore(release, 'archive');
    const before = showWorkTree(box);
    expect(box.attemptDgit(TREE, 'undo')).toMatchObject({
      status: 255,
      stderr: expect.stringContaining('push-source'),
    });
    expect(showWorkTree(box)).toBe(before);
  });

  test.each(['archive', 'moved'])(
    'a local archive is listed, cloned from, added to and pushed to (in %s)',
    (archive) => {
      const box = restore(release, 'archive');
      box.write('keyring-of-release.gpg', box.read('archive/mirror/archive-key.gpg'));
      if (archive === 'moved') {
        renameSync(box.path('archive'), box.path(archive));
        box.dgit('.', 'archive', 'init', archive);
      }
      importKey(box);
      expect(listing(box, archive)).toBe('ex 1.0-2');
      expect(box.dgit('.', 'archive', 'list', archive)).toMatch(/^ex +local +1.0-2 +main/);
      box.dgit('.', 'clone', 'ex', 'local');
      expect(box.git('ex', 'rev-parse', 'HEAD')).toBe(box.git(TREE, 'rev-parse', 'HEAD'));

      box.dgit('.', 'archive', 'add', archive, new SourcePackage({ source: 'more' }).write(box, 'seed'));
      box.commit(TREE, 'Add notes', { NOTES: 'Notes.\n' });
      addChangelogEntry(box, TREE, '1.0-3', { suite: 'local' });
      box.dgit(TREE, 'push-source');
      expect(listing(box, archive)).toBe('ex 1.0-3\nmore 1.0-1');
      box.run(['gpgv', '--keyring', box.path('keyring-of-release.gpg'), `${archive}/mirror/dists/local/InRelease`]);

      box.dgit('ex', 'pull');
      const [head, tree] = box.git(TREE, 'rev-parse', 'HEAD', 'HEAD^{tree}').split('\n');
      expect(box.git('ex', 'rev-parse', 'HEAD')).toBe(head);
      expect(box.unpackedTree(`${archive}/mirror/pool/main/e/ex/ex_1.0-3.dsc`)).toBe(tree);

      // The first change gave it today's scripts and components.
      box.dgit('.', 'archive', 'rollback', archive, 'ex');
      expect(listing(box, archive)).toBe('ex 1.0-2\nmore 1.0-1');
      expect(box.read(`${archive}/mirror/dists/local/InRelease`)).toContain('non-free/source/Sources');
    },
  );

  test('a rebuild is resumed, and serves as a baseline', () => {
    const box = restore(release, 'rebuild');
    const results = (out: string): object[] => JSON.parse(box.read(`${out}/results.json`)).results;
    const earlier = results('out');
    expect(box.attemptDgit('.', ...REBUILD, '--out=out').status).toBe(1);
    // The times and the worker's name show that the first two were not run again.
    expect(results('out')).toMatchObject([...earlier, { package: 'cc', status: 'passed' }]);

    expect(box.attemptDgit('.', ...REBUILD, '--out=again', '--baseline=out', '--group=first', 'aa', 'bb').status).toBe(
      1,
    );
    expect(results('again')).toMatchObject([{ baseline: { status: 'passed' } }, { baseline: { status: 'failed' } }]);
    expect(JSON.parse(box.read('again/results.json'))).toMatchObject(recordedJson(box, release, 'rebuild-results'));
  });

  test('what passed a rebuild is promoted', () => {
    const box = restore(release, 'rebuild');
    box.dgit('.', 'archive', 'init', 'archive');
    box.dgit('.', 'rebuild', 'promote', 'out', '--to=archive', '--group=first');
    expect(listing(box, 'archive')).toBe('aa 1.0-1');
  });

  test.each(JSON_OUTPUTS)('the JSON of $name keeps its fields and values', ({ name, state, cwd, args }) => {
    const box = state.startsWith('push-') ? restoreWithDistro(release, state).box : restore(release, state);
    expect(JSON.parse(box.attemptDgit(cwd, ...args).stdout)).toMatchObject(recordedJson(box, release, name));
  });
});
