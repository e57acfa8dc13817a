// Real lintian on tiny packages. A script in its place only makes it hang.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import type { Entry } from '../../src/qa/rebuild/report/entries.ts';
import { LocalArchive } from '../support/local-archive.ts';
import { startProgram, startRedis, until, withStandardsVersion, writeMirror } from '../support/rebuilding.ts';
import { DGIT, sandbox, type Sandbox } from '../support/sandbox.ts';
import { SourcePackage } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';
import { serve } from '../support/web-server.ts';

const FROM_MIRROR = ['--mirror=mirror', '--keyring=mirror.gpg', '--suite=sid'];

const good = (source: string, version = '1.0-1') => new SourcePackage({ source, version });

function bad(source: string, version?: string) {
  const made = good(source, version);
  made.debian.rules = '#!/bin/sh\n';
  return made;
}

function mirrorOf(...packages: Parameters<typeof writeMirror>[1]) {
  const box = sandbox();
  makeKey(box);
  writeMirror(box, packages);
  return box;
}

const results = (box: Sandbox, out = 'out'): Entry[] => JSON.parse(box.read(`${out}/results.json`)).results;
const brief = (box: Sandbox, out?: string) => results(box, out).map((e) => `${e.package} ${e.version} ${e.status}`);

function start(box: Sandbox, args: string[], env = {}) {
  const program = startProgram(box, [DGIT, 'rebuild', ...args], { env });
  onTestFinished(() => program.stop());
  return program;
}

/** An environment in which lintian works so many times, and then hangs, leaving its process id in `hung`. */
function hangingLintian(box: Sandbox, times: number) {
  const script = `#!/bin/sh
echo >>${box.path('calls')}
[ "$(wc -l <${box.path('calls')})" -gt ${times} ] || exec /usr/bin/lintian "$@"
echo $$ >${box.path('hung,new')} && mv ${box.path('hung,new')} ${box.path('hung')}
exec sleep 200
`;
  box.write('faulty/lintian', script, 0o755);
  return { PATH: `${box.path('faulty')}:${box.env.PATH}` };
}

function isRunning(box: Sandbox) {
  return /^[^Z]/.test(box.attempt(['sed', 's/.*) //', `/proc/${box.read('hung').trim()}/stat`]).stdout);
}

test('--list shows the selection from the signed index, and mistakes are refused before any work', () => {
  const box = mirrorOf(
    [good('aa'), 'Build-Depends: cmake (>= 3)\n'],
    [good('bb', '2.0-1'), 'Build-Depends-Indep: cmake\nSection: libs\n'],
    good('bb'),
    [good('cc'), 'Extra-Source-Only: yes\n'],
    good('dd'),
  );
  const run = (...args: string[]) => box.attemptDgit('.', 'rebuild', 'run', ...FROM_MIRROR, ...args);
  expect(run('--list').output).toBe('aa 1.0-1\nbb 2.0-1\ndd 1.0-1\n');
  expect(run('--list', '--where=Build-Depends* contains cmake and Section != libs').output).toBe('aa 1.0-1\n');
  expect(run('--dry-run', '--out=out', 'dd', 'bb').output).toBe('bb 2.0-1\ndd 1.0-1\n');
  for (const [args, status, said] of [
    [['--list', '--where=Sektion = libs'], 4, 'no package has a field Sektion'],
    [['--out=out', 'aa', 'zz'], 4, 'has no source package zz'],
    [['aa'], 8, 'needs the option --out'],
    [['--out=out', '--extra-package=none.deb'], 8, 'neither a .deb nor a directory'],
    [['--out=out', '--again=bad'], 8, '--again cannot be "bad"'],
    [['--out=out', '--takeover=5s'], 8, 'only for a run with --queue'],
    [['--out=out', '--baseline=none'], 255, 'cannot read the baseline'],
  ] as const) {
    expect(run(...args)).toMatchObject({ status, stderr: expect.stringContaining(said) });
  }
  const index = 'mirror/dists/sid/main/source/Sources';
  box.write(index, box.read(index).replace('Package', 'PACKAGE'));
  rmSync(box.path('home/.cache'), { recursive: true });
  expect(run('--out=out').stderr).toContain('does not have the checksum in the signed Release file');
  expect(box.exists('out')).toBe(false);
});

test('an entry that cannot be verified is not a success, and a mirror that goes back is noticed', () => {
  const box = mirrorOf(good('aa'), [good('bb'), 'Files:\n damaged\n']);
  const date = (day: string) => {
    const input = `Date: ${day} 00:00:00 UTC\n${/^Suite[^]*Sources\n/m.exec(box.read('mirror/dists/sid/InRelease'))![0]}`;
    box.write('mirror/dists/sid/InRelease', `${box.run(['gpg', '--batch', '--clearsign'], { input })}\n`);
  };
  const run = () => box.attemptDgit('.', 'rebuild', 'run', ...FROM_MIRROR, '--checks=desktop', '--out=out');
  date('Tue, 02 Jan 2024');
  expect(run()).toMatchObject({ status: 2, stderr: expect.stringContaining('cannot verify them: bb') });
  date('Mon, 01 Jan 2024');
  expect(run()).toMatchObject({ status: 2, stderr: expect.stringContaining('has gone back') });
});

test('a run is interrupted, resumed, compared with a later one, and promoted', async () => {
  const box = mirrorOf(good('aa'), bad('bb'));
  const args = ['run', ...FROM_MIRROR, '--checks=lintian', '--group=trial'];
  const first = start(box, [...args, '--out=old'], hangingLintian(box, 1));
  await until(() => box.exists('hung'), first.output);
  expect(await first.stop('SIGINT')).toBe('SIGINT');
  expect([isRunning(box), results(box, 'old').length]).toEqual([false, 1]);

  const resumed = box.attemptDgit('.', 'rebuild', ...args, '--out=old');
  expect(resumed).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('2 selected, of which 1 are already done'),
  });
  expect(brief(box, 'old')).toEqual(['aa 1.0-1 passed', 'bb 1.0-1 failed']);
  const [, failure] = results(box, 'old');
  const { tag } = failure.findings.find(({ severity }) => severity === 'error')!;
  expect(box.read(`old/${failure.log}`)).toContain(tag);
  expect(box.read('old/index.html')).toContain(tag);

  writeMirror(box, [bad('aa', '1.1-1'), good('bb', '1:1.1-1')]);
  const later = box.attemptDgit('.', 'rebuild', ...args, '--out=out', '--jobs=2', '--baseline=old');
  expect(later.stdout).toContain('Regressions: aa\nFixes: bb\n');

  const archive = new LocalArchive(box, 'archive', '--suite=local', '--suite=next');
  const promote = (...more: string[]) => box.attemptDgit('.', 'rebuild', 'promote', 'out', '--to=archive', ...more);
  expect(promote()).toMatchObject({ status: 8, stderr: expect.stringContaining('Choose one with --suite') });
  expect(promote('--suite=local', '--group=other').status).toBe(4);
  expect(promote('--suite=local', 'aa').stderr).toContain('1 of 1 could not be published: aa');
  expect(promote('--suite=local', '--dry-run').stdout).toBe(
    'holding back aa 1.1-1: lintian failed\nwould publish bb 1:1.1-1 in local\n',
  );
  for (const _ of ['first', 'again']) expect(promote('--group=trial', '--suite=next')).toMatchObject({ status: 0 });
  expect([archive.list(), archive.list('next')]).toEqual([[], ['bb 1:1.1-1 source']]);
  box.dgit('.', 'archive', 'remove', 'archive', 'bb', '--suite=next');
  expect(promote('--suite=next').stdout).toContain('holding back bb 1:1.1-1: 1:1.1-1 was removed from next');
  box.append('mirror/pool/bb/bb_1.1.orig.tar.gz', 'x');
  expect(promote('--suite=local', 'bb')).toMatchObject({
    status: 255,
    stderr: expect.stringContaining('cannot publish bb'),
  });
  expect(archive.list()).toEqual([]);
});

test('a job that hangs or has a damaged source is an error, and other options need another directory', () => {
  const box = mirrorOf(good('aa'), good('bb'));
  box.write('mirror/pool/bb/bb_1.0-1.dsc', box.read('mirror/pool/bb/bb_1.0-1.dsc').replace('Tester', 'Toster'));
  box.write('debs/gcc.deb', 'one');
  const trial = [
    ...FROM_MIRROR,
    '--checks=lintian',
    '--out=out',
    '--time-limit=2s',
    '--discard-built',
    '--arch=arm64',
    '--components=main,contrib',
    '--target-suite=next',
    '--target-mirror=mirror',
    '--extra-package=debs',
    '--build-options=nocheck',
    '--extra-repository=deb http://me:secret@127.0.0.1:9/ next main',
  ];
  const run = (...more: string[]) =>
    box.attempt([DGIT, 'rebuild', 'run', ...trial, ...more], { env: hangingLintian(box, 0) });
  expect(run().status).toBe(2);
  expect(results(box).map(({ status, reason }) => `${status}: ${reason}`)).toEqual([
    expect.stringMatching(/^error: the time limit of 2 s ran out/),
    expect.stringMatching(/^error: .*is not the file that the archive lists/),
  ]);
  expect(isRunning(box)).toBe(false);
  expect(JSON.parse(box.read('out/results.json')).options).toEqual({
    '--suite': 'sid',
    '--target-suite': 'next',
    '--arch': 'arm64',
    '--checks': 'lintian',
    '--components': 'main,contrib',
    '--extra-repository': 'deb http://me@127.0.0.1:9/ next main',
    '--extra-package': 'gcc.deb (7692c3ad3540)',
    '--build-options': 'nocheck',
  });
  expect(run('--again=error', 'bb').stdout).toContain('[1/1] bb 1.0-1: lintian error');
  box.write('debs/gcc.deb', 'two');
  expect(run()).toMatchObject({ status: 8, stderr: expect.stringContaining('--extra-package was gcc.deb (7692') });
});

test(
  'two workers share a run through Redis, and the job of one that is killed is taken over',
  { tags: 'long' },
  async () => {
    const box = mirrorOf(good('aa'), good('bb'), bad('cc'));
    const [web, redis] = [await serve(box), await startRedis(box, ['--requirepass', 'p@ss/word'])];
    onTestFinished(() => redis.stop());
    const [queue, auth] = [`--queue=${redis.url}`, { REDISCLI_AUTH: 'p@ss/word' }];
    expect(box.attemptDgit('.', 'rebuild', 'worker', queue, '--checks=lintian').stderr).toMatch(
      /cannot use the Redis.*NOAUTH/,
    );
    box.run(['ln', '-s', process.execPath, '/usr/bin/git', '/usr/bin/dpkg', 'tmp']);
    const toolless = box.attempt([DGIT, 'rebuild', 'worker', queue], { env: { PATH: box.path('tmp') } });
    expect(toolless.stderr).toContain('this machine cannot run the check lintian: lintian is not installed');
    const builderless = [DGIT, 'rebuild', 'worker', queue, '--checks=debdiff'];
    expect(box.attempt(builderless, { env: { PATH: box.path('tmp') } }).stderr).toContain('cannot run the check build');
    const worker = (name: string, env = {}) => {
      box.write(`${name}/tmp/.keep`, '');
      const own = { HOME: box.path(name), TMPDIR: box.path(name, 'tmp'), ...auth, ...env };
      return start(box, ['worker', queue, `--name=${name}`, '--checks=lintian', '--suite=sid', '--sizes=small'], own);
    };

    const from = [`--mirror=${web.url}/mirror`, ...FROM_MIRROR.slice(1)];
    const runner = start(box, ['run', ...from, '--checks=lintian', '--out=out', queue, '--takeover=6s'], auth);
    const doomed = worker('doomed', hangingLintian(box, 1));
    await until(() => box.exists('hung'), doomed.output);
    expect(readFileSync(`/proc/${box.read('hung').trim()}/environ`, 'utf8')).not.toContain('p@ss');
    await worker('survivor').says('started');
    await doomed.stop('SIGKILL');
    process.kill(Number(box.read('hung')));

    expect(await runner.ended, runner.output()).toBe(1);
    expect(brief(box)).toEqual(['aa 1.0-1 passed', 'bb 1.0-1 passed', 'cc 1.0-1 failed']);
    expect(doomed.output().match(/started/g)).toHaveLength(2);
    expect(
      results(box)
        .map((entry) => entry.worker)
        .sort(),
    ).toEqual(['doomed', 'survivor', 'survivor']);
    expect(box.read('out/journal.jsonl').trim().split('\n')).toHaveLength(3);
    for (const { package: name, log } of results(box)) expect(box.read(`out/${log}`)).toContain(`${name}_1.0-1.dsc`);
  },
);

test('a mirror is watched for versions that it did not have at first', () => {
  const box = mirrorOf(good('aa'), good('bb'));
  const look = () =>
    box.dgit(
      '.',
      'rebuild',
      'watch',
      ...FROM_MIRROR,
      '--checks=lintian',
      '--out=out',
      '--once',
      '--where=Package != cc',
    );
  look();
  expect(results(box)).toEqual([]);
  writeMirror(box, [good('aa'), good('bb', '1.0-2'), good('cc')]);
  expect([look(), look()].map((said) => said.includes('[1/1] bb'))).toEqual([true, false]);
  expect(brief(box)).toEqual(['bb 1.0-2 passed']);
});

test(
  'a directory is watched for whole uploads by trusted keys, which reach a worker and then an archive',
  { tags: 'long' },
  async () => {
    const box = mirrorOf(good('aa'));
    const uploader = makeKey(box, 'Uploader <u@example.org>');
    box.run(['gpg', '--armor', '--output', 'team.asc', '--export', uploader]);
    /** Leaves in `made/` a source upload without its orig, and gives the names of its three files. */
    const upload = (source: SourcePackage, key?: string) => {
      const dsc = source.write(box, 'made', withStandardsVersion);
      box.run(['dpkg-source', '-x', dsc, source.stem], { cwd: 'made' });
      const input = `${box.run(['dpkg-genchanges', '-S', '-sd'], { cwd: `made/${source.stem}` })}\n`;
      const text = key ? `${box.run(['gpg', '--batch', '-u', key, '--clearsign'], { input })}\n` : input;
      box.write(`made/${source.stem}_source.changes`, text);
      return ['_source.changes', '.dsc', '.debian.tar.gz'].map((ending) => source.stem + ending);
    };
    const deliver = (...names: string[]) => names.forEach((name) => box.write(`in/${name}`, box.read(`made/${name}`)));
    deliver(
      ...upload(good('unsigned')),
      ...upload(good('stranger'), 't@example.org'),
      ...upload(good('swapped'), uploader),
    );
    box.write('in/swapped_1.0-1.dsc', box.read('in/swapped_1.0-1.dsc').replace('Tester', 'Toster'));
    const [changes, ...rest] = upload(good('aa', '1.0-2'), uploader);
    deliver(changes);

    const redis = await startRedis(box);
    onTestFinished(() => redis.stop());
    start(box, ['worker', `--queue=${redis.url}`, '--checks=lintian']);
    const args = ['watch', ...FROM_MIRROR, '--incoming=in', '--uploaders=team.asc', '--checks=lintian', '--out=out'];
    const watcher = start(box, [...args, '--interval=1s', `--queue=${redis.url}`]);
    await watcher.says('unsigned_1.0-1_source.changes: it is not signed');
    expect(watcher.output()).toMatch(
      /aa_1.0-2.dsc has yet to arrive\n.*looked at again.*\n.*stranger.*is not trusted\n.*--uploaders.*\n.*swapped.*not the file that was signed/,
    );
    deliver(...rest);
    await watcher.says('[1/1] aa 1.0-2: lintian');
    await watcher.stop();
    expect(results(box)).toMatchObject([{ package: 'aa', upload: changes, status: 'passed' }]);
    expect(readdirSync(box.path('in'))).toHaveLength(12);
    expect(box.attemptDgit('.', 'rebuild', ...args, '--once')).toMatchObject({
      status: 2,
      stdout: expect.not.stringContaining('[1/1]'),
    });

    rmSync(box.path('in'), { recursive: true });
    const archive = new LocalArchive(box);
    box.dgit('.', 'rebuild', 'promote', 'out', '--to=archive');
    expect(archive.list()).toEqual(['aa 1.0-2 source']);
  },
);
