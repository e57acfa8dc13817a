import { readdirSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import type { ComparedPackage } from '../../src/workflows/archive/compare/compare.ts';
import { LocalArchive } from '../support/local-archive.ts';
import { MAIN, main, mainPatch, packageOf, type Upload } from '../support/pulling.ts';
import { DGIT, type Sandbox, sandbox } from '../support/sandbox.ts';
import { release, SourcePackage } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';
import { serve } from '../support/web-server.ts';

const KEYRING = '--keyring=parent/mirror/archive-key.gpg';
const TO_PARENT = ['--against=sid', '--mirror=parent/mirror', KEYRING];

/** Writes an upload under any package's name. 1.0-1 was for the suite `old`, where a pull looks for that base. */
function dsc(box: Sandbox, directory: string, name: string, upload: Upload) {
  const model = packageOf({ patches: {}, ...upload });
  const source = new SourcePackage({ source: name, version: model.version, format: upload.format });
  const changelog = String(model.debian.changelog)
    .replace(/^ex /gm, `${name} `)
    .replace('(1.0-1) sid;', '(1.0-1) old;');
  source.upstream = model.upstream;
  source.debian = { ...model.debian, changelog, control: source.debian.control };
  return source.write(box, directory);
}

function archives(box: Sandbox, ours: Record<string, Upload>, theirs: Record<string, Upload>) {
  const parent = new LocalArchive(box, 'parent', '--distro=test', '--suite=sid', '--suite=old');
  const acme = new LocalArchive(box, 'acme', '--distro=acme', '--suite=acme', '--suite=acme-next');
  acme.add(...Object.entries(ours).map(([name, upload]) => dsc(box, 'ours', name, upload)));
  parent.add(...Object.entries(theirs).map(([name, upload]) => dsc(box, 'theirs', name, upload)));
  return { parent, acme };
}

function compare(box: Sandbox, ...args: string[]) {
  const { packages } = JSON.parse(box.dgit('.', 'archive', 'compare', 'acme', '--json', ...args));
  return Object.fromEntries(packages.map((each: ComparedPackage) => [each.package, each]));
}

/** Clones and pulls for real, and requires the outcome and the report that the comparison gave. */
function expectRealPullToAgree(box: Sandbox, { package: name, pull }: ComparedPackage, ...from: string[]) {
  const tree = `real/${name}`;
  rmSync(box.path('real'), { recursive: true, force: true });
  box.write('real/.keep', '');
  box.dgit('real', 'clone', name, 'acme');
  const before = box.git(tree, 'rev-parse', 'HEAD');
  const { status, output } = box.attemptDgit(tree, 'pull', ...from);
  const isStopped = box.git(tree, 'ls-files', '--unmerged') !== '';
  const hasMoved = box.git(tree, 'rev-parse', 'HEAD') !== before;
  const failure = isStopped ? 'conflict' : output.includes('Name the base with') ? 'no-base' : output;
  expect(pull.result).toBe(status !== 0 ? failure : hasMoved ? 'clean' : 'nothing');
  const reported = Array.from(output.matchAll(/^(kept|refreshed|taken|conflicting|dropped) +(\S+)/gm));
  expect((pull.changes ?? []).map(({ status, path }) => [status, path])).toEqual(reported.map((m) => m.slice(1)));
  expect(pull.base).toBe(pull.result === 'nothing' ? null : (/^base +(\S+),/m.exec(output)?.[1] ?? null));
}

const BASE = { versions: ['1.0-1'] };
const NEXT = { versions: ['1.0-2', '1.0-1'] };
const PATCHES = {
  'first.patch': mainPatch({ 5: 'five' }),
  'second.patch': mainPatch({ 20: 'twenty' }, { 5: 'five' }),
  'third.patch': mainPatch({ 35: 'ours' }, { 5: 'five', 20: 'twenty' }),
};
const PATCHED = { versions: ['1.0-1+acme1', '1.0-1'], patches: PATCHES };

test('each package gets its state, and each verdict is that of a real pull', async () => {
  const box = sandbox();
  const { parent } = archives(
    box,
    {
      clash: PATCHED,
      copy: BASE,
      edited: { ...BASE, debian: { 'README.Debian': 'Ours.\n' } },
      later: NEXT,
      local: PATCHED,
      lost: { ...PATCHED, versions: ['1.0-1+zed1', '1.0-1'] },
      own: BASE,
      taken: PATCHED,
    },
    {
      clash: { ...NEXT, patches: { 'other.patch': mainPatch({ 35: 'theirs' }) } },
      copy: BASE,
      edited: BASE,
      later: BASE,
      local: BASE,
      lost: { versions: ['1.0-1+deb12u1', '1.0-1'] },
      taken: {
        versions: ['1.1-1', '1.0-1'],
        upstream: { [MAIN]: main({ 5: 'five' }) },
        patches: { 'renamed.patch': PATCHES['second.patch'] },
      },
      unwanted: BASE,
    },
  );
  parent.add('--suite=old', dsc(box, 'old', 'clash', BASE), dsc(box, 'old', 'taken', BASE));
  const web = await serve(box);
  const fromWeb = [`--mirror=${web.url}/parent/mirror`, `--keyring=${box.path('parent/mirror/archive-key.gpg')}`];

  // This user has never heard of the archive, and has no name.
  const settings = box.read('home/.gitconfig');
  const stranger = settings.replace(/^\[(?:user|dgit-\w+ "acme[^"]*")\]\n(?:[^[].*\n)*/gm, '');
  expect(stranger).not.toMatch(/acme|Tester/);
  box.write('home/.gitconfig', stranger);
  const listing = () => box.run(['find', 'acme', 'tmp', '-mindepth', '1', '-printf', '%p %T@\n']);
  const before = listing();
  const { stdout, status, stderr } = box.attempt(
    [DGIT, 'archive', 'compare', 'acme', '--suite=acme', '--against=sid', ...fromWeb],
    { env: { DEBEMAIL: undefined, DEBFULLNAME: undefined } },
  );
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout.split('\n')).toEqual([
    'clash   behind   1.0-1+acme1  1.0-2          conflicts in third.patch',
    'copy    same     1.0-1        1.0-1',
    'edited  changed  1.0-1        1.0-1          the same version with other content',
    'later   ahead    1.0-2        1.0-1',
    'local   changed  1.0-1+acme1  1.0-1',
    'lost    behind   1.0-1+zed1   1.0-1+deb12u1  pull needs --base: the newest version that both changelogs have is 1.0-1, but no tag, import, archive or .dsc at hand has it',
    'own     ahead    1.0-1        -',
    'taken   behind   1.0-1+acme1  1.1-1          merges cleanly; taken: first.patch (by upstream), second.patch (in renamed.patch)',
    `acme against sid at ${web.url}/parent/mirror: 1 same, 2 changed, 2 ahead, 3 behind`,
    '',
  ]);
  expect(listing()).toBe(before);
  expect(box.read('home/.gitconfig')).toBe(stranger);
  const requests = web.requests();
  const count = (pattern: RegExp) => requests.filter((line) => pattern.test(line)).length;
  expect([count(/sid\/main\/.*Sources/), count(/old\/main\/.*Sources/)]).toEqual([1, 1]);
  // Once for the index, and once for the suite's name.
  expect([count(/sid\/InRelease/), count(/old\/InRelease/)]).toEqual([2, 2]);
  const downloaded = new Set(requests.flatMap((line) => /pool\/main\/.\/(\w+)/.exec(line)?.[1] ?? []));
  expect([...downloaded].sort()).toEqual(['clash', 'lost', 'taken']);

  box.write('home/.gitconfig', settings);
  const found = compare(box, 'clash', 'lost', '-ptaken', ...TO_PARENT);
  expect(Object.keys(found)).toEqual(['clash', 'lost', 'taken']);
  expect(found.taken).toEqual({
    package: 'taken',
    version: '1.0-1+acme1',
    parentVersion: '1.1-1',
    state: 'behind',
    pull: {
      result: 'clean',
      base: '1.0-1',
      baseFile: null,
      reason: null,
      conflicts: [],
      changes: [
        { path: 'debian/patches/first.patch', kind: 'added', status: 'taken', takenBy: 'upstream' },
        { path: 'debian/patches/second.patch', kind: 'added', status: 'taken', takenBy: 'renamed.patch' },
        { path: 'debian/patches/third.patch', kind: 'added', status: 'kept', takenBy: null },
      ],
    },
    warnings: [],
    error: null,
  });
  for (const each of Object.values(found)) expectRealPullToAgree(box, each, ...fromWeb, 'sid');
});

test('a base that only the archive has kept is named, and a suite that cannot be read is not taken to lack it', () => {
  const box = sandbox();
  const { acme } = archives(box, { ex: BASE }, { ex: NEXT });
  acme.add(dsc(box, 'ours', 'ex', PATCHED));
  const attempt = () => box.attemptDgit('.', 'archive', 'compare', 'acme', ...TO_PARENT);
  const kept = box.path('acme/kept/acme/ex/1/ex_1.0-1.dsc');
  expect(attempt().stdout).toContain(`merges cleanly; pull with --base=${kept}\n`);
  box.dgit('.', 'clone', 'ex', 'acme');
  expect(box.dgit('ex', 'pull', `--base=${kept}`, 'sid')).toMatch(/^kept +debian.patches.third.patch/m);

  rmSync(box.path('acme/kept'), { recursive: true });
  box.write('parent/mirror/dists/old/InRelease', 'A proxy says no.\n');
  expect(attempt()).toMatchObject({
    status: 255,
    stdout: expect.stringMatching(/pull not tried: .*, and old cannot be read$/m),
    stderr: expect.stringContaining('cannot look for the base 1.0-1 in old: '),
  });
  rmSync(box.path('parent/mirror/dists/old'), { recursive: true });
  expect(attempt()).toMatchObject({ status: 0, stdout: expect.stringContaining('pull needs --base'), stderr: '' });
});

test('a failure costs only its own package, and a parent that cannot be read is an error', () => {
  const box = sandbox();
  const native = (...versions: string[]) => ({ versions, format: '3.0 (native)' });
  const { acme } = archives(
    box,
    { broken: BASE, gone: BASE, native: native('1.0') },
    { broken: NEXT, gone: NEXT, native: native('1.1', '1.0') },
  );
  box.write('acme/mirror/pool/main/b/broken/broken_1.0-1.debian.tar.gz', 'damaged');
  rmSync(box.path('parent/mirror/pool/main/g/gone/gone_1.0-2.debian.tar.gz'));
  const attempt = (...args: string[]) => box.attemptDgit('.', 'archive', 'compare', 'acme', ...args);

  // The settings lead to the parent, and to its key.
  const { status, stdout, stderr } = attempt('--against=sid');
  expect(stdout).toMatch(/^broken +unknown .* not compared: .*broken_1.0-1.debian.tar.gz/m);
  expect(stdout).toMatch(/^gone +behind .* pull not tried: archive skew: .*gone_1.0-2.debian.tar.gz/m);
  expect(stdout).toMatch(/^native +behind +1.0 +1.1 +merges cleanly$/m);
  expect(stderr).toContain('the comparison is incomplete for broken, gone');
  expect(status).toBe(255);
  expect(readdirSync(box.path('tmp'))).toEqual([]);

  acme.add('--suite=acme-next', box.path('theirs/native_1.1.dsc'));
  expect(compare(box, 'native', '--against=acme-next').native).toMatchObject({ pull: { result: 'clean' } });

  for (const [args, message] of [
    [['--against=sid', '--mirror=parent/mirror'], 'cannot read the index of sid'],
    [['--against=acme'], '--against names acme itself'],
    [['--against=sid', '--suite=other'], 'has no suite other'],
    [['--against=sid', 'absent'], 'has no source package absent'],
    [[], 'needs --against'],
  ] as const) {
    const refused = attempt(...args);
    expect(refused).toMatchObject({ stdout: '', stderr: expect.stringContaining(message) });
    expect(refused.status).not.toBe(0);
  }
});

test("with git history, the base is found there, and git's own merge is tried", { tags: 'long' }, () => {
  const box = sandbox();
  makeKey(box);
  const { parent, acme } = archives(box, { other: BASE }, { ex: { ...BASE, debian: { NEWS: 'Old.\n' } } });
  const push = (tree: string, version: string, suite: string, files: Record<string, string>) => {
    box.commit(tree, 'Work', files);
    release(box, tree, version, { suite });
    box.dgit(tree, 'push-source', '--new');
  };
  box.dgit('.', 'clone', 'ex', 'sid', './debian');
  box.dgit('.', 'clone', 'ex', 'sid', './derived');
  push('derived', '1.0-1+acme1', 'acme', { 'debian/NEWS': 'Ours.\n' });
  const judge = (expected: object) => {
    const { ex } = compare(box, '--against=sid');
    expect(ex.pull).toMatchObject(expected);
    expectRealPullToAgree(box, ex, 'sid');
  };

  push('debian', '1.0-2', 'sid', { 'debian/TODO': 'Theirs.\n' });
  judge({ result: 'clean', base: '1.0-1' });
  expect(box.git('real/ex', 'log', '-1', '--format=%B')).not.toContain('pull-merge');
  // The parent's other suite has gone another way from the same commit.
  box.dgit('.', 'clone', 'ex', 'sid', './aside');
  box.git('aside', 'reset', '--hard', 'HEAD~2');
  push('aside', '1.0-1.1', 'old', { 'debian/NEWS': 'Aside.\n' });
  const { ex: aside } = compare(box, '--against=old');
  expect(aside.pull).toMatchObject({ result: 'conflict', conflicts: ['debian/NEWS'] });
  expectRealPullToAgree(box, aside, 'old');
  expect(box.exists('real/ex/.git/MERGE_HEAD')).toBe(true);

  // The merge is released and then rolled back, which leaves 1.0-2 in the history.
  box.dgit('derived', 'pull', 'sid');
  push('derived', '1.0-2+acme1', 'acme', {});
  box.dgit('.', 'archive', 'rollback', acme.directory, 'ex', '--suite=acme');
  judge({ result: 'clean', base: '1.0-1', changes: [{ path: 'debian/NEWS', status: 'kept' }] });
  expect(box.git('real/ex', 'log', '--format=%s', 'HEAD^')).toContain('Release 1.0-2+acme1');
  expect(['TODO', 'NEWS'].map((name) => box.read(`real/ex/debian/${name}`))).toEqual(['Theirs.\n', 'Ours.\n']);

  push('debian', '1.0-3', 'sid', { 'debian/NEWS': 'Theirs.\n' });
  judge({ result: 'conflict', base: '1.0-1', conflicts: ['debian/NEWS'] });
  parent.add(dsc(box, 'theirs', 'ex', { versions: ['1.1-1', '1.0-1'], debian: { NEWS: 'Ours.\n' } }));
  judge({ result: 'clean', changes: [{ path: 'debian/NEWS', status: 'taken' }] });
});
