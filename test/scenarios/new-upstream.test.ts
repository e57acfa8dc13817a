import { expect, test } from 'vitest';
import {
  expectSource,
  FILES,
  LAYOUTS,
  main,
  PATCHES,
  patchedPackage,
  treeIn,
  upstreamTarball,
} from '../support/editing.ts';
import { acceptUpload } from '../support/pushing.ts';
import { MAIN, QuiltTree } from '../support/quilt-tree.ts';
import { sandbox } from '../support/sandbox.ts';
import { diff, SourcePackage } from '../support/source-package.ts';
import { file, under } from '../support/tar.ts';
import { TestDistro } from '../support/test-distro.ts';
import { serve } from '../support/web-server.ts';

test.each(LAYOUTS)('patches are kept, refreshed or absorbed in a tree that is %s', (layout) => {
  const box = sandbox();
  const tree = treeIn(box, layout, patchedPackage('2:1.0-3'));
  if (layout === 'gbp') tree.git('update-ref', 'refs/remotes/origin/upstream', 'upstream/1.0');
  const tarball = upstreamTarball(box, 'downloads/Ex-1.1.tgz', {
    ...FILES,
    [MAIN]: `new\n${main({ 5: 'five', 28: 'x' })}`,
  });

  const refs = box.refs('ex');
  const report = 'absorbed    first.patch (dropped)\nkept        topic/second.patch\nrefreshed   third.diff\n';
  expect(box.attemptDgit('ex', '--dry-run', 'new-upstream', tarball).output).toContain(report);
  expect([box.refs('ex'), box.exists('ex_1.1.orig.tar.gz')]).toEqual([refs, false]);

  expect(box.attemptDgit('ex', 'new-upstream', tarball).output).toContain(report);
  expect(tree.series()).toEqual(['# Ours', 'topic/second.patch', 'third.diff']);
  expect(tree.patch('topic/second.patch')).toBe(PATCHES['topic/second.patch']);
  expect(tree.read('debian/changelog')).toMatch(
    /^ex \(2:1.1-1\) UNRELEASED; urgency=medium\n\n {2}\* New upstream release 1.1.\n.*taken: first.patch.\n.*third.diff.\n\n -- Tester <t@example.org> {2}\w{3}, \d\d .*\n\nex \(2:1.0-3\)/,
  );
  if (layout === 'gbp') {
    expect([tree.id('upstream'), tree.id('upstream/1.1^{}')]).toEqual([tree.id('HEAD^2'), tree.id('HEAD^2')]);
    expect(tree.id('upstream^')).toBe(tree.id('upstream/1.0'));
  }
  expectSource(tree, { [MAIN]: `new\n${main({ 5: 'five', 8: 'eight', 28: 'x', 30: 'thirty' })}` }, 'peer');
});

test.each(LAYOUTS)('conflicts are resolved with git, or given up, in a tree that is %s', (layout) => {
  const box = sandbox();
  const tree = treeIn(box, layout);
  const tarball = upstreamTarball(box, 'snapshot.tar.gz', { ...FILES, [MAIN]: main({ 5: 'V', 30: 'XXX' }) });
  const attempt = (...args: string[]) => box.attemptDgit('ex', 'new-upstream', ...args);
  const refs = box.refs('ex');

  expect(attempt(tarball, '--version=2.0')).toMatchObject({
    status: 255,
    stderr: expect.stringContaining('first.patch conflicts'),
  });
  box.write('ex/other', 'Not to be lost.\n');
  const [, left] = /the commit (\w+)/.exec(attempt('--abort').output)!;
  expect(tree.git('show', `${left}:other`)).toBe('Not to be lost.');
  expect([box.refs('ex'), tree.git('status', '--porcelain', '-b')]).toEqual([refs, '## main']);

  attempt(tarball, '--version=2.0');
  expect(tree.git('status', '--porcelain')).toBe(`UU ${MAIN}`);
  expect(attempt('--continue').stderr).toContain(`unresolved conflicts in ${MAIN}`);
  tree.git('add', MAIN);
  expect(attempt('--continue').stderr).toContain('still has conflict markers');
  box.write(`ex/${MAIN}`, main({ 5: 'V five', 30: 'XXX' }));
  box.write('ex/debian/NEWS', 'Changed while resolving.\n');
  expect(attempt('--continue').stderr).toContain('not staged');
  tree.git('add', '.');
  expect(attempt('--continue').stderr).toContain('third.diff conflicts');
  expect(tree.id('main')).toBe(tree.id('start'));
  tree.shell('git reset -q --hard; git reflog expire --expire=now --all; git gc -q --prune=now');
  expect(attempt('--continue').output).toContain('dropped     third.diff');

  expect(tree.patch('first.patch')).toContain(PATCHES['first.patch'].split('--- ')[0]);
  expectSource(tree, {
    [MAIN]: main({ 5: 'V five', 8: 'eight', 30: 'XXX' }),
    'debian/NEWS': 'Changed while resolving.\n',
  });
  expect(attempt('--continue').stderr).toContain('no unfinished');
});

test('components are imported, never lost by mistake, and stored with pristine-tar', () => {
  const box = sandbox();
  const source = patchedPackage();
  for (const name of ['docs', 'old']) source.addComponent(name, under(name, [file('index', 'One.\n')]));
  source.debian['gbp.conf'] = '[DEFAULT]\npristine-tar = True\n';
  const tree = treeIn(box, 'gbp', source);
  box.write('docs/index', 'Two.\n');
  for (const [path, content] of Object.entries(FILES)) box.write(`ex-1.1/${path.replace('src/', 'lib/')}`, content);
  box.run(['sh', '-ec', 'tar czf ex-1.1.tar.gz ex-1.1; tar cJf docs.tar.xz docs']);

  const args = ['new-upstream', '../ex-1.1.tar.gz', '--component', 'docs=../docs.tar.xz'];
  expect(tree.refused(...args)).toContain('has the component old');
  expect(box.exists('ex_1.1.orig.tar.gz')).toBe(false);
  tree.dgit(...args, '--drop-component', 'old');
  box.run(['rm', 'ex_1.1.orig.tar.gz', 'ex_1.1.orig-docs.tar.xz']);
  expectSource(tree, { 'docs/index': 'Two.\n', 'lib/main.c': main({ 5: 'five', 8: 'eight', 30: 'thirty' }) });
  box.run(['sh', '-ec', 'cmp ex-1.1.tar.gz ex_1.1.orig.tar.gz; cmp docs.tar.xz ex_1.1.orig-docs.tar.xz']);
});

test('uscan downloads, checks the signature and repacks', async () => {
  const box = sandbox();
  const { url } = await serve(box);
  box.run(['gpg', '--batch', '--passphrase=', '--quick-generate-key', 'Upstream <u@example.org>', 'ed25519', 'sign']);
  const source = patchedPackage('1.0+ds-1');
  const options = 'pgpsigurlmangle=s/$/.asc/,dversionmangle=s/\\+ds//,repacksuffix=+ds';
  Object.assign(source.debian, {
    watch: `version=4\nopts="${options}" ${url}/site/index.html ex-(.*)\\.tar\\.gz debian uupdate\n`,
    copyright: 'Format: https://www.debian.org/doc/packaging-manuals/copyright-format/1.0/\nFiles-Excluded: blob\n',
    'upstream/signing-key.asc': box.run(['gpg', '--armor', '--export']),
  });
  const tree = treeIn(box, 'applied', source);
  const publish = (version: string) => {
    const path = upstreamTarball(box, `site/ex-${version}.tar.gz`, { ...FILES, NEWS: version, blob: 'Not free.\n' });
    box.run(['gpg', '--armor', '--detach-sign', path]);
    box.append('site/index.html', `<a href="ex-${version}.tar.gz">${version}</a>\n`);
    return path;
  };
  publish('1.0');
  expect(box.attemptDgit('ex', 'new-upstream')).toMatchObject({
    status: 0,
    output: expect.stringContaining('nothing to do'),
  });

  publish('1.1');
  const forged = publish('1.2');
  upstreamTarball(box, forged, { ...FILES, blob: 'Other.\n' });
  const beside = box.run(['ls']);
  expect(tree.refused('new-upstream')).toMatch(/signature/i);
  expect(box.run(['ls'])).toBe(beside);

  tree.dgit('new-upstream', '--version=1.1');
  expect(box.run(['ls']).replace('ex_1.1+ds.orig.tar.xz\n', '')).toBe(beside);
  expect([tree.read('NEWS'), box.exists('ex/blob')]).toEqual(['1.1', false]);

  // A tarball that is named loses the excluded files too, and the UNRELEASED entry is continued.
  tree.dgit('new-upstream', publish('1.3'));
  expect(tree.read('debian/changelog').match(/^ex \S+/gm)).toEqual(['ex (1.3+ds-1)', 'ex (1.0+ds-1)']);
  expect(box.exists('ex/blob')).toBe(false);
  expectSource(tree, { NEWS: '1.3' });
});

test('a wrong tarball is refused, and undo takes back a right one', () => {
  const box = sandbox();
  const tree = treeIn(box, 'gbp');
  const refs = box.refs('ex');
  expect(tree.refused('new-upstream')).toContain('no debian/watch');
  expect(tree.refused('new-upstream', upstreamTarball(box, 'ex-0.9.tar.gz', FILES))).toContain('is not newer');
  expect(tree.refused('new-upstream', '../ex-0.9.tar.gz', '--version=1.1-1')).toContain('--version=1.1\n');
  expect(tree.refused('new-upstream', box.write('ex-1.1.tar.gz', 'Not found.\n'))).toContain('ex');
  const tarball = upstreamTarball(box, 'ex-1.1.tar.gz', { ...FILES, [MAIN]: main({ 30: 'thirty!' }) });
  box.write('ex_1.1.orig.tar.xz', 'Uploaded before.\n');
  expect(tree.refused('new-upstream', tarball)).toContain('ex_1.1.orig.tar.xz exists');
  box.run(['rm', 'ex_1.1.orig.tar.xz']);

  expect(box.attemptDgit('ex', 'new-upstream', tarball).stderr).toContain('third.diff conflicts');
  tree.shell(`git checkout -q --theirs ${MAIN}; git commit -qam Resolved; dgit new-upstream --continue`);
  expect(tree.patch('third.diff')).toContain('\n-thirty!\n+thirty\n');
  tree.dgit('undo');
  expect([box.refs('ex').replace(/.* refs\/dgit-ts\/undo.*\n/g, ''), tree.git('status', '--porcelain')]).toEqual([
    refs,
    '',
  ]);
});

test("the package's own binaries and .gitignore stay, and a bare debian/ stays bare", () => {
  const box = sandbox();
  const tree = treeIn(box, 'gbp');
  tree.commit('Ours', {
    'logo.png': 'PNG\0ours',
    'debian/source/include-binaries': 'logo.png\n',
    '.gitignore': '.pc\n',
  });
  const tarball = upstreamTarball(box, 'ex-1.1.tar.gz', { ...FILES, 'logo.png': 'PNG\0theirs' });
  expect(box.attemptDgit('ex', 'new-upstream', tarball).stderr).toContain('upstream has changed logo.png');
  expect([tree.read('logo.png'), tree.read('.gitignore')]).toEqual(['PNG\0ours', '.pc\n']);

  tree.shell('git rm -qr . :!debian; git commit -qm Bare; git config dgit.default.quilt-mode baredebian');
  const next = upstreamTarball(box, 'ex-1.2.tar.gz', { ...FILES, [MAIN]: main({ 5: 'V' }) });
  expect(box.attemptDgit('ex', 'new-upstream', next).stderr).toContain('first.patch conflicts');
  tree.shell(`git checkout -q --theirs ${MAIN}; git add -u; dgit new-upstream --continue; dgit -wn -v_ build-source`);
  expect(box.run(['ls', '-A', 'ex'])).toBe('.git\ndebian');
  box.run(['dpkg-source', '-x', 'ex_1.2-1.dsc', 'unpacked']);
  expect(box.read(`unpacked/${MAIN}`)).toBe(main({ 5: 'five', 8: 'eight', 30: 'thirty' }));
});

test('a zip file is repacked, and its name gives the version', () => {
  const box = sandbox();
  const tree = treeIn(box, 'applied');
  box.run([
    'sh',
    '-ec',
    'git -C ex archive --prefix=top/ -o ../ex-2.0-rc1.zip "$(git -C ex rev-list --max-parents=0 --grep=orig HEAD)"',
  ]);
  tree.dgit('new-upstream', '../ex-2.0-rc1.zip');
  expect(box.exists('ex_2.0~rc1.orig.tar.xz')).toBe(true);
  expectSource(tree, { README: 'Patched.\n' });
});

test('the changes of a 1.0 package are merged, and its orig is made with gzip', () => {
  const box = sandbox();
  const source = new SourcePackage({ format: '1.0', version: '1.0+ds-1' });
  source.upstream = Object.entries(FILES).map(([name, content]) => file(name, content));
  source.addDiff(diff(MAIN, main(), main({ 5: 'five', 30: 'thirty' })));
  const tree = QuiltTree.imported(box, source);
  upstreamTarball(box, 'ex-1.1.tar.gz', { ...FILES, [MAIN]: main({ 5: 'V', 20: 'XX' }), 'debian/TODO': 'Theirs.\n' });
  box.run(['sh', '-ec', 'gunzip ex-1.1.tar.gz; xz ex-1.1.tar']);

  const { stderr } = box.attemptDgit('ex', 'new-upstream', '../ex-1.1.tar.xz');
  for (const part of ['was repacked, but this one is not', 'upstream has debian/TODO', 'the Debian diff conflicts'])
    expect(stderr).toContain(part);
  const resolved = main({ 5: 'V five', 20: 'XX', 30: 'thirty' });
  box.write(`ex/${MAIN}`, resolved);
  tree.shell('git add -u; git rm -q other');
  expect(box.attemptDgit('ex', 'new-upstream', '--continue').stderr).toContain('deletion in format 1.0');
  tree.shell('git checkout -q HEAD^ other; dgit new-upstream --continue');
  expect([box.exists('ex_1.1.orig.tar.gz'), box.exists('ex/debian/patches')]).toEqual([true, false]);
  expectSource(tree, { [MAIN]: resolved, 'debian/TODO': 'Theirs.\n' }, 'peer');
});

test("a renamed file is followed, whatever upstream's attributes say", () => {
  const box = sandbox();
  treeIn(box, 'applied');
  const attempt = (text: string) => {
    const files = { ...FILES, [MAIN]: undefined, 'lib/main.c': text, '.gitattributes': '* merge=union\n' };
    return box.attemptDgit('ex', '--dry-run', 'new-upstream', upstreamTarball(box, 'ex-1.1.tar.gz', files)).output;
  };
  expect(attempt(main({ 5: 'five', 30: 'XXX' }))).toContain(
    'absorbed    first.patch (dropped)\nrefreshed   topic/second.patch\nconflicting third.diff\n',
  );
});

test.each(LAYOUTS)(
  "Debian's dgit pushes an edited series and a new release from a tree that is %s",
  { tags: 'long' },
  (layout) => {
    const box = sandbox();
    const distro = new TestDistro(box);
    const tree = treeIn(box, layout);
    // The upstream branch is behind the last release's tag.
    if (layout === 'gbp')
      tree.shell(
        'git branch upstream upstream/1.0; git tag -f upstream/1.0 "$(git commit-tree -m Later -p upstream upstream^{tree})"',
      );
    tree.dgit('patches', 'drop', 'first');
    tree.dgit('new-upstream', upstreamTarball(box, 'ex-1.1.tar.gz', { ...FILES, NEWS: 'News.\n' }));
    if (layout === 'gbp') expect(tree.id('upstream^')).toBe(tree.id('upstream/1.0'));
    tree.shell('sed -i 1s/UNRELEASED/sid/ debian/changelog; git commit -qam Release');
    tree.peer(layout === 'gbp' ? '--gbp' : '--quilt=nofix', 'push-source', '--new');
    expect(box.git(distro.repository(), 'show', `${acceptUpload(distro)}:${MAIN}`)).toBe(
      main({ 8: 'eight', 30: 'thirty' }).trimEnd(),
    );
  },
);
