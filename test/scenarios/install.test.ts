import { execFileSync } from 'node:child_process';
import { cpSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { version } from '../../package.json';
import { LocalArchive } from '../support/local-archive.ts';
import { runMainJob } from '../support/main-job.ts';
import { prepared } from '../support/prepared.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { SourcePackage } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

/** A repository `dgit-ts` with the project's source and nothing built, in a sandbox that has a key. */
function freshCheckout(box = sandbox()) {
  makeKey(box);
  const filter = (path: string) => !['.git', 'dist', 'node_modules'].includes(relative(CHECKOUT, path));
  cpSync(CHECKOUT, box.path('dgit-ts'), { recursive: true, filter });
  box.git(box.init('dgit-ts'), 'add', '.');
  box.git('dgit-ts', 'commit', '-qm', 'The source');
  box.git('dgit-ts', 'clean', '-qxdff');
  return box;
}

function lendNodeModules(box: Sandbox) {
  symlinkSync(join(CHECKOUT, 'node_modules'), box.path('dgit-ts/node_modules'));
}

function npm(box: Sandbox, cwd: string, args: string[], env = {}) {
  return box.run(['npm', ...args], { cwd, env: { npm_config_offline: 'true', ...env } });
}

/** A sandbox with nothing of the project but the tarball that `npm pack` makes. */
function packed() {
  const box = sandbox();
  prepared(box, 'npm pack', (original) => {
    lendNodeModules(freshCheckout(original));
    npm(original, 'dgit-ts', ['pack', '--pack-destination=..']);
    original.run(['rm', '-r', 'dgit-ts']);
  });
  return box;
}

test('the npm tarball installs with no registry, and does the main job under both names', () => {
  const box = packed();
  npm(box, '.', ['install', '--global', '--prefix=prefix', `./dgit-ts-${version}.tgz`]);
  runMainJob(box, [box.path('prefix/bin/dgit')]);
  expect(box.run([box.path('prefix/bin/dgit-ts'), 'version'])).toContain(version);
  expect(box.read('prefix/share/man/man1/dgit.1')).toContain('push\\-source');
});

test("the library's example runs against the installed package, and agrees with its types", () => {
  const box = packed();
  box.write('user/package.json', '{}');
  npm(box, 'user', ['install', `../dgit-ts-${version}.tgz`]);
  cpSync(box.path('user/node_modules/dgit-ts/examples/import-and-patch.mjs'), box.path('user/example.mjs'));
  const dsc = box.path(new SourcePackage().write(box, 'seed'));
  expect(box.attempt(['node', 'example.mjs', dsc, 'ex'], { cwd: 'user' })).toMatchObject({
    status: 0,
    stderr: '',
    stdout: `ex 1.0-1 is commit ${box.git('user/ex', 'rev-parse', 'HEAD~2')}\nmade add-a-greeting.patch; the series has 1\n`,
  });
  expect(box.git('user/ex', 'rev-parse', 'HEAD~2^{tree}')).toBe(box.unpackedTree(dsc));

  const tsc = [join(CHECKOUT, 'node_modules/.bin/tsc'), '--noEmit', '--strict', '--checkJs', '--module', 'nodenext'];
  const nodeTypes = ['--types', 'node', '--typeRoots', join(CHECKOUT, 'node_modules/@types')];
  box.write('user/wrong.mjs', "import { readSeries } from 'dgit-ts';\nreadSeries(1);\n");
  expect(box.attempt([...tsc, ...nodeTypes, 'example.mjs', 'wrong.mjs'], { cwd: 'user' }).stdout).toMatch(
    /^wrong.mjs\(2,12\).*\n$/,
  );
});

test('npm installs from a git URL', { tags: 'long' }, () => {
  const box = freshCheckout();
  // The build tools come from the cache that "npm ci" filled. If it has been emptied, run that again.
  const setting = (name: string) => execFileSync('npm', ['config', 'get', name], { encoding: 'utf8' }).trim();
  npm(box, '.', ['install', '--global', '--prefix=prefix', `git+file://${box.path('dgit-ts')}`], {
    npm_config_cache: setting('cache'),
    npm_config_registry: setting('registry'),
  });
  box.run(['rm', '-r', 'dgit-ts']);
  runMainJob(box, [box.path('prefix/bin/dgit')]);
});

test('the project pushes itself, and builds a lintian-clean .deb that does the main job', () => {
  const box = freshCheckout();
  const archive = new LocalArchive(box, 'own', '--distro=own', '--suite=unstable');
  box.dgit('dgit-ts', 'push-source', '-d', 'own', '--new', '-kt@example.org');
  expect(archive.list('unstable')).toEqual([`dgit-ts ${version} source`]);

  lendNodeModules(box);
  // Node need not have come from a Debian package.
  box.run(['dpkg-buildpackage', '--build=binary', '--no-sign', '--no-check-builddeps'], {
    cwd: 'dgit-ts',
    env: { DPKG_DEB_COMPRESSOR_LEVEL: '0' },
  });
  const deb = `dgit-ts_${version}_all.deb`;
  const lintian = ['lintian', '--fail-on=error,warning', '--allow-root', `dgit-ts_${version}.dsc`, deb];
  expect(box.attempt(lintian)).toMatchObject({ status: 0, stdout: '' });

  box.run(['dpkg-deb', '--extract', deb, 'root']);
  expect(box.run(['ls', 'root/usr/bin'])).toBe('dgit-ts');
  const extras = [
    'man/man1/dgit-ts.1.gz',
    'man/man7/dgit-ts.7.gz',
    'bash-completion/completions/dgit-ts',
    'zsh/vendor-completions/_dgit-ts',
    'fish/vendor_completions.d/dgit-ts.fish',
  ];
  expect(extras.filter((path) => !box.exists(`root/usr/share/${path}`))).toEqual([]);
  runMainJob(box, [box.path('root/usr/bin/dgit-ts')]);
});
