import { expect, test } from 'vitest';
import { requireOrigs } from '../../src/packaging/origs/obtain.ts';
import { replaceMadeOrigs } from '../../src/packaging/origs/recheck.ts';
import { readRevision } from '../../src/packaging/revision.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { howToGetOrigs } from '../../src/workflows/status/missing-origs.ts';
import { gbpRepository } from '../support/gbp-repository.ts';
import { sandbox } from '../support/sandbox.ts';
import { release, SourcePackage } from '../support/source-package.ts';
import { file, tar } from '../support/tar.ts';
import { TestDistro } from '../support/test-distro.ts';

const [TREE, GZ, XZ] = ['work/ex', 'work/ex_1.0.orig.tar.gz', 'work/ex_1.0.orig.tar.xz'];

/** A gbp repository whose orig has been moved to `real/`. */
function withoutOrig(options = {}) {
  const box = sandbox();
  gbpRepository(box, TREE, options);
  box.run(['sh', '-ec', `mkdir real; mv ${GZ} real`]);
  const said: string[] = [];
  const reporter = { ...silentReporter, info: said.push.bind(said), warn: said.push.bind(said) };
  const open = async (downloads = 'kept') => {
    const workspace = await box.workspace(TREE, { reporter, downloads });
    return [workspace, await readRevision(workspace)] as const;
  };
  return {
    box,
    open,
    real: box.read('real/ex_1.0.orig.tar.gz'),
    configure: (text: string) => box.write(`${TREE}/.git/gbp.conf`, `[DEFAULT]\n${text}\n`),
    clear: () => box.run(['sh', '-c', 'rm -f work/ex_*']),
    advice: async () =>
      (await howToGetOrigs(...(await open('never')), { origs: [{ name: 'x', path: null }], archive: null }))?.reason,
    /** What is said meanwhile. */
    obtain: async (downloads?: string) => {
      said.length = 0;
      await requireOrigs(...(await open(downloads)));
      return said.join('\n');
    },
  };
}

function publish(box, distro: TestDistro, suffix: string) {
  const source = new SourcePackage();
  const name = source.addOrig(undefined, suffix);
  distro.include(source.write(box, 'seed'));
  return box.read(`seed/${name}`);
}

test('a missing orig comes from tarball-dir, else pristine-tar, else git, as status says', async () => {
  const { box, real, configure, clear, advice, obtain } = withoutOrig({ pristineTar: true });
  box.run(['sh', '-ec', 'cp -r real t-1.0; echo signed >t-1.0/ex_1.0.orig.tar.gz.asc']);
  configure('tarball-dir = ../../t-%(version)s');
  expect(await advice()).toContain(box.path('t-1.0'));
  expect(await obtain()).toContain(`from ${box.path('t-1.0')}`);
  expect([box.read(GZ), box.read(`${GZ}.asc`)]).toEqual([real, 'signed\n']);
  clear();
  configure('tarball-dir = ~/../t-1.0\nupstream-signatures = off');
  expect(await obtain()).toContain('t-1.0');
  expect(box.exists(`${GZ}.asc`)).toBe(false);

  clear();
  configure('upstream-signatures = on');
  expect(await advice()).toContain('from pristine-tar');
  await expect(obtain()).rejects.toThrow(/has no signature[^]*not made from the tag upstream\/1.0/);

  box.git(TREE, 'branch', '-qD', 'pristine-tar');
  configure('pristine-tar-commit = True');
  expect(await advice()).toContain('makes it from the tag upstream/1.0');
  await obtain('temporary');
  expect(box.exists(GZ)).toBe(false);
  expect(await obtain()).toMatch(/^made .* from the tag upstream\/1.0\ncannot ask the archive[^]*pristine-tar-commit/);

  clear();
  box.git(TREE, 'tag', '-d', 'upstream/1.0');
  await expect(obtain()).rejects.toThrow('there is no tag upstream/1.0');
  configure('upstream-tree = BRANCH');
  expect(await obtain()).toContain('from the branch upstream');
  clear();
  configure('upstream-tree = upstream:src');
  await obtain();
  expect(box.run(['tar', 'tf', GZ])).not.toContain('README');
  clear();
  box.write(`${GZ}.asc`, 'signed\n');
  await expect(obtain()).rejects.toThrow('would not fit');
});

test("a large orig is downloaded only if the archive's is the very one that pristine-tar has", async () => {
  const source = new SourcePackage();
  source.addOrig(tar(Array.from({ length: 1000 }, (_, index) => file(`ex/${index}`, ''))));
  const { box, real, clear, obtain } = withoutOrig({ source, pristineTar: true });
  const distro = new TestDistro(box).withShortCuts();
  publish(box, distro, 'gz');
  expect(await obtain()).toBe('took ex_1.0.orig.tar.gz from pristine-tar');
  clear();
  box.run(['reprepro', '-s', '-b', 'mirror', 'removesrc', 'sid', 'ex']);
  distro.include(source.write(box, 'seed'));
  expect(await obtain()).toMatch(/^downloading .*\nthe archive's .* is the one that pristine-tar has$/);
  expect(box.read(GZ) === real).toBe(true);
});

test("upstream's own tag does not turn a native package of format 1.0 into one with an orig", async () => {
  const { box, obtain } = withoutOrig({ source: new SourcePackage({ format: '1.0' }) });
  box.run(['sh', '-ec', 'git tag v1.0 upstream; git tag -d upstream/1.0'], { cwd: TREE });
  await expect(obtain()).rejects.toThrow('not made from the tag v1.0');
});

test("a made orig gives way to one that is stored later, and the user's own file never does", async () => {
  const { box, real, open, obtain } = withoutOrig();
  await obtain();
  const made = box.read(GZ);
  box.run(['pristine-tar', 'commit', '../../real/ex_1.0.orig.tar.gz', 'upstream'], { cwd: TREE });
  await replaceMadeOrigs(...(await open()));
  expect([box.read(GZ) === made, box.read(GZ) === real]).toEqual([false, true]);

  box.write(GZ, 'my own');
  publish(box, new TestDistro(box).withShortCuts(), 'gz');
  await replaceMadeOrigs(...(await open()));
  box.attemptDgit(TREE, 'fetch', 'sid');
  expect(box.read(GZ)).toBe('my own');
});

test("the archive's orig takes a made one's place in a fetch and a build, and under a first UNRELEASED entry", async () => {
  const { box, clear, obtain } = withoutOrig({ conf: '[DEFAULT]\nprebuild = touch ../ran\n' });
  const distro = new TestDistro(box).withShortCuts();
  expect(await obtain()).toBe('made ex_1.0.orig.tar.gz from the tag upstream/1.0');
  box.run(['cp', GZ, 'made']);
  const archived = publish(box, distro, 'xz');
  const origs = () => [GZ, XZ].filter((path) => box.exists(path));

  const dryRun = box.attemptDgit(TREE, '--dry-run', 'build-source');
  expect([dryRun.status, origs()]).toEqual([0, [GZ]]);
  expect(dryRun.output).toContain('downloading ex_1.0.orig.tar.xz');
  expect(box.attemptDgit(TREE, 'build-source').stderr).toContain('prebuild in debian/gbp.conf is not run');
  expect([origs(), box.read(XZ) === archived]).toEqual([[XZ], true]);
  expect(box.read('work/ex_1.0-1.dsc')).toContain('orig.tar.xz');
  expect(box.attemptDgit(TREE, 'build-source').output).not.toContain('prebuild');
  expect(box.exists('work/ran')).toBe(false);

  clear();
  box.run(['cp', 'made', GZ]);
  box.dgit(TREE, 'fetch', 'sid');
  expect(origs()).toEqual([XZ]);

  clear();
  box.run(
    [
      'sh',
      '-ec',
      "sed -i '1s/) [a-z]*;/) UNRELEASED;/' debian/changelog; git commit -qam Again; git update-ref -d refs/remotes/dgit/dgit/sid",
    ],
    { cwd: TREE },
  );
  await obtain();
  expect(origs()).toEqual([XZ]);
});

test("a push never uploads a made orig in place of the archive's", async () => {
  const { box, obtain } = withoutOrig();
  const distro = new TestDistro(box).withShortCuts();
  release(box, TREE, '1.0-2');
  expect(await obtain()).toContain('the archive shows no orig of 1.0-1');
  box.dgit(TREE, 'build-source');
  const archived = publish(box, distro, 'xz');
  const changes = ['-C', box.path('work/ex_1.0-2_source.changes')];
  expect(box.attemptDgit(TREE, '--trust-changelog', ...changes, 'push-built').stderr).toContain(
    'was made from git, but the archive has its own: ex_1.0.orig.tar.xz',
  );

  box.run(['mv', 'aq', 'away']);
  expect(box.attemptDgit(TREE, '--trust-changelog', ...changes, 'push-built').stderr).toContain('cannot be asked');
  expect(distro.incoming()).toEqual([]);
  box.run(['mv', 'away', 'aq']);

  box.dgit(TREE, '--trust-changelog', 'push-source');
  expect(distro.incoming().filter((name) => name.includes('orig'))).toEqual([]);
  expect(box.read('incoming/ex_1.0-2.dsc')).toContain('orig.tar.xz');
  expect([box.exists(GZ), box.read(XZ) === archived]).toEqual([false, true]);
});

test('pristine-tar gives a plain clone the origs that gbp stored of a package with a component', async () => {
  const box = sandbox();
  const source = new SourcePackage();
  const names = [source.addOrig(), 'ex_1.0.orig-extra.tar.gz'];
  source.addComponent('extra', [file('extra-1/data', 'data\n')]);
  box.run(['gbp', 'import-dsc', '--pristine-tar', source.write(box, 'seed'), 'made']);
  box.git('.', 'clone', '-q', '--no-local', 'made', TREE);
  const workspace = await box.workspace(TREE, { downloads: 'kept' });
  await requireOrigs(workspace, await readRevision(workspace));
  for (const name of names) expect(box.read(`work/${name}`)).toBe(box.read(`seed/${name}`));
});

test('a made orig is refused once a file has been taken out of its tag', async () => {
  const { box, open, clear, obtain } = withoutOrig();
  const recheck = async () => replaceMadeOrigs(...(await open()), { asksArchive: false });
  await obtain();
  box.git(TREE, 'switch', '-q', 'upstream');
  box.git(TREE, 'tag', '-f', 'upstream/1.0', box.commit(TREE, 'Repack', { src: null }));
  box.git(TREE, 'switch', '-q', 'master');
  await expect(recheck()).rejects.toMatchObject({
    message: expect.stringContaining('upstream/1.0, which has other files now'),
    hint: expect.stringContaining(`rm ${box.path(GZ)}`),
  });
  clear();
  await obtain();
  await recheck();
});
