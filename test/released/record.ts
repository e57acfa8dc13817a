// Has a released program leave each kind of stored data behind. scripts/record-release runs this; the tests do not.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { GOOD_DESKTOP, NAMELESS_DESKTOP } from '../support/checked-package.ts';
import { DGIT, Sandbox } from '../support/isolation.ts';
import { writeMirror } from '../support/rebuilding.ts';
import { compress, DATE, diff, numbered, release, SourcePackage } from '../support/source-package.ts';
import { file, tar, under } from '../support/tar.ts';
import { makeKey, TestDistro } from '../support/test-distro.ts';
import { JSON_OUTPUTS, REBUILD, RECORDED_IN, RECORDED_SANDBOX, SETTINGS, SHOW_WORK_TREE, TREE } from './layout.ts';

const STATES = join(RECORDED_IN, 'states');
const result = process.argv[2];

/** A key or a signature from the future would be refused, whatever the clock of the machine that runs the tests. */
const OLD_CLOCK = 'faked-system-time 20231114T221320!\n';

const MADE_BY_THE_TESTS = ['tmp', 'ssh', 'home/gnupg', 'home/apt.conf', ...SETTINGS.map((name) => `home/${name}`)];

class FixedSandbox extends Sandbox {
  override path(...parts: string[]) {
    return resolve(RECORDED_SANDBOX, ...parts);
  }
}

function record(state: string, prepare: (box: Sandbox) => void) {
  mkdirSync(RECORDED_SANDBOX);
  const box = new FixedSandbox();
  try {
    Object.assign(box.env, { GIT_AUTHOR_DATE: DATE, GIT_COMMITTER_DATE: DATE });
    box.write('home/gnupg/gpg.conf', OLD_CLOCK);
    mkdirSync(box.path('work'));
    prepare(box);
    box.run(['gpg', '--batch', '--output', 'secret-key.gpg', '--export-secret-keys']);
    box.run(['cp', '-a', '.', join(STATES, state)]);
    for (const { name, cwd, args } of JSON_OUTPUTS.filter((output) => output.state === state)) {
      const printed = JSON.parse(box.attemptDgit(cwd, ...args).stdout);
      writeFileSync(join(result, 'json', `${name}.json`), `${JSON.stringify(printed, undefined, 2)}\n`);
    }
    box.run(['rm', '-rf', ...MADE_BY_THE_TESTS], { cwd: join(STATES, state) });
  } finally {
    box.dispose();
    execFileSync('rm', ['-rf', RECORDED_SANDBOX]);
  }
}

const main = (changes: Record<number, string> = {}) =>
  numbered(20).replace(/^line (\d+)$/gm, (line, number: string) => changes[Number(number)] ?? line);

function twoPatches(suite = 'sid') {
  return new SourcePackage({ suite })
    .patch('readme.patch', `Description: Say more\n\n${diff('README', 'An example.\n', 'Patched.\n')}`)
    .patch(
      'five.patch',
      `Description: Spell five\nAuthor: Ann <ann@example.org>\nForwarded: https://example.org/5\n\n${diff('src/main.c', main(), main({ 5: 'five' }))}`,
    );
}

type Layout = 'applied' | 'gbp';

function workTree(box: Sandbox, layout: Layout) {
  const source = twoPatches();
  if (layout === 'gbp') source.debian['gbp.conf'] = '[DEFAULT]\n';
  const dsc = source.write(box, 'work');
  if (layout === 'applied') {
    box.dgit(box.init(TREE), 'import-dsc', dsc, 'imported');
    box.git(TREE, 'reset', '-q', '--hard', 'imported');
  } else {
    box.run(['dpkg-source', '--skip-patches', '--no-copy', '-x', dsc, TREE]);
    const upstream = 'git add -A . :!debian && git commit -qm Upstream && git tag upstream/1.0 && git branch upstream';
    box.run(['sh', '-ec', upstream], { cwd: box.init(TREE) });
    box.commit(TREE, 'Package it');
  }
}

function upstreamRelease(box: Sandbox, changes: Record<number, string>) {
  const members = [file('README', 'An example.\n'), file('src/main.c', main(changes))];
  return box.write('ex-1.1.tar.gz', compress(tar(under('ex-1.1', members)), 'gz'));
}

function expectEnding({ status, signal, output }: ReturnType<Sandbox['attempt']>, ending: number | 'SIGKILL') {
  if ((signal ?? status) !== ending) throw new Error(`expected ${ending}, but got ${signal ?? status}:\n${output}`);
}

/** No program runs between some of the stages, so the kill has to come from inside. */
function killAtStage(box: Sandbox, stage: string, ...options: string[]) {
  const hook = `const fs = require('node:fs');
const { renameSync } = fs;
fs.renameSync = (from, to) => {
  renameSync(from, to);
  const [directory] = /.*\\/dgit-ts\\/push\\/[0-9a-f]{40}/.exec(to) ?? [];
  const journal = directory && JSON.parse(fs.readFileSync(directory + '/journal.json'));
  if (journal?.stage === '${stage}') process.kill(process.pid, 'SIGKILL');
};`;
  const env = { NODE_OPTIONS: `--require ${box.write('tmp/kill.cjs', hook)}` };
  expectEnding(box.attempt([DGIT, ...options, 'push-source'], { cwd: TREE, env }), 'SIGKILL');
}

function recordPush(state: string, interrupt: (box: Sandbox) => void) {
  record(state, (box) => {
    new TestDistro(box).include(twoPatches().write(box, 'tmp/seed'));
    box.dgit('work', 'clone', 'ex', 'sid');
    box.commit(TREE, 'Add news', { NEWS: 'News.\n' });
    release(box, TREE, '1.0-2');
    interrupt(box);
  });
}

mkdirSync(join(result, 'json'), { recursive: true });
mkdirSync(STATES);

for (const stage of ['signed', 'pushing', 'pushed', 'uploading']) {
  recordPush(`push-${stage}`, (box) => killAtStage(box, stage));
}
recordPush('push-pushing-accepted', (box) => {
  const body = '#!/bin/sh\ncase " $* " in *" push "*) git "$@"; kill -KILL $PPID; exit 1;; esac\nexec git "$@"\n';
  expectEnding(box.attemptDgit(TREE, `--git=${box.write('tmp/git', body, 0o755)}`, 'push-source'), 'SIGKILL');
});
recordPush('push-upload-failed', (box) => expectEnding(box.attemptDgit(TREE, '--dput=false', 'push-source'), 255));
record('push-pushed-gbp', (box) => {
  new TestDistro(box);
  workTree(box, 'gbp');
  release(box, TREE, '1.0-2');
  killAtStage(box, 'pushed', '--gbp', '--new');
});

for (const layout of ['applied', 'gbp'] as const) {
  record(`edit-${layout}`, (box) => {
    workTree(box, layout);
    box.write('before', box.run(['sh', '-ec', SHOW_WORK_TREE], { cwd: TREE }));
    box.dgit(TREE, 'patches', 'edit');
    box.commit(TREE, 'Add news', { NEWS: 'News.\n' });
  });
  record(`new-upstream-${layout}`, (box) => {
    workTree(box, layout);
    box.write('before', box.run(['sh', '-ec', SHOW_WORK_TREE], { cwd: TREE }));
    expectEnding(box.attemptDgit(TREE, 'new-upstream', upstreamRelease(box, { 5: 'FIVE' })), 255);
  });
}

record('undo', (box) => {
  workTree(box, 'gbp');
  const undoable = (command: string, ...args: string[]) => {
    box.write(`before/${command}`, box.run(['sh', '-ec', SHOW_WORK_TREE], { cwd: TREE }));
    box.dgit(TREE, ...command.split(' '), ...args);
  };
  box.git(TREE, 'branch', 'overwritten', box.git(TREE, 'commit-tree', '-m', 'Only here', 'HEAD^{tree}'));
  box.write(`${TREE}/src/main.c`, main({ 15: 'fifteen' }));
  box.git(TREE, 'add', '-u');
  undoable('patches amend', 'five');
  undoable('import-dsc', '../ex_1.0-1.dsc', '+overwritten');
  undoable('patches drop', 'readme');
  undoable('new-upstream', upstreamRelease(box, { 20: 'twenty' }));
});

record('refused-fixup', (box) => {
  workTree(box, 'applied');
  box.run(['ln', '-s', 'README', `${TREE}/link`]);
  box.commit(TREE, 'Add a link');
  box.run(['ln', '-sf', 'src', `${TREE}/README`]);
  box.commit(TREE, 'Turn a file into a link');
});

record('archive', (box) => {
  makeKey(box);
  const earlier = SETTINGS.map((name) => box.read(`home/${name}`));
  box.dgit('.', 'archive', 'init', 'archive');
  SETTINGS.forEach((name, i) => box.write(`added/${name}`, box.read(`home/${name}`).slice(earlier[i].length)));
  // The archive keeps whichever key it finds, so it gets the test key in place of its own.
  box.run(['find', 'archive/gnupg', '-mindepth', '1', '-delete']);
  box.write('archive/gnupg/gpg.conf', OLD_CLOCK);
  box.run(['sh', '-ec', 'gpg --batch --export-secret-keys | archive/bin/with-key gpg --batch --import']);
  box.dgit('.', 'archive', 'init', 'archive');

  box.dgit('.', 'archive', 'add', 'archive', twoPatches('local').write(box, 'tmp/seed'));
  box.dgit('work', 'clone', 'ex', 'local');
  box.commit(TREE, 'Add news', { NEWS: 'News.\n' });
  release(box, TREE, '1.0-2', { suite: 'local' });
  box.dgit(TREE, 'push-source');
  box.run(['rm', 'archive/gnupg/gpg.conf']);
});

record('rebuild', (box) => {
  makeKey(box);
  const packages = Object.entries({ aa: GOOD_DESKTOP, bb: NAMELESS_DESKTOP, cc: GOOD_DESKTOP }).map(([name, entry]) => {
    const source = new SourcePackage({ source: name });
    source.upstream.push(file(`${name}.desktop`, entry));
    return source;
  });
  writeMirror(box, packages);
  expectEnding(box.attemptDgit('.', ...REBUILD, '--out=out', '--group=first', 'aa', 'bb'), 1);
  writeFileSync(join(result, 'json/rebuild-results.json'), readFileSync(box.path('out/results.json')));
});

const anonymous = ['--owner=0', '--group=0', '--numeric-owner', '--sort=name', `--mtime=${DATE}`];
// git's sample hooks are not ours to keep.
execFileSync('tar', [...anonymous, '--exclude=*.sample', '-C', STATES, '-cJf', `${STATES}.tar.xz`, '.']);
renameSync(`${STATES}.tar.xz`, join(result, 'states.tar.xz'));
