import { test } from 'vitest';
import { GOOD_DESKTOP } from '../support/checked-package.ts';
import { writeMirror } from '../support/rebuilding.ts';
import { changelogEntry, release } from '../support/source-package.ts';
import { file } from '../support/tar.ts';
import { makeKey, TestDistro } from '../support/test-distro.ts';
import { Transcript } from '../support/transcript.ts';
import { example, LOG, startIn, TREE, upstreamRelease } from './package.ts';

function secondVersion() {
  const source = example({ version: '1.0-2' });
  source.debian.changelog = `${changelogEntry('1.0-2')}\n${changelogEntry('1.0-1')}`;
  return source;
}

function addRelease(session: Transcript, version: string, suite = 'sid') {
  release(session.box, TREE, version, { suite });
  session.note(`The changelog entry for ${version} (${suite}) is committed.`);
}

test('clone, fetch and pull', async () => {
  const session = new Transcript();
  const distro = new TestDistro(session.box, ['ex', 'absent']);
  distro.include(example().write(session.box, 'seed'));
  session.note('The archive has ex 1.0-1, uploaded without dgit.');
  session.cwd = 'work';
  session.type('dgit --dry-run clone ex sid', 'dgit clone absent sid', 'dgit clone ex sid', 'dgit clone ex sid');
  session.cwd = TREE;
  session.type(LOG, 'dgit fetch', 'echo Notes. >debian/NOTES && git add -A && git commit -qm Notes');

  distro.include(secondVersion().write(session.box, 'seed'));
  session.note('Someone uploads 1.0-2.');
  session.type(
    'dgit --dry-run fetch',
    'dgit --dry-run pull',
    'dgit fetch',
    'dgit status',
    'dgit pull',
    LOG,
    'dgit diff',
    'dgit undo',
    'dgit fetch nonesuch',
  );
  await session.expectToMatch('clone-fetch-pull');
});

test('import-dsc', async () => {
  const session = new Transcript();
  example().write(session.box, 'old');
  secondVersion().write(session.box, 'old');
  session.box.init(TREE);
  session.type(
    'dgit --dry-run import-dsc ../../old/ex_1.0-1.dsc imported',
    'dgit import-dsc ../../old/ex_1.0-1.dsc imported',
    'git log --format=raw imported',
    'dgit import-dsc ../../old/ex_1.0-2.dsc imported',
    'dgit import-dsc ../../old/ex_1.0-2.dsc ..imported',
    `${LOG} imported`,
    'dgit undo',
    'dgit import-dsc ../../old/absent.dsc other',
  );
  await session.expectToMatch('import-dsc');
});

test('push-source from a clone', async () => {
  const session = new Transcript();
  const { box } = session;
  const distro = new TestDistro(box);
  distro.include(example().write(box, 'seed'));
  box.dgit('work', 'clone', 'ex', 'sid');
  session.note('A clone of ex 1.0-1, which was uploaded without dgit.');
  session.type('echo News. >NEWS && git add -A && git commit -qm "Add news"', 'dgit push-source');
  addRelease(session, '1.0-2');
  session.type(
    'echo More. >>NEWS',
    'dgit push-source',
    'git checkout -q NEWS',
    'dgit --dry-run push-source',
    'dgit push-source',
    LOG,
    "git cat-file tag archive/test/1.0-2 | sed '/BEGIN PGP/,$d'",
    "git cat-file tag test/1.0-2 | sed '/BEGIN PGP/,$d'",
    'grep -h -e ^Dgit: -e ^Distribution: ../../incoming/*.dsc ../../incoming/*.changes',
    'dgit undo',
  );
  distro.publish();
  session.note('The archive accepts the upload.');
  addRelease(session, '1.0-3');
  session.type('dgit --dput=false push-source', 'dgit status', 'dgit push-source');
  await session.expectToMatch('push-source');
});

test('push-source from a gbp branch', async () => {
  const session = new Transcript();
  new TestDistro(session.box);
  startIn(session, 'gbp');
  session.type(
    'dgit --dry-run gbp-build',
    'dgit --gbp push-source',
    'dgit --gbp --new push-source',
    `${LOG} archive/test/1.0-1`,
    "git cat-file tag test/1.0-1 | sed '/BEGIN PGP/,$d'",
  );
  await session.expectToMatch('push-source-gbp');
});

test('a local archive', async () => {
  const session = new Transcript();
  makeKey(session.box);
  session.mask(/(?<=^pushed refs\/tags\/local.*\n)[^]*?(?=^dgit ok)/gm, "DPUT'S REPORT\n");
  example({ suite: 'local' }).write(session.box, 'old');
  session.cwd = 'work';
  session.type(
    'dgit --dry-run archive init ../archive',
    'dgit archive add ../archive ../old/ex_1.0-1.dsc',
    'dgit archive init ../old',
    'dgit archive init ../archive',
    'dgit --dry-run archive add ../archive ../old/ex_1.0-1.dsc',
    'dgit archive add ../archive ../old/ex_1.0-1.dsc',
    'dgit clone ex local',
  );
  session.cwd = TREE;
  addRelease(session, '1.0-2', 'local');
  session.type('dgit push-source');
  await session.expectToMatch('local-archive');
});

test('the dry runs of the other commands', async () => {
  const session = new Transcript();
  const { box } = session;
  new TestDistro(box).include(example().write(box, 'old', (dsc) => `${dsc}Vcs-Git: file:///nonexistent/ex.git\n`));
  secondVersion().write(box, 'old');
  upstreamRelease(session, '1.1', {});
  box.dgit('work', 'clone', 'ex', 'sid');
  session.note('A clone of ex 1.0-1.');
  session.type('git switch -q -c topic');
  addRelease(session, '1.0-2');
  session.type(
    'dgit --dry-run checkout sid',
    'dgit --dry-run update-vcs-git',
    'git config --remove-section merge.dpkg-mergechangelogs',
    'dgit --dry-run setup-new-tree',
    'dgit --dry-run clone-dgit-repos-server ../server',
    'dgit --dry-run import-dscs ../../old/*.dsc history',
    'dgit --dry-run new --suite=sid ../../ex-1.1.tar.gz ../started',
    'echo Junk. >junk',
    'dgit --dry-run --clean=git clean',
    'rm junk',
    'dgit --dry-run check --checks=desktop',
    'dgit --dry-run build',
    'dgit --dry-run --sbuild=false sbuild',
    'dgit --dry-run --pbuilder=false pbuilder',
    'dgit build-source',
    'dgit --dry-run push-built',
  );
  await session.expectToMatch('dry-runs');
});

test('the dry runs of a rebuild', async () => {
  const session = new Transcript();
  const { box } = session;
  makeKey(box);
  const source = example();
  source.upstream.push(file('ex.desktop', GOOD_DESKTOP));
  writeMirror(box, [source]);
  const options = '--mirror=mirror --keyring=mirror.gpg --suite=sid --checks=desktop --out=out';
  session.cwd = '.';
  session.type(`dgit --dry-run rebuild run ${options}`, `dgit --dry-run rebuild watch --once ${options}`);
  box.dgit('.', 'rebuild', 'run', ...options.split(' '));
  box.dgit('.', 'archive', 'init', 'archive');
  session.note('The rebuild is run, and a local archive is made.');
  session.type('dgit --dry-run rebuild promote out --to=archive');
  await session.expectToMatch('dry-runs-rebuild');
});
