import { expect, test } from 'vitest';
import { FILES, main, patchedPackage, treeIn, upstreamTarball } from '../support/editing.ts';
import { forgeFor, gbpRepository } from '../support/gbp-repository.ts';
import { MAIN, QuiltTree } from '../support/quilt-tree.ts';
import { sandbox, type Sandbox } from '../support/sandbox.ts';
import { diff, SourcePackage, UPSTREAM } from '../support/source-package.ts';
import { newUpstream, upstreamCommit } from '../support/upstream-git.ts';

const TREE = 'work/ex';
const SECRET = 'Not free.\n';

function shell(box: Sandbox, tree = TREE) {
  return (script: string) => box.run(['sh', '-ec', script], { cwd: tree });
}

test('a release and two snapshots come from git, and the branch has the files of each commit', () => {
  const box = sandbox();
  gbpRepository(box, TREE, { conf: '[DEFAULT]\nupstream-vcs-tag = rel%(version%.%_)s\n' });
  const sh = shell(box);
  const attributes = { '.gitattributes': 'id export-subst\nci export-ignore\n', id: '$Format:%H$\n', 'ci/job': '1\n' };
  upstreamCommit(box, TREE, 'Early', { early: '' });
  const release = upstreamCommit(box, TREE, 'Release', attributes, 'rel1_1');
  expect(box.attemptDgit(TREE, 'new-upstream', 'rel1_2').stderr).toMatch(
    /names no tarball, tag or commit[^]*git fetch/,
  );

  newUpstream(box, TREE, 'rel1_1');
  expect(sh('git rev-parse HEAD^2 upstream upstream/1.1^{commit} | uniq; git cat-file -t upstream/1.1')).toBe(
    `${release}\ntag`,
  );
  expect(sh('tar -xOf ../ex_1.1.orig.tar.gz ex-1.1/id; cat id ci/job')).toBe(`${release}\n$Format:%H$\n1`);
  expect(box.attemptDgit(TREE, 'new-upstream', '--git=vcs^').stderr).toContain('is not newer than rel1_1');

  box.commit(TREE, 'Ours', { '.gitignore': '.pc\n' });
  const version = () => sh('dpkg-parsechangelog -SVersion');
  const commitOn = (day: string, files: Record<string, string | null>) => {
    upstreamCommit(box, TREE, 'Work', files);
    return sh(`cd ../ex-vcs; GIT_COMMITTER_DATE=${day}T12:00:00Z git commit -q --amend -C HEAD; git rev-parse HEAD`);
  };
  const first = commitOn('2026-12-31', { id: 'id $Format:%H$\n', 'ci/job': null, 'ci/new': '2\n' });
  newUpstream(box, TREE, '--git=vcs');
  expect(version()).toBe(`1.1+git20261231.${first.slice(0, 7)}-1`);
  const second = commitOn('2026-12-30', { NEWS: 'News.\n' });
  newUpstream(box, TREE, '--upstream-commitish=vcs');
  expect(version()).toBe(`1.1+git20270101.${second.slice(0, 7)}-1`);
  expect(sh('git diff --name-only vcs HEAD -- . :!debian')).toBe('.gitignore');
  box.dgit(TREE, '-wn', '-v_', 'build-source');
  box.git(TREE, 'tag', 'rel1_2', 'vcs');
  sh(`gbp import-orig --no-interactive ${upstreamTarball(box, 'ex-1.2.tar.gz', UPSTREAM)}; gbp pq import`);
});

test("a tarball takes upstream's own tag if it differs only as builds allow", () => {
  const box = sandbox();
  gbpRepository(box, TREE, { conf: '[DEFAULT]\nupstream-tag = v%(version)s\nmerge = False\n' });
  const sh = shell(box);
  const tagged = upstreamCommit(box, TREE, 'Release', { '.gitattributes': 'ci export-ignore\n', ci: '' }, 'v1.1');
  const pack = (name: string) =>
    sh(`echo Added >../${name}; git archive --prefix=ex/ --add-file=../${name} -o ../ex-1.1.tar.gz v1.1`);
  pack('README');
  expect(box.attemptDgit(TREE, 'new-upstream', '../ex-1.1.tar.gz').stderr).toContain('of the new orig: README');
  pack('configure');
  expect(newUpstream(box, TREE, '../ex-1.1.tar.gz')).toMatch(/merge in debian\/gbp.conf is passed over/);
  expect(sh('git rev-parse HEAD^2; git diff --name-only v1.1 HEAD -- . :!debian')).toBe(tagged);
  box.dgit(TREE, '-wn', '-v_', 'build-source');
});

test.each(['applied', 'gbp', 'bare'] as const)('excluded files stay out of an orig from git (%s)', (layout) => {
  const box = sandbox();
  const source = patchedPackage('1.0+dfsg-1');
  source.debian.copyright = 'Format: https://example.org/1.0/\nFiles-Excluded: blob\n';
  source.debian['gbp.conf'] = '[import-orig]\nfilter = *.exe\n';
  const tree = treeIn(box, layout === 'applied' ? layout : 'gbp', source);
  if (layout === 'bare') tree.shell('git rm -qr . :!debian; git commit -qm Bare');
  box.commit(box.init('theirs'), 'All', { ...FILES, blob: SECRET, 'bin/a.exe': SECRET, NEWS: 'News.\n' });
  tree.shell('git fetch -q ../theirs HEAD:refs/tags/ex-1.1');

  const mode = { applied: '--quilt=linear', gbp: '--gbp', bare: '--quilt=baredebian' }[layout];
  expect(newUpstream(box, 'ex', mode, '--git=ex-1.1')).toContain('left out of ex-1.1: bin/a.exe, blob');
  expect(tree.git('rev-list', '--objects', 'HEAD', 'upstream/1.1+dfsg')).not.toMatch(/blob|a\.exe/);
  tree.dgit(mode, '-wn', '-v_', 'build-source');
  box.run(['dpkg-source', '-x', 'ex_1.1+dfsg-1.dsc', 'unpacked']);
  expect(['NEWS', 'blob', 'bin'].filter((path) => box.exists(`unpacked/${path}`))).toEqual(['NEWS']);
});

test("a tarball is linked, compared and signed for, and upstream's commits are named", () => {
  const box = sandbox();
  box.run(['gpg', '--batch', '--passphrase=', '--quick-generate-key', 'Team <team@example.org>', 'ed25519', 'sign']);
  const conf = '[DEFAULT]\nupstream-vcs-tag = v%(version)s\nsign-tags = True\nkeyid = team@example.org\n';
  gbpRepository(box, TREE, { conf, source: patchedPackage() });
  const sh = shell(box);
  const change = (message: string, lines: Record<number, string>) =>
    upstreamCommit(box, TREE, message, { [MAIN]: main(lines) }).slice(0, 8);
  const lines = { 5: 'five', 15: 'x', 30: 'XXX' };
  const tarball = upstreamTarball(box, 'ex-1.1.tar.gz', { ...FILES, [MAIN]: main(lines), 'm4/build-to-host.m4': 'x' });
  expect(box.attemptDgit(TREE, 'new-upstream', tarball).stderr).toMatch(/asks for v1.1[^]*git fetch --tags/);
  expect(box.exists('work/ex_1.1.orig.tar.gz')).toBe(false);

  change('Unrelated', { 15: 'x' });
  const taken = change('Spell five', { 5: 'five', 15: 'x' });
  upstreamCommit(box, TREE, 'After it', { other: 'Changed.\n' });
  sh('cd ../ex-vcs; topic=$(git rev-parse HEAD); git reset -q --hard HEAD~2; git merge -q --no-ff -m Merge $topic');
  const clash = change('Shout thirty', lines);
  const tagged = upstreamCommit(box, TREE, 'Release', { other: FILES.other }, 'v1.1');
  const refs = box.refs(TREE);
  const { output } = box.attemptDgit(TREE, 'new-upstream', tarball);
  const absorbed = `absorbed    first.patch (dropped), since upstream's ${taken} ("Spell five")`;
  expect(output).toContain(absorbed);
  expect(output).toContain(`conflicting third.diff, since upstream's ${clash} ("Shout thirty")`);
  expect(output).toContain('unexplained:\n    added   m4/build-to-host.m4\n');

  sh('git reset -q --hard; git reflog expire --expire=now --all; git gc -q --prune=now');
  newUpstream(box, TREE, '--continue');
  expect(sh('git log -1 --format=%b')).toContain(absorbed);
  expect(sh('git rev-parse upstream/1.1^2')).toBe(tagged);
  expect(box.attempt(['git', 'verify-tag', 'upstream/1.1'], { cwd: TREE })).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('team@example.org'),
  });

  // A clone may lack upstream's tags, and still has the commit.
  sh('git tag -d v1.1');
  const check = (...args: string[]) => box.attemptDgit(TREE, 'check', '--checks=provenance', '--json', ...args);
  expect(JSON.parse(check().stdout).results).toMatchObject([
    { status: 'passed', findings: [{ severity: 'warning', tag: 'added-file', file: 'm4/build-to-host.m4' }] },
  ]);
  sh(`git tag -am Release v1.1 ${tagged}`);
  box.dgit(TREE, 'undo');
  const ours = (text: string) => text.replace(/.* refs\/(?:dgit-|tags\/v1).*\n?/g, '');
  expect(ours(box.refs(TREE))).toBe(ours(refs));
  expect(check()).toMatchObject({ status: 2, stdout: expect.stringContaining('there is no v1.0 here') });
});

test.each([true, false])('an import in a plain clone is what gbp makes (filter-pristine-tar: %s)', (isRepacked) => {
  const box = sandbox();
  const conf =
    "[DEFAULT]\npristine-tar = True\n[import-orig]\nfilter = ['*.bin', 'release/junk']\nimport-msg = Take %(version)s\n" +
    `filter-pristine-tar = ${isRepacked}\nupstream-signatures = off\n`;
  const forge = forgeFor(box, gbpRepository(box, 'team/ex', { conf, pristineTar: true }));
  box.git('.', 'clone', '-q', forge, TREE);
  const [sh, team] = [shell(box), shell(box, 'team/ex')];
  const files = { README: UPSTREAM.README, NEWS: '1.1', 'lib/x.bin': SECRET, 'junk/a': SECRET, 'lib/junk': 'Kept.' };
  const tarball = upstreamTarball(box, 'ex-1.1.tar.gz', files);
  // As uscan leaves them.
  sh(`ln -s ${tarball} ../ex_1.1.orig.tar.gz; echo Signed >../ex_1.1.orig.tar.gz.asc`);

  expect(newUpstream(box, TREE, '../ex_1.1.orig.tar.gz')).toMatch(/filtered out of .*junk\/a/);
  team(`gbp import-orig --no-interactive ${tarball}`);
  const shape =
    "git log -1 --format='%T %P %s' upstream; git tag -n1 -l upstream/1.1; git ls-tree HEAD | grep -v debian; " +
    'git ls-tree --name-only pristine-tar';
  expect(sh(shape)).toBe(team(shape));
  const secret = box.run(['git', 'hash-object', '--stdin'], { input: SECRET });
  expect(sh('git rev-list --objects --all')).not.toContain(secret);
  expect(box.attempt(['git', 'cat-file', '-e', secret], { cwd: TREE }).status === 0).toBe(!isRepacked);
  sh(`cmp ${tarball} ../ex_1.1.orig.tar.gz${isRepacked ? '.unfiltered' : ''}`);
  sh('git push -q --all origin; rm ../ex_1.1.orig.tar.gz*; gbp pq import; git checkout -q master; gbp export-orig');
  expect(sh('tar -tf ../ex_1.1.orig.tar.gz').includes('x.bin')).toBe(!isRepacked);
  box.dgit(TREE, '-wn', '-v_', 'build-source');
});

test("the forge's upstream branch is continued, and one for a later release is left alone", () => {
  const box = sandbox();
  forgeFor(box, gbpRepository(box));
  const sh = shell(box);
  const importOn = (ref: string, version: string) =>
    sh(`tree=$(git ls-tree upstream | sed s/README/README.${version}/ | git mktree)
      git update-ref ${ref} $(git commit-tree -p ${ref} -m 'New upstream version ${version}' $tree); git rev-parse ${ref}`);
  const release = (version: string) =>
    upstreamTarball(box, `ex-${version}.tar.gz`, { README: UPSTREAM.README, version });
  const tips = [importOn('refs/remotes/origin/upstream', '1.0.1'), importOn('refs/heads/upstream', '1.0.2')];
  expect(newUpstream(box, TREE, release('1.1'))).toContain('has diverged');
  for (const tip of tips) sh(`git merge-base --is-ancestor ${tip} upstream`);

  const later = importOn('refs/heads/upstream', '2.0');
  expect(newUpstream(box, TREE, release('1.2'))).toContain('has gone beyond the last release');
  expect(sh('git rev-parse upstream upstream/1.2^')).toBe(`${later}\n${sh('git rev-parse upstream/1.1^{}')}`);
});

test('a hard link to a filtered file is refused, and a 1.0 package takes a release from git', () => {
  const box = sandbox();
  const source = new SourcePackage({ format: '1.0' });
  source.debian['gbp.conf'] = '[DEFAULT]\nfilter = blob\ncompression = xz\n';
  source.addDiff(diff('README', UPSTREAM.README, 'Patched.\n'));
  const tree = QuiltTree.imported(box, source);
  box.commit(box.init('theirs'), 'All', { ...UPSTREAM, blob: SECRET, NEWS: 'News.\n' });
  box.run(['sh', '-ec', 'ln theirs/blob theirs/twin; tar -czf ex-1.1.tar.gz --sort=name --exclude=.git theirs']);
  expect(tree.refused('new-upstream', '../ex-1.1.tar.gz')).toContain('theirs/twin as a hard link to theirs/blob');

  tree.shell('git fetch -q ../theirs HEAD');
  newUpstream(box, 'ex', '--git=FETCH_HEAD', '--version=1:0.5');
  tree.dgit('-wn', '-v_', 'build-source');
  expect(box.read('ex_0.5-1.dsc')).toMatch(/^Version: 1:0.5-1$[^]*ex_0.5.orig.tar.gz/m);
  expect([tree.read('README'), tree.read('NEWS'), box.exists('ex/blob')]).toEqual(['Patched.\n', 'News.\n', false]);
});
