import { test } from 'vitest';
import { diff, release } from '../support/source-package.ts';
import { Transcript } from '../support/transcript.ts';
import { type Layout, LOG, main, startIn, TREE, upstreamRelease } from './package.ts';

function sessionIn(layout: Layout) {
  const session = new Transcript();
  startIn(session, layout);
  return session;
}

const SHOW_COMMIT = "git show --abbrev=8 --format='%h %an%n%B'";

test('status, diff, quilt-fixup and build-source with the patches applied', async () => {
  const session = sessionIn('applied');
  session.type(
    'dgit status',
    'sed -i "s/line 15/fifteen/" src/main.c',
    'dgit quilt-fixup',
    'git commit -qam "Spell fifteen"',
  );
  release(session.box, TREE, '1.0-2');
  session.note('The changelog entry for 1.0-2 is committed.');
  session.type(
    'dgit status',
    'dgit status --json',
    'dgit diff 1.0-1',
    'dgit diff --stat --no-apply-patches 1.0-1',
    'dgit --quilt=nofix quilt-fixup',
    'dgit --dry-run quilt-fixup',
    'dgit quilt-fixup',
    SHOW_COMMIT,
    'dgit --dry-run undo',
    'dgit undo',
    'dgit undo',
    'dgit --dry-run -v1.0-1 build-source',
    'dgit -v1.0-1 build-source',
    'tar -tf ../ex_1.0-2.debian.tar.xz',
  );
  await session.expectToMatch('layout-applied');
});

test.each(['gbp', 'baredebian'] as const)(
  'status, diff, quilt-fixup and build-source in the layout %s',
  async (layout) => {
    const session = sessionIn(layout);
    release(session.box, TREE, '1.0-2');
    session.note('The changelog entry for 1.0-2 is committed.');
    session.type(
      'dgit status',
      'dgit status --json',
      'dgit quilt-fixup',
      `git config dgit.default.quilt-mode ${layout}`,
      'dgit status',
      'dgit --save-dgit-view=view quilt-fixup',
      `${LOG} view`,
      'cp ../../old/ex_1.0-1.* ..',
      'dgit diff 1.0-1',
      'dgit -v1.0-1 build-source',
      'dgit patches drop readme',
      SHOW_COMMIT,
    );
    await session.expectToMatch(`layout-${layout}`);
  },
);

test('the patches commands', async () => {
  const session = sessionIn('applied');
  session.box.write(
    'fifteen.patch',
    `Description: Spell fifteen\n\n${diff('src/main.c', main(), main({ 15: 'fifteen' }))}`,
  );
  session.box.write('misfit.patch', diff('README', 'Something else.\n', 'Anything.\n'));
  session.type(
    'dgit patches list',
    'dgit patches list --json',
    'dgit patches add ../../misfit.patch',
    'dgit --dry-run patches add ../../fifteen.patch',
    'dgit patches add ../../fifteen.patch --before five',
    SHOW_COMMIT,
    'dgit --dry-run patches move readme --after five',
    'dgit patches move readme --after five',
    'dgit patches describe five',
    'dgit --dry-run patches describe five --set Forwarded=https://example.org/5',
    'dgit patches describe five --set Forwarded=https://example.org/5',
    'sed -i "s/line 6/six/" src/main.c && git add -u',
    'dgit --dry-run patches amend five',
    'dgit patches amend five',
    'cat debian/patches/five.patch',
    'dgit patches drop sixteen',
    'dgit --dry-run patches drop fifteen',
    'dgit patches drop fifteen',
    'sed -i s/Patched/Mended/ debian/patches/readme.patch && git commit -qam "Edit a patch by hand"',
    'dgit status',
    'dgit --dry-run patches apply',
    'dgit patches apply',
    'cat README debian/patches/series',
    'dgit patches edit',
    'dgit patches finish --abort',
    LOG,
  );
  await session.expectToMatch('patches');
});

test.each(['applied', 'gbp'] as const)('patches edit and finish in the layout %s', async (layout) => {
  const session = sessionIn(layout);
  session.type(
    'dgit patches finish',
    'dgit --dry-run patches edit',
    'dgit patches edit',
    "git log --abbrev=8 --format='%h %an%n%B' @{upstream}..",
    'sed -i s/five/FIVE/ src/main.c && git commit -qa --amend --no-edit',
    'echo News. >NEWS && git add -A && git commit -qm "Add news"',
    'dgit status',
    'dgit build-source',
    'dgit --dry-run patches finish',
    'dgit patches finish',
    `${SHOW_COMMIT} HEAD~ HEAD`,
    'dgit undo',
    'sed -i "s/line 20/twenty/" src/main.c && git commit -qam "Spell twenty" -m "Closes: #123456"',
    'dgit patches add HEAD',
    SHOW_COMMIT,
  );
  await session.expectToMatch(`patches-edit-${layout}`);
});

test.each(['applied', 'gbp', 'baredebian'] as const)('a clean new-upstream in the layout %s', async (layout) => {
  const session = sessionIn(layout);
  if (layout === 'baredebian') session.type('git config dgit.default.quilt-mode baredebian');
  upstreamRelease(session, '1.1', { README: 'Patched.\n', 'src/main.c': main({ 3: 'three' }) });
  session.note("Upstream's 1.1 has taken one patch, and changed the context of the other.");
  session.type(
    'dgit --dry-run new-upstream ../../ex-1.1.tar.gz',
    'dgit new-upstream ../../ex-1.1.tar.gz',
    LOG,
    'git diff --abbrev=8 HEAD~ HEAD',
    'dgit undo',
  );
  await session.expectToMatch(`new-upstream-${layout}`);
});

test('new-upstream with a conflict', async () => {
  const session = sessionIn('applied');
  upstreamRelease(session, '1.1', { 'src/main.c': main({ 5: 'FIVE' }) });
  session.note("Upstream's 1.1 has changed the line that five.patch changes.");
  session.type(
    'dgit new-upstream --version=0.9 ../../ex-1.1.tar.gz',
    'dgit --dry-run new-upstream ../../ex-1.1.tar.gz',
    'dgit new-upstream ../../ex-1.1.tar.gz',
    'dgit --dry-run new-upstream --abort',
    'dgit new-upstream --abort',
    'dgit new-upstream --continue',
    'dgit new-upstream ../../ex-1.1.tar.gz',
    'head src/main.c',
    'dgit status',
    'dgit new-upstream --continue',
    'dgit undo',
    "sed -i '/^[<=>]/d; /^FIVE/d' src/main.c && git add -u",
    'dgit --dry-run new-upstream --continue',
    'dgit new-upstream --continue',
    LOG,
    'git diff --abbrev=8 HEAD~ HEAD',
  );
  await session.expectToMatch('new-upstream-conflict');
});

test('typical mistakes', async () => {
  const session = sessionIn('applied');
  session.cwd = 'work';
  session.mask(/\(fatal: .*\)/g, "(GIT'S REASON)");
  session.note('Outside a repository:');
  session.type('dgit status', 'dgit stauts', 'dgit clone', 'dgit --dry-rum fetch', 'dgit --quilt=gpb quilt-fixup');
  session.cwd = TREE;
  session.note('In the work tree:');
  session.type(
    'echo Junk. >junk',
    'dgit --clean=check build-source',
    'rm junk && ln -s README link && git add -A && git commit -qm "Add a link"',
    'dgit quilt-fixup',
    'git reset -q --hard HEAD~ && echo absent.patch >>debian/patches/series && git commit -qam "Name a patch"',
    'dgit quilt-fixup',
    'git reset -q --hard HEAD~ && rm ../ex_1.0.orig.tar.gz',
    'dgit status',
    'dgit -v_ build-source',
    'git rm -q debian/changelog && git commit -qm "Lose the changelog"',
    'dgit status',
  );
  await session.expectToMatch('mistakes');
});
