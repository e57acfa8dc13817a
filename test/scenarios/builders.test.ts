import { readdirSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packageInGit } from '../support/built-package.ts';
import { DGIT, type Sandbox, sandbox } from '../support/sandbox.ts';
import { diff, SourcePackage, UPSTREAM } from '../support/source-package.ts';

const IGNORES = ['-i(?:^|/)\\.git(?:/|$)', '-I.git'];
const patched = () => new SourcePackage().patch('readme.patch', diff('README', UPSTREAM.README, 'Patched.\n'));
const changesFiles = (box: Sandbox, directory = '.') =>
  readdirSync(box.path(directory))
    .filter((name) => name.includes('.changes'))
    .map((name) => name.replace(/_(?!source|multi)[a-z0-9]+\.changes/, '_ARCH.changes'))
    .sort();
const MERGED = ['ex_1.0-1_ARCH.changes.inmulti', 'ex_1.0-1_multi.changes', 'ex_1.0-1_source.changes.inmulti'];

function installedReadme(box: Sandbox) {
  box.run(['dpkg-deb', '-x', 'ex_1.0-1_all.deb', 'installed']);
  return box.read('installed/usr/share/ex/README');
}

/** Puts a program on the PATH that records its directory and arguments, and then runs `script`. */
function recorder(box: Sandbox, name: string, script = '') {
  box.write(`bin/${name}`, `#!/bin/sh\nprintf '%s\\n' "$PWD" "$@" >'${box.path(`${name}.log`)}'\n${script}\n`, 0o755);
  box.env.PATH = `${box.path('bin')}:${box.env.PATH}`;
  return () => box.read(`${name}.log`).trimEnd().split('\n');
}

const binaryChanges = (listed: string, architecture = 'all') => `for dsc; do :; done
cat >"$(dirname "$dsc")/ex_1.0-1_${architecture}.changes" <<END
Format: 1.8
Source: ex
Binary: ex
Architecture: all
Version: 1.0-1
Files:
 ${'0'.repeat(32)} 0 misc optional ${listed}
END`;

test('build runs dpkg-buildpackage and merges its .changes with the source', () => {
  const box = sandbox();
  packageInGit(box, patched());
  box.commit('ex', 'Reword', { README: 'Committed.\n', 'debian/.gitignore': 'tmp\nfiles\n' });
  // The package needs none of build-essential, which the machine may lack.
  const options = ['-v_', '-wdd', '--ch:-DX-Note=hello'];
  expect(box.dgit('ex', ...options, 'build', '-d')).toMatch(
    /dgit ok: build successful, results in ex_1.0-1_multi.changes$/,
  );
  expect(changesFiles(box)).toEqual(MERGED);
  expect(box.read('ex_1.0-1_multi.changes')).toMatch(/^Architecture: (?:source all|all source)$/m);
  box.run(['dscverify', '--no-sig-check', 'ex_1.0-1_multi.changes']);
  expect(installedReadme(box)).toBe('Committed.\n');
  expect(box.unpackedTree('ex_1.0-1.dsc')).toBe(box.git('ex', 'rev-parse', 'HEAD^{tree}'));
});

test('build applies the patches of a gbp tree only while it runs, even if it fails', () => {
  const box = sandbox();
  packageInGit(box, patched(), 'ex', '--skip-patches');
  const refs = box.git('ex', 'rev-parse', 'HEAD');
  box.dgit('ex', '-v_', '-wg', '--gbp', 'build', '-d', '-A');
  expect(installedReadme(box)).toBe('Patched.\n');
  expect(box.exists('ex_1.0-1.dsc')).toBe(false);

  const old = box.attemptDgit('ex', '-v_', '-wg', '--gbp', 'build');
  expect(old.stderr).toMatch(/from an earlier build[^]*--rm-old-changes/);
  expect(box.exists('ex/debian/tmp')).toBe(true);

  const recorded = recorder(box, 'failing', `cp README '${box.path('seen')}'; exit 3`);
  const options = [
    '-v0.9',
    '-wg',
    '--gbp',
    '--rm-old-changes',
    '--dpkg-buildpackage=failing',
    '-mMe <me@example.org>',
    '--ch:-DA=b',
  ];
  const failed = box.attemptDgit('ex', ...options, '--build-products-dir=../out', 'build', '-g', '-j2');
  expect([failed.status, failed.stderr]).toEqual([
    255,
    expect.stringMatching(/files will go to \.\.[^]*failed command: failing/),
  ]);
  expect(recorded()).toEqual([
    box.path('ex'),
    ...IGNORES,
    '-us',
    '-uc',
    '-mMe <me@example.org>',
    '--changes-option=-DA=b',
    '-j2',
    '-nc',
    '-A',
    '-v0.9',
  ]);
  expect(box.read('seen')).toBe('Patched.\n');
  expect(changesFiles(box)).toEqual(['ex_1.0-1_source.changes']);
  expect([box.git('ex', 'status', '--porcelain', '--ignored'), box.git('ex', 'rev-parse', 'HEAD')]).toEqual(['', refs]);
});

test('gbp-build has gbp make the orig, and builds', () => {
  const box = sandbox();
  box.init('ex');
  box.commit('ex', 'Upstream', UPSTREAM);
  box.git('ex', 'tag', 'upstream/1.0');
  for (const [path, content] of Object.entries(patched().debian))
    box.write(`ex/debian/${path}`, content, path === 'rules' ? 0o755 : 0o644);
  const head = box.commit('ex', 'Package it');
  box.git('ex', 'config', 'dgit.default.quilt-mode', 'linear');

  box.write('ex/.git/gbp.conf', `[DEFAULT]\nprebuild = echo prebuild >>../hooks\ncleaner = echo cleaner >>../hooks\n`);
  box.dgit('ex', '-v_', '-wg', 'gbp-build', '-S', '--git-debian-branch=main', '--git-tag');
  expect([box.exists('hooks'), box.git('ex', 'tag'), box.exists('ex_1.0.orig.tar.gz')]).toEqual([
    false,
    'upstream/1.0',
    true,
  ]);
  box.run(['sh', '-c', 'rm ex_1.0*']);

  box.dgit('ex', '-v_', '-wg', 'gbp-build', '-d', '--git-debian-branch=main');
  expect(box.read('hooks')).toBe('cleaner\nprebuild\n');
  expect(changesFiles(box)).toEqual(MERGED);
  expect(installedReadme(box)).toBe('Patched.\n');
  expect(box.read('ex_1.0-1_multi.changes')).toContain('ex_1.0.orig.tar.gz');
  expect([
    box.git('ex', 'status', '--porcelain', '-uno'),
    box.git('ex', 'rev-parse', 'HEAD'),
    box.exists('ex/.pc'),
  ]).toEqual(['', head, false]);

  const recorded = recorder(box, 'git-buildpackage');
  box.dgit('ex', '-v0.9', '-wg', '--gbp-build:--git-verbose', 'gbp-build', '-b', '--git-ignore-branch');
  expect(recorded().slice(1)).toEqual([
    '--git-verbose',
    '-us',
    '-uc',
    '--git-no-sign-tags',
    `--git-builder=dpkg-buildpackage '${IGNORES[0]}' -I.git -nc -b`,
    '--git-cleaner=true',
    '-v0.9',
    '--git-ignore-branch',
  ]);
});

test('sbuild is given the .dsc, and must leave one .changes with no source', () => {
  const box = sandbox();
  packageInGit(box, patched());
  const sbuild = (script: string, ...options: string[]) => {
    const recorded = recorder(box, 'sbuild', script);
    const args = ['-v_', '--build-products-dir=../out', '--rm-old-changes', ...options, 'sbuild', '-A'];
    return { ...box.attemptDgit('ex', ...args), recorded };
  };
  const [out, dsc] = [box.path('out'), box.path('out/ex_1.0-1.dsc')];
  expect(sbuild('', '-n').stdout).toContain(
    `would run: sbuild --no-source --no-source-only-changes -d sid -A --build-dir ${out} ${dsc}`,
  );
  expect([box.exists('sbuild.log'), box.exists('out')]).toEqual([false, false]);

  const built = sbuild(binaryChanges('ex_1.0-1_all.deb'), '--sbuild!:--no-source-only-changes', '--sbuild:-v');
  expect(built.status).toBe(0);
  expect(built.recorded()).toEqual([box.path('ex'), '--no-source', '-v', '-d', 'sid', '-A', '--build-dir', out, dsc]);
  expect(changesFiles(box, 'out')).toEqual(MERGED);
  expect(sbuild('', '-n', '--sbuild:--build-dir=.').stdout).toContain(`--build-dir=${out} -d sid -A ${dsc}`);

  expect(sbuild('').stderr).toMatch(/error: only one changes file[^]*-A/);
  expect(sbuild(binaryChanges('ex_1.0-1.dsc')).stderr).toContain('made a source package of its own');
  expect(sbuild(`${binaryChanges('a.deb')}\n${binaryChanges('b.deb', 'i386')}`).stderr).toContain(
    'wrong number of different changes files',
  );
  expect(sbuild(binaryChanges('a.deb'), '--mergechanges=true').stderr).toContain('mergechanges did not write');
  rmSync(box.path('out'), { recursive: true });
  expect(sbuild('', '--sbuild=/nonexistent/sbuild').stderr).toContain('cannot run /nonexistent/sbuild');
  expect(box.exists('out')).toBe(false);
});

test('pbuilder and cowbuilder get their operation before any option', () => {
  const box = sandbox();
  packageInGit(box, patched());
  const sudo = recorder(box, 'sudo');
  const { status, stderr } = box.attempt([DGIT, '-v_', '--pbuilder:--debug', 'pbuilder', '-j2', '-g'], { cwd: 'ex' });
  expect([status, stderr]).toEqual([0, expect.stringContaining('the builder left none')]);
  const operation = (mode: string) => [
    '--debbuildopts',
    `-us -uc ${mode}`,
    '--distribution',
    'sid',
    '--buildresult',
    box.root,
    box.path('ex_1.0-1.dsc'),
  ];
  expect(sudo()).toEqual([
    box.path('ex'),
    '-E',
    'pbuilder',
    'build',
    '--no-source-only-changes',
    '--debug',
    ...operation('-j2 -nc -A'),
  ]);

  const cow = recorder(box, 'cow', binaryChanges('ex_1.0-1_all.deb'));
  box.git('ex', 'config', 'dgit.default.opts-cowbuilder', '--configured');
  box.dgit('ex', '-v_', '--cowbuilder=cow first', '--cowbuilder!:--no-source-only-changes', 'cowbuilder');
  expect(cow().slice(1)).toEqual(['first', 'build', '--configured', ...operation('-nc -b')]);
  expect(changesFiles(box)).toEqual(MERGED);
  expect(box.attemptDgit('ex', 'pbuilder', '-b').stderr).toContain('needs a .dsc');
});

test.each([
  ['.', '.'],
  ['..', '.'],
  ['results', 'results'],
])("pbuilder's own --buildresult %s is kept, and is the only one", (given, meant) => {
  const box = sandbox();
  packageInGit(box, patched());
  recorder(box, 'sudo');
  const said = box.dgit('ex', '-n', '-v_', '--pbuilder:--buildresult', `--pbuilder:${given}`, 'pbuilder');
  expect(said.match(/--buildresult \S+/g)).toEqual([`--buildresult ${box.path(meant)}`]);
});

test("gbp-build's quilt mode is the command line's, the forced one, quilt-mode-gbp, or gbp", () => {
  const box = sandbox();
  packageInGit(box, patched());
  const build = (...options: string[]) => box.attemptDgit('ex', '-n', '-v_', ...options, 'gbp-build', '-S');
  const [own, forced] = ['-cdgit.default.quilt-mode-gbp=', '-cdgit.force.quilt-mode='];
  expect(build().stderr).toContain('--quilt=gbp');
  expect(build(`${own}linear`).status).toBe(0);
  expect(build(`${own}linear`, `${forced}unapplied`).stderr).toContain('--quilt=unapplied');
  expect(build(`${forced}unapplied`, '--quilt=linear').status).toBe(0);
  expect(build(`${own}nonsense`)).toMatchObject({ status: 12, stderr: expect.stringContaining('quilt-mode-gbp') });
  box.dgit('ex', '-n', '-v_', `${own}unapplied`, 'build-source');
});

test('the tag2upload builder refuses baredebian+tarball', () => {
  const box = sandbox();
  packageInGit(box, patched());
  const { stderr } = box.attemptDgit('ex', '--tag2upload-builder-mode', '--quilt=baredebian+tarball', 'build-source');
  expect(stderr).toContain('cannot be used with tag2upload');
});
