import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { origTree } from '../../src/dsc/origs.ts';
import { importTarball, recallTarball } from '../../src/dsc/tarball.ts';
import { GbpConf } from '../../src/packaging/gbp-conf.ts';
import { makeOrigsFromGit } from '../../src/packaging/origs/from-git.ts';
import { resolveSubmoduleUrl } from '../../src/packaging/origs/submodules.ts';
import { sha256Of } from '../../src/system/digests.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { sandbox } from '../support/sandbox.ts';
import { numbered, SourcePackage } from '../support/source-package.ts';

/** Upstream's git, with attributes and a submodule that has one of its own, and a plain clone of it. */
function upstreamGit() {
  const box = sandbox();
  box.git('.', 'config', '--global', 'protocol.file.allow', 'always');
  box.commit(box.init('inner'), 'Inner', { 'i.c': 'inner\n' });
  box.git(box.init('sub'), 'submodule', '-q', 'add', '../inner', 'deep');
  box.commit('sub', 'Sub', { 's.c': 'sub\n' });
  box.git(box.init('ex'), 'submodule', '-q', 'add', '../sub', 'lib');
  box.commit('ex', 'Upstream', {
    '.gitattributes': 'ci export-ignore\nversion export-subst\n',
    'ci/job': 'x\n',
    version: '$Format:%H %(describe)$\n',
    'doc/manual': numbered(3000),
  });
  box.git('ex', 'tag', '-am', 'Release', 'upstream/1.0');
  const debian = Object.entries(new SourcePackage().debian).map(([path, text]) => [`debian/${path}`, text]);
  box.commit('ex', 'Package it', Object.fromEntries(debian));
  box.git('.', 'clone', '-q', 'ex', 'work/ex');
  const commit = box.git('ex', 'rev-parse', 'upstream/1.0^{}');
  const make = async (conf: string, directory = 'out', format = '3.0 (quilt)') => {
    const { importer } = await box.workspace('work/ex');
    const request = { commit, source: 'ex', upstreamVersion: '1.0', format, conf: new GbpConf([`[DEFAULT]\n${conf}`]) };
    return { importer, origs: await makeOrigsFromGit(importer, request, box.path(directory)) };
  };
  return { box, commit, make };
}

test("a made orig is gbp's, whatever git's settings and our attributes are", async () => {
  const { box, commit, make } = upstreamGit();
  box.run(['gbp', 'export-orig'], { cwd: 'ex' });
  box.run(['gbp', 'export-orig', '--submodules', '--compression=xz', '--compression-level=2'], { cwd: 'ex' });
  box.write('work/ex/.git/info/attributes', '* -export-subst -export-ignore\n');
  box.git('.', 'config', '--global', 'tar.umask', '077');
  box.git('work/ex', 'config', 'core.autocrlf', 'true');
  for (const conf of ['', 'submodules = True\ncompression = xz\ncompression-level = 2']) {
    const [{ name, path }] = (await make(conf)).origs;
    expect(readFileSync(path).equals(readFileSync(box.path(name))), name).toBe(true);
  }
  expect(box.run(['tar', '-xOf', 'out/ex_1.0.orig.tar.gz', 'ex-1.0/version'])).toBe(`${commit} upstream/1.0`);
  expect(box.git('work/ex', 'submodule', 'status')).toMatch(/^-/);
});

test('components get tarballs of their own, dated by the commit', async () => {
  const { box, commit, make } = upstreamGit();
  const { importer, origs } = await make("component = ['lib', 'doc']\nsubmodules = True");
  expect(origs.map(({ name }) => name)).toEqual(['', '-doc', '-lib'].map((each) => `ex_1.0.orig${each}.tar.gz`));
  const files = ({ path }) => box.run(['tar', '-tf', path]).match(/(?<=^ex-1\.0\/).*[^/\n]$/gm);
  expect(origs.map(files)).toEqual([
    ['.gitattributes', '.gitmodules', 'version'],
    ['manual'],
    ['.gitmodules', 's.c', 'deep/i.c'],
  ]);
  box.run(['tar', '-xf', origs[1].path]);
  expect(box.run(['stat', '-c%Y', 'ex-1.0/manual']).trim()).toBe(box.git('ex', 'log', '-1', '--format=%ct', commit));
  const tree = await origTree(importer, origs);
  expect(await importer.repository.gitText(['show', `${tree}:lib/deep/i.c`])).toBe('inner');

  expect((await make('component = doc\ncompression = xz', 'one', '1.0')).origs.map(({ name }) => name)).toEqual([
    'ex_1.0.orig.tar.gz',
  ]);
  await expect(make('component = nosuch', 'bad')).rejects.toThrow('has no such directory');
  await expect(make('compression = zip', 'bad')).rejects.toThrow('"compression = zip"');
  await expect(make('compression-level = 11', 'bad')).rejects.toThrow('"compression-level = 11"');
  expect(box.run(['ls', '-A', 'bad'])).toBe('');
});

test('the tree that is remembered for a made orig is the one that reading it gives', async () => {
  const { box } = upstreamGit();
  box.run(['sh', '-ec', 'ln -s doc/manual link; chmod +x version'], { cwd: 'ex' });
  box.commit('ex', 'More', { 'doc/dos.bat': 'a\r\nb\r\n', 'doc/unix.bat': 'a\nb\n', id: '$Id$\n' });
  const started: string[] = [];
  const { importer } = await box.workspace('ex', {
    reporter: { ...silentReporter, debug: (line) => started.push(line) },
  });
  const { repository } = importer;
  for (const [attributes, isRead] of [
    ['* text=auto\nid eol=lf filter=lfs', false],
    ['dos.bat eol=crlf', true],
    ['[attr]dos text eol=crlf\n*.bat dos', true],
    ['id ident', true],
    ['ci/ export-ignore', true],
    ['version export-subst', true],
  ]) {
    box.write('ex/.gitattributes', `${attributes}\n`);
    box.run(['sh', '-ec', 'git add .gitattributes; git update-ref HEAD $(git commit-tree -m Next $(git write-tree))'], {
      cwd: 'ex',
    });
    const commit = box.git('ex', 'rev-parse', 'HEAD');
    const request = { commit, source: 'ex', upstreamVersion: '1.0', format: '3.0 (quilt)', conf: new GbpConf([]) };
    started.length = 0;
    const [{ path }] = await makeOrigsFromGit(importer, request, box.path('out'));
    const read = await importTarball(importer, box.write('copy.tar.gz', readFileSync(path)));
    await repository.objects.flushAll();
    expect(await recallTarball(repository, sha256Of(readFileSync(path))), attributes).toEqual(read);
    expect(
      started.some((line) => line === '+ cat'),
      attributes,
    ).toBe(isRead);
  }
});

test('a compressor that fails leaves no orig', async () => {
  const { box, make } = upstreamGit();
  box.write('bin/gzip', '#!/bin/sh\necho out of luck >&2; exit 1\n', 0o755);
  box.env.PATH = `${box.path('bin')}:${box.env.PATH}`;
  await expect(make('')).rejects.toThrow('out of luck');
  expect(box.run(['ls', '-A', 'out'])).toBe('');
});

test.each([
  ['https://example.org/a/b.git', '../c.git', 'https://example.org/a/c.git'],
  ['https://example.org/a/b/', '../../c/d', 'https://example.org/c/d'],
  ['git@example.org:b.git', '../c.git', 'git@example.org:c.git'],
  ['/srv/b', './c', '/srv/b/c'],
  ['/srv/b', 'https://example.org/c', 'https://example.org/c'],
])('from %s, the submodule %s is at %s', (parent, url, resolved) => {
  expect(resolveSubmoduleUrl(parent, url)).toBe(resolved);
});
