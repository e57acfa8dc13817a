// `dgit archive list`, `copy`, `remove` and `rollback`, and what uploads keep for them.
import { readdirSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { LocalArchive } from '../support/local-archive.ts';
import { script } from '../support/pushing.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';
import { release, SourcePackage } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';
import { writeUpload } from '../support/uploads.ts';

function twoSuites(...options: string[]) {
  const box = sandbox();
  const archive = new LocalArchive(box, 'archive', '--suite=next', '--suite=stable', ...options);
  const run = (verb: string, ...args: string[]) => box.attemptDgit('.', 'archive', verb, 'archive', ...args);
  const must = (verb: string, ...args: string[]) => {
    const result = run(verb, ...args);
    expect(result, result.output).toMatchObject({ status: 0 });
    return result.output;
  };
  const include = (...args: Parameters<typeof writeUpload> extends [unknown, ...infer Rest] ? Rest : never) =>
    box.attempt(['archive/bin/include', args[2]?.suite ?? 'next', writeUpload(box, ...args)]);
  const upload: typeof include = (...args) => {
    const result = include(...args);
    expect(result).toMatchObject({ status: 0, output: '' });
    return result;
  };
  /** What apt would find, as `name version`, with `/component` outside main. */
  const published = (suite: string) =>
    box
      .run([
        'sh',
        '-c',
        `zcat archive/mirror/dists/${suite}/*/source/Sources.gz archive/mirror/dists/${suite}/*/binary-*/Packages.gz`,
      ])
      .split('\n\n')
      .filter((stanza) => stanza.trim())
      .map((stanza) => {
        const field = (name: string) => new RegExp(`^${name}: (.*)`, 'm').exec(stanza)?.[1];
        const path = field('Filename') ?? field('Directory')!;
        expect(box.exists(`archive/mirror/${path}`)).toBe(true);
        const component = path.split('/')[1];
        return `${field('Directory') ? 'src:' : ''}${field('Package')} ${field('Version')}${component === 'main' ? '' : `/${component}`}`;
      })
      .sort();
  return { box, archive, run, must, include, upload, published };
}

const library = (soname: number) => ({ [`libaa${soname}`]: { Depends: 'libc6' } });

test('sources move with their binaries, and not where that would break a package', () => {
  const { box, run, must, upload, published } = twoSuites();
  const copy = ['--from=next', '--to=stable'];
  upload('aa 1.0-1', library(1));
  upload('bb 1.0-1', { bb: { Depends: 'libc6, libaa1 (>= 1.0)' } });
  expect(run('copy', 'bb', ...copy)).toMatchObject({
    status: 255,
    stderr: expect.stringMatching(/bb 1.0-1 \(\w+, from bb\): needs libaa1 \(>= 1.0\)/),
  });
  expect(must('copy', 'aa', 'bb', ...copy, '--dry-run')).toContain('would copy bb 1.0-1 from next to stable');
  expect(published('stable')).toEqual([]);
  must('copy', 'aa', 'bb', ...copy);
  const first = ['bb 1.0-1', 'libaa1 1.0-1', 'src:aa 1.0-1', 'src:bb 1.0-1'];
  expect(published('stable')).toEqual(first);

  // A new soname: first the source, then its binaries, then a rebuild of what needs it.
  upload('aa 2.0-1');
  expect(must('list')).toBe(
    'aa  next    2.0-1  main  lacks binaries for all, still has binaries of 1.0-1\n' +
      'aa  stable  1.0-1  main  1 binary\nbb  next    1.0-1  main  1 binary\nbb  stable  1.0-1  main  1 binary\n',
  );
  expect(run('copy', 'aa', ...copy).stderr).toContain('aa 2.0-1 has no binaries for all in next');
  upload('aa 2.0-1', library(2));
  box.run(['reprepro', '-b', 'archive', '-T', 'deb', 'remove', 'next', 'libaa1']);
  upload('bb 1.0-1', { bb: { Depends: 'libaa2' } }, { rebuild: 1 });
  expect(run('copy', 'aa', ...copy).stderr).toMatch(/needs libaa1[^]*Copy bb as well/);
  must('copy', 'aa', 'bb', ...copy);
  const second = ['bb 1.0-1+b1', 'libaa2 2.0-1', 'src:aa 2.0-1', 'src:bb 1.0-1'];
  expect(published('stable')).toEqual(second);
  expect(box.exists('archive/mirror/pool/main/a/aa/aa_1.0-1.dsc')).toBe(false);

  expect(must('rollback', 'aa', '--suite=stable')).toMatch(/warning[^]*needs libaa2[^]*Roll back bb as well/);
  expect(must('rollback', 'bb', '--suite=stable')).toBe('dgit ok: rolled back bb from 1.0-1+b1 to 1.0-1 in stable\n');
  expect([published('stable'), published('next')]).toEqual([first, second]);
  expect(JSON.parse(must('list', 'libaa1', '--suite=stable', '--json'))).toEqual({
    version: 1,
    distro: 'local',
    suites: ['stable'],
    packages: [
      {
        package: 'aa',
        suite: 'stable',
        version: '1.0-1',
        component: 'main',
        lacksBinaries: [],
        binaries: [
          { package: 'libaa1', version: '1.0-1', sourceVersion: '1.0-1', architecture: 'all', component: 'main' },
        ],
        kept: [{ version: '2.0-1', rolledBack: true }],
      },
    ],
  });
  expect(run('rollback', 'aa', '--suite=stable').stderr).toMatch(/no earlier version of aa[^]*--to: 2.0-1/);
  expect(run('copy', 'aa', '--from=stable', '--to=next').stderr).toContain('which is newer than aa 1.0-1');

  expect(run('remove', 'aa', '--suite=stable').stderr).toContain('needs libaa1');
  expect(run('remove', 'libaa1', '--suite=stable')).toMatchObject({
    status: 4,
    stderr: expect.stringContaining('source: aa'),
  });
  expect(run('remove', 'aa').status).toBe(8);
  must('remove', 'aa', '--suite=stable', '--force');
  expect(published('stable')).toEqual(['bb 1.0-1', 'src:bb 1.0-1']);
  must('rollback', 'aa', '--suite=stable');
  expect(published('stable')).toEqual(first);
  expect(box.read('archive/logs/audit.log')).toMatch(
    /^\S+Z \S+ include aa 1.0-1 next\n[^]*Z \S+ remove aa 1.0-1 from stable\n/,
  );
});

test("a suite's base decides what can be installed", () => {
  const { box, run, must, upload } = twoSuites();
  const base = new LocalArchive(box, 'base', '--distro=base');
  box.run(['base/bin/include', 'base', writeUpload(box, 'aa 0.9-1', { libaa1: {} }, { suite: 'base' })]);
  const settings = [
    '--base-mirror=base/mirror',
    '--base-keyring=base/mirror/archive-key.gpg',
    '--base-components=main',
  ];
  expect(run('init', ...settings).stderr).toContain('--base-suite');
  must('init', '--base-suite=base', ...settings, '--checks=build,lintian');
  upload('aa 1.0-1', { libaa1: {} });
  upload('bb 1.0-1', { bb: { Depends: 'libaa1' } });
  upload('cc 1.0-1', { cc: { Depends: 'nowhere' } });
  must('remove', 'aa', '--suite=next');
  expect(run('copy', 'bb', 'cc', '--from=next', '--to=stable').stderr).toMatch(
    /installed:\ndgit: +cc .*needs nowhere\n/,
  );
  rmSync(`${base.directory}/mirror/dists`, { recursive: true });
  expect(run('copy', 'bb', '--from=next', '--to=stable').stderr).toContain(
    'cannot tell whether stable stays installable',
  );
});

test('a clone has what the suite has, and no history is rewritten', () => {
  const { box, archive, run, must } = twoSuites();
  makeKey(box);
  const seed = new SourcePackage({ suite: 'next' }).write(box, 'seed');
  archive.add(seed);
  box.dgit('.', 'clone', 'ex', 'next');
  const push = (version: string) => {
    box.commit('ex', 'Change the packaging', { 'debian/notes': version });
    release(box, 'ex', version, { suite: 'next' });
    box.dgit('ex', 'push-source');
    return box.git('ex', 'rev-parse', 'HEAD^{tree}');
  };
  const trees = [box.git('ex', 'rev-parse', 'HEAD^{tree}'), push('1.0-2'), push('1.0-3')];
  let clones = 0;
  const tips = new Map<string, string>();
  const expectClone = (suite: string, tree: string, by: 'dgit' | 'peer' = 'dgit') => {
    const [before, directory] = [tips.get(suite), `./clone-${clones++}`];
    const { output } = box.attempt([by === 'dgit' ? DGIT : '/usr/bin/dgit', 'clone', 'ex', suite, directory]);
    expect(box.git(directory, 'rev-parse', 'HEAD^{tree}')).toBe(tree);
    if (by === 'dgit') expect(output).not.toContain('warning');
    tips.set(suite, box.git('archive/git/ex.git', 'rev-parse', `refs/dgit/${suite}`));
    if (before) box.git('archive/git/ex.git', 'merge-base', '--is-ancestor', before, tips.get(suite)!);
  };
  tips.set('next', box.git('ex', 'rev-parse', 'HEAD'));
  must('copy', 'ex', '--from=next', '--to=stable');
  expectClone('stable', trees[2]);
  must('rollback', 'ex', '--suite=next');
  expectClone('next', trees[1]);
  // The first version was never pushed.
  must('rollback', 'ex', '--suite=next');
  expectClone('next', trees[0]);
  expectClone('next', trees[0], 'peer');
  release(box, 'ex', '1.0-4', { suite: 'next' });
  expect(box.attemptDgit('ex', 'push-source').stderr).toMatch(/the suite was rolled back\n.*: dgit pull\n/);
  archive.add('archive/mirror/pool/main/e/ex/ex_1.0-3.dsc');
  expectClone('next', trees[2]);

  must('remove', 'ex', '--suite=next');
  expect(box.attemptDgit('.', 'clone', 'ex', 'next', './none').status).toBe(4);
  expect(must('list', 'ex', '--suite=next')).toBe(
    'ex  next  -  -  removed\n    kept: 1.0-3, 1.0-1, 1.0-2 (rolled back)\n',
  );
  must('rollback', 'ex', '--suite=next', '--to=1.0-2');
  expectClone('next', trees[1]);

  // The number of a version that was rolled back stays used, and work goes on from the clone.
  const clone = `clone-${clones - 1}`;
  release(box, clone, '1.0-3', { suite: 'next' });
  expect(box.attemptDgit(clone, 'push-source').stderr).toContain('1.0-3');
  box.git(clone, 'reset', '--hard', 'HEAD~');
  release(box, clone, '1.0-3+local1', { suite: 'next' });
  box.dgit(clone, 'push-source');
  const parents = new SourcePackage({ version: '1.0-4' }).write(box, 'seed');
  expect(run('add', parents).stderr).toMatch(
    /1.0-4 has replaced 1.0-3\+local1 in next, which has local changes[^]*archive rollback/,
  );
  expect(run('add', new SourcePackage({ version: '1.0-5' }).write(box, 'seed')).stderr).toBe('');
});

describe('an upload', () => {
  test('that the archive could never take is refused before it is tagged', () => {
    const { box, archive } = twoSuites();
    makeKey(box);
    archive.add(new SourcePackage({ suite: 'next' }).write(box, 'seed'));
    archive.add('--suite=stable', new SourcePackage({ version: '1.0-2' }).write(box, 'seed'));
    box.dgit('.', 'clone', 'ex', 'next');
    const control = box.read('ex/debian/control').replace('Section: misc', 'Section: partner/misc');
    box.commit('ex', 'Move', { 'debian/control': control });
    release(box, 'ex', '1.0-2', { suite: 'next' });
    expect(box.attemptDgit('ex', 'push-source').stderr).toMatch(
      /next has no component partner[^]*--component partner[^]*already has ex_1.0-2.dsc/,
    );
    expect([box.git('ex', 'tag'), box.exists('archive/git/ex.git')]).toEqual(['', false]);
  });

  test('goes to the component of its section, finds its orig, and is taken whole or not at all', () => {
    const { box, archive, must, include, upload, published } = twoSuites('--keep=2');
    upload('aa 1.0-1', { aa: {} });
    rmSync(box.path('uploads'), { recursive: true });
    // The orig is only in main's pool.
    const moved = writeUpload(box, 'aa 1.0-2', { aa: {} }, { section: 'non-free/misc', withOrig: false });
    rmSync(box.path('uploads/aa_1.0.orig.tar.gz'));
    archive.add(moved);
    expect(published('next')).toEqual(['aa 1.0-2/non-free', 'src:aa 1.0-2/non-free']);
    expect(box.read('archive/index/package.next.aa')).toBe('1.0-2 /pool/non-free/a/aa/aa_1.0-2.dsc\n');
    expect(include('aa 1.0-1', { aa: {} }).stderr).toContain("has already '1.0-2'");

    archive.add(writeUpload(box, 'bb 1.0-1', {}, { withOrig: false }));
    const lacking = writeUpload(box, 'cc 1.0-1', {}, { withOrig: false });
    rmSync(box.path('uploads/cc_1.0.orig.tar.gz'));
    expect(box.attempt(['archive/bin/include', 'next', lacking]).stderr).toContain('needs cc_1.0.orig.tar.gz');
    expect(include('dd 0.1-1', { aa: {} }).stderr).toContain("does not take aa '0.1-1'");
    expect(include('ee 1.0-1', {}, { section: 'partner/misc' }).stderr).toContain('--component partner');
    must('init', '--component=partner');
    upload('ee 1.0-1', {}, { section: 'partner/misc' });
    const bare = new SourcePackage({ source: 'ff' });
    bare.debian.control = String(bare.debian.control).replace('Section: misc', 'Section: contrib/misc');
    archive.add(bare.write(box, 'seed'));
    const sources = () => published('next').filter((each) => each.startsWith('src:'));
    expect(sources()).toEqual([
      'src:aa 1.0-2/non-free',
      'src:bb 1.0-1',
      'src:ee 1.0-1/partner',
      'src:ff 1.0-1/contrib',
    ]);

    must('rollback', 'aa', '--suite=next');
    expect(published('next').filter((each) => each.includes('aa'))).toEqual(['aa 1.0-1', 'src:aa 1.0-1']);
    for (const version of ['1.0-2', '1.0-3', '1.0-3', '1.0-4']) upload(`bb ${version}`);
    expect(must('list', 'bb')).toContain('kept: 1.0-3, 1.0-2\n');
    expect(readdirSync(box.path('archive/kept/next/bb'))).toHaveLength(2);
  });
});

test('a change that is cut short or refused is never seen in part', () => {
  const { box, run, must, upload, published } = twoSuites();
  upload('aa 1.0-1', { aa: {}, 'aa-doc': {} }, { suite: 'stable' });
  upload('aa 2.0-1', { aa: {}, 'aa-doc': {} });
  const [older, newer] = [published('stable'), published('next')];
  const runWith = (args: string[], pattern: string, action: string) => {
    script(box, 'reprepro', `case "$*" in ${pattern}) ${action};; esac; exec /usr/bin/reprepro "$@"`);
    const env = { PATH: `${box.path('scripts')}:${box.env.PATH}` };
    return box.attempt(['setsid', '--wait', DGIT, 'archive', ...args], { env });
  };
  const copyWith = runWith.bind(null, ['copy', 'archive', 'aa', '--from=next', '--to=stable']);
  expect(copyWith('*wanted/aa-doc*', 'echo Refused. >&2; exit 1').stderr).toContain('is as it was:\ndgit: Refused.');
  expect([published('stable'), box.exists('archive/pending')]).toEqual([older, false]);

  expect(copyWith('*wanted/aa-doc*', 'touch archive/db/lockfile; kill -KILL 0').status).not.toBe(0);
  expect(published('stable')).toEqual(older);
  expect(box.read('archive/index/package.stable.aa')).toContain('1.0-1');
  expect(must('rollback', 'aa', '--suite=stable')).toMatch(/completed a change[^]*rolled back aa from 2.0-1 to 1.0-1/);

  // A plain upload completes it too.
  expect(copyWith('*deleteunreferenced', 'kill -KILL 0').status).not.toBe(0);
  upload('bb 1.0-1');
  expect([published('stable'), box.exists('archive/pending')]).toEqual([newer, false]);
  expect(run('list', 'aa', '--suite=stable').stdout).toContain('kept: 1.0-1\n');
  expect(box.read('archive/logs/audit.log').match(/ copy aa /g)).toHaveLength(2);

  // A rollback that is run again does not count as a second one.
  for (const version of ['1.0-2', '1.0-3']) upload(`bb ${version}`);
  const rollback = ['rollback', 'archive', 'bb', '--suite=next'];
  expect(runWith(rollback, '*deleteunreferenced', 'kill -KILL 0').status).not.toBe(0);
  expect(must('rollback', 'bb', '--suite=next')).toContain('completed a change');
  expect(published('next')).toContain('src:bb 1.0-2');
});
