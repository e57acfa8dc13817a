import { expect, test } from 'vitest';
import { upstreamTarball } from '../support/editing.ts';
import { forgeFor, gbpRepository } from '../support/gbp-repository.ts';
import { LocalArchive } from '../support/local-archive.ts';
import { sandbox } from '../support/sandbox.ts';
import { numbered, UPSTREAM } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';

const [OURS, THEIRS] = ['ours/ex', 'theirs/ex'];

test('two maintainers, one with dgit and one with gbp, take turns over two releases and one forge', () => {
  const box = sandbox();
  makeKey(box);
  const archive = new LocalArchive(box, 'archive', '--distro=test', '--suite=sid');
  const conf = '[DEFAULT]\npristine-tar = True\n';
  box.git(gbpRepository(box, THEIRS, { conf, pristineTar: true }), 'tag', '-d', 'debian/1.0-1');
  const forge = forgeFor(box, THEIRS);
  const gbp = (script: string) => box.run(['sh', '-ec', script], { cwd: THEIRS });
  const dgit = (...commands: string[]) => commands.map((words) => box.dgit(OURS, ...words.split(' ')));
  const uploadWithGbp = (version: string) => {
    gbp(
      'gbp buildpackage --git-tag --git-builder=dpkg-buildpackage -S -us -uc -nc -d -i -I; git clean -qxdf; gbp push',
    );
    archive.add(`theirs/ex_${version}.dsc`);
  };
  const published = (version: string, path: string) =>
    box.git('.', `--git-dir=${archive.directory}/git/ex.git`, 'show', `archive/test/${version}:${path}`);
  gbp('for name in upstream pristine-tar; do git branch -qu origin/$name $name; done');
  uploadWithGbp('1.0-1');

  // The first release: our patch and their patch, uploaded by us.
  box.git('.', 'clone', '-q', forge, OURS);
  box.commit(OURS, 'Add news', { NEWS: 'News.\n' });
  dgit('patches add HEAD', 'vcs push');
  gbp(`gbp pull; gbp pq import; sed -i 's/^line 2$/two/' src/main.c; git commit -qam 'Spell out two'
    gbp pq export --commit --drop; git push -q`);
  expect(gbp('git diff --name-only HEAD^ -- "debian/patches/*news*"')).toBe('');
  dgit('vcs pull', 'changelog --release', 'push-source', 'vcs push');
  expect([published('1.0-2', 'NEWS'), published('1.0-2', 'src/main.c')]).toEqual([
    'News.',
    expect.stringContaining('\ntwo\n'),
  ]);

  // The second: our new upstream release, uploaded by them from pristine-tar.
  const tarball = upstreamTarball(box, 'ex-1.1.tar.gz', { ...UPSTREAM, NEWS: 'News.\n', 'src/main.c': numbered(21) });
  dgit(`new-upstream ${tarball}`, 'vcs push');
  gbp(
    'gbp pull; gbp pq import; gbp pq switch; gbp dch --release --spawn-editor=never --distribution=sid --force-distribution --commit',
  );
  uploadWithGbp('1.1-1');
  box.run(['cmp', tarball, 'theirs/ex_1.1.orig.tar.gz']);
  expect(gbp('cat debian/patches/series')).toBe('readme.patch\n0003-Spell-out-two.patch');

  // We go on from their upload with no option.
  dgit('vcs pull');
  box.commit(OURS, 'Add a note', { 'debian/NOTE': 'Note.\n' });
  dgit('changelog --release', 'push-source', 'vcs push');
  expect(archive.list('sid')).toEqual(['ex 1.1-2 source']);
  expect(JSON.parse(dgit('status --json')[0])).toMatchObject({ layout: { name: 'unapplied' }, next: null });
  expect(gbp('gbp pull >&2; git tag -l "debian/*" | xargs; git diff --name-only upstream/1.1 -- ":!debian"')).toBe(
    'debian/1.0-1 debian/1.0-2 debian/1.1-1 debian/1.1-2',
  );
});

test("nothing is committed to gbp's patch queue, which would make a patch of it", () => {
  const box = sandbox();
  const head = box.run(['sh', '-c', 'gbp pq import >&2; git rev-parse HEAD'], { cwd: gbpRepository(box, OURS) });
  for (const words of ['changelog --increment', 'patches drop readme', 'new-upstream --git=HEAD --version=2'])
    expect(box.attemptDgit(OURS, ...words.split(' ')).stderr).toContain('Export it and leave it: gbp pq export');
  expect(box.git(OURS, 'rev-parse', 'HEAD')).toBe(head);
});
