import { expect, test } from 'vitest';
import { detectLayout, type LayoutRequest } from '../../src/packaging/layout/detect.ts';
import { readRevision } from '../../src/packaging/revision.ts';
import { toDgitView } from '../../src/packaging/view/dgit-view.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { README_PATCH } from '../support/gbp-repository.ts';
import { sandbox } from '../support/sandbox.ts';
import { SourcePackage, UPSTREAM } from '../support/source-package.ts';

const IN_GIT = {
  ...UPSTREAM,
  '.gitattributes':
    'version.sh export-subst\nci/ export-ignore\n.git* export-ignore\n*.bat text eol=crlf\nid.c ident\n',
  '.gitignore': '*.o\n',
  'ci/deep/job': 'Test.\n',
  'version.sh': 'echo $Format:%H$ of $Format:%an$\nexit\n',
  'make.bat': 'one\ntwo\n',
  'id.c': '/* $Id$ */\n',
};

/** Packaging on top of upstream's git. The orig is an export of that, with a submodule's files and a generated one. */
function followingUpstream(debian: Record<string, string> = {}) {
  const box = sandbox();
  const sh = (script: string) => box.run(['sh', '-ec', script], { cwd: 'ex' });
  const first = box.commit(box.init('ex'), 'Upstream', IN_GIT);
  sh(`mkdir lib; git update-index --add --cacheinfo 160000,${first},lib; git commit -qm Submodule; git tag v1.0
    git archive --prefix=ex-1.0/ v1.0 | tar -C .. -x; cd ..; echo Library >ex-1.0/lib/lib.c; echo Made >ex-1.0/configure
    tar czf ex_1.0.orig.tar.gz ex-1.0`);
  const source = new SourcePackage().patch('readme.patch', README_PATCH);
  for (const [name, content] of Object.entries({ ...source.debian, ...debian }))
    box.write(`ex/debian/${name}`, content, name === 'rules' ? 0o755 : 0o644);
  box.commit('ex', 'Package it');
  const said: string[] = [];
  const view = async (request?: LayoutRequest) => {
    const workspace = await box.workspace('ex', { reporter: { ...silentReporter, info: (line) => said.push(line) } });
    const revision = await readRevision(workspace);
    const { view: commit } = await toDgitView(workspace, revision, await detectLayout(workspace, revision, request));
    return box.git('ex', 'rev-parse', `${commit}^{tree}`);
  };
  return { box, sh, view, said };
}

test('despite every mechanical difference, the package and the view are the orig with the series', async () => {
  const { box, sh, view, said } = followingUpstream({
    'source/local-options': 'unapply-patches\nextend-diff-ignore = "(^|/)notes/[^/]++$"\ntar-ignore = ci.yml\n',
    'ci.yml': 'Ours.\n',
  });
  box.commit('ex', 'Add what dpkg-source ignores', { 'notes/todo': 'Ours.\n', '.mailmap': 'Ours.\n' });
  const head = box.git('ex', 'rev-parse', 'HEAD');
  expect(box.dgit('ex', '-v_', 'build-source').match(/^the package is the orig.*/gm)).toEqual([
    'the package is the orig with the series; git differs in .gitattributes, ci/deep/job (export-ignore); ' +
      '.gitignore, .mailmap, notes/todo and 2 more (ignored by dpkg-source); configure (not in git); id.c (ident); ' +
      'lib, lib/lib.c (submodule); make.bat (line ends); version.sh (export-subst)',
  ]);
  expect([box.git('ex', 'rev-parse', 'HEAD'), box.git('ex', 'status', '--porcelain')]).toEqual([head, '']);
  expect(
    sh('cd ..; dpkg-source -q -x ex_1.0-1.dsc got; diff -rq ex-1.0 got | sed "s/ and .*//"; ls got/debian/source'),
  ).toBe('Only in got: .pc\nFiles ex-1.0/README\nOnly in got: debian\nformat');
  const unpacked = box.unpackedTree('ex_1.0-1.dsc');
  expect([await view(), await view({ quiltMode: 'unapplied' })]).toEqual([unpacked, unpacked]);
  sh('git rm -rq . && git checkout -q HEAD -- debian && git commit -qm "Keep only debian/"');
  expect(await view()).toBe(unpacked);
  expect(said).toContain("using --quilt=baredebian, from a tree without upstream's files");
});

test('a change of the branch is refused with its path and commit, whatever attributes the file has', async () => {
  const { box, sh, view } = followingUpstream();
  const start = box.git('ex', 'rev-parse', 'HEAD');
  for (const [path, script] of [
    ['version.sh', 'echo more >>version.sh'],
    ['version.sh', 'chmod +x version.sh'],
    ['make.bat', 'echo three >>make.bat'],
    ['src/main.c', String.raw`sed -i 's/$/\r/' src/main.c`],
    ['src/main.c', 'rm src/main.c'],
    ['configure', 'echo Ours >configure'],
    ['new.c', 'echo Ours >new.c'],
  ]) {
    const id = sh(
      `git reset -q --hard ${start}; ${script}; git add -A; git commit -qm Stray; git rev-parse --short=8 HEAD`,
    );
    await expect(view(), script).rejects.toMatchObject({
      message: `--quilt=gbp needs HEAD to equal the orig, but they differ in ${path}\nThat comes from:\n  ${id} Stray`,
      hint: expect.stringContaining(`dgit patches add ${id}\n`),
    });
  }
  sh(
    `git reset -q --hard ${start}; git update-index --cacheinfo 160000,${start},lib; git commit -qm 'Move the submodule'`,
  );
  await expect(view()).rejects.toThrow(/cannot represent change.*: lib$/m);
});

test("a difference that upstream's tag has too casts doubt on the orig", async () => {
  const { sh, view } = followingUpstream();
  sh('cd ..; echo Other >ex-1.0/src/main.c; tar czf ex_1.0.orig.tar.gz ex-1.0');
  await expect(view()).rejects.toMatchObject({
    message: expect.stringMatching(/differ in src\/main.c\nThat comes from:\n {2}\w{8} Upstream$/),
    hint: expect.stringMatching(
      /^To see how: .*\nIf a new upstream release .*: dgit changelog\nThe orig may not be the one that git has[^\n]*$/,
    ),
  });
});

test('with no patches and no sign of gbp, an orig that is an export of the tag still gets a view', async () => {
  const { view, said } = followingUpstream({ 'patches/series': '' });
  await view();
  expect(said[0]).toBe('using --quilt=gbp, from the tag v1.0, of which the orig is an export');
});
