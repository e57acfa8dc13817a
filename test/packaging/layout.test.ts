import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readCommit } from '../../src/git/commit.ts';
import { commitId } from '../../src/git/object.ts';
import { detectLayout, type LayoutRequest } from '../../src/packaging/layout/detect.ts';
import { readRevision } from '../../src/packaging/revision.ts';
import { fromDgitView, toDgitView } from '../../src/packaging/view/dgit-view.ts';
import { sandbox } from '../support/sandbox.ts';
import { diff, numbered, SourcePackage, UPSTREAM } from '../support/source-package.ts';

const GBP = { 'debian/gbp.conf': '[DEFAULT]\n' };
const PATCH = {
  'debian/patches/series': 'a.patch\n',
  'debian/patches/a.patch': diff('README', UPSTREAM.README, 'Patched.\n'),
};
const APPLIED = { README: 'Patched.\n' };

/** A branch with upstream's files, the packaging and `files`, and its orig beside it. */
async function branch(files: Record<string, string | null>) {
  const box = sandbox();
  const source = new SourcePackage();
  box.write(source.addOrig(), source.files['ex_1.0.orig.tar.gz']);
  box.commit(box.init('ex'), 'Upstream', UPSTREAM);
  box.git('ex', 'tag', 'upstream/1.0');
  const debian = Object.fromEntries(Object.entries(source.debian).map(([name, text]) => [`debian/${name}`, text]));
  const commit = commitId(box.commit('ex', 'Packaging', { ...debian, ...files }));
  const workspace = await box.workspace('ex', { downloads: 'never' });
  const detect = async (request?: LayoutRequest) => {
    const { name, mode, modeEvidence, split } = await detectLayout(workspace, await readRevision(workspace), request);
    return [name, mode, modeEvidence.kind, ...(split ? ['split'] : [])].join(' ');
  };
  return { box, commit, workspace, detect };
}

const SECOND = {
  'debian/patches/series': 'a.patch\nb.patch\n',
  'debian/patches/b.patch': diff('src/main.c', numbered(20), numbered(20).replace('line 2\n', 'two\n')),
};
const STRAY = { 'src/main.c': numbered(20).replace('line 19', 'stray') };
const BARE = { README: null, src: null };

test.each([
  ['unapplied gbp unapplied-series split', { ...GBP, ...PATCH }],
  ['unapplied gbp unapplied-series split', PATCH],
  ['unapplied gbp unapplied-series split', { ...PATCH, ...SECOND, ...STRAY }],
  ['unapplied gbp unapplied-series split', { ...PATCH, 'debian/patches/a.patch': diff('README', 'Old.\n', 'New.\n') }],
  ['unapplied gbp gbp-conf split', GBP],
  ['unapplied gbp gbp-conf split', { '.gbp.conf': '', ...STRAY }],
  ['applied linear default', {}],
  ['applied linear default', { ...GBP, ...PATCH, ...APPLIED }],
  ['applied linear default', { ...GBP, ...PATCH, ...APPLIED, ...STRAY }],
  ['applied linear default', { ...GBP, 'debian/source/options': 'single-debian-patch\n' }],
  ['applied linear default', { ...GBP, 'debian/.git-dpm': '' }],
  ['bare baredebian only-debian split', { ...PATCH, ...BARE }],
  ['bare baredebian only-debian split', { ...BARE, 'TODO.md': 'Ours.\n' }],
  ['bare baredebian overlay split', { src: null, 'debian/gbp.conf': '[DEFAULT]\noverlay = True\n' }],
  ['unapplied gbp gbp-conf split', { 'debian/gbp.conf': '[DEFAULT]\noverlay = True\n' }],
  ['plain linear default', { ...GBP, 'debian/source/format': '1.0\n' }],
])('the layout is %s: case %#', async (expected, files) => {
  expect(await (await branch(files)).detect()).toBe(expected);
});

test("gbp's branches decide where there is no patch, but not those that a dgit clone has only looked at", async () => {
  const { box, detect } = await branch({});
  const found = [];
  for (const ref of ['remotes/vcs-git/upstream', 'remotes/upstream/main', 'remotes/origin/pristine-tar']) {
    box.git('ex', 'update-ref', `refs/${ref}`, 'upstream/1.0');
    found.push(await detect());
  }
  expect(found).toEqual(['applied linear default', 'applied linear default', 'unapplied gbp gbp-branch split']);
});

test('a bare branch takes the origs if there is no tag that agrees with them', async () => {
  const { box, detect } = await branch({ ...PATCH, ...BARE });
  box.git('ex', 'tag', '-d', 'upstream/1.0');
  expect(await detect()).toBe('bare baredebian+tarball only-debian split');
  box.git('ex', 'switch', '-q', '--detach', 'HEAD^');
  box.git('ex', 'tag', 'upstream/1.0', box.commit('ex', 'Later', STRAY));
  box.git('ex', 'switch', '-q', 'main');
  expect(await detect()).toBe('bare baredebian+tarball only-debian split');
});

test('a commit to the very lines that the series changes flips neither layout', async () => {
  for (const [files, expected] of [
    [PATCH, 'unapplied gbp unapplied-series split'],
    [{ ...GBP, ...PATCH, ...APPLIED }, 'applied linear default'],
  ] as const) {
    const { box, detect } = await branch(files);
    box.commit('ex', 'Stray', { README: 'Third.\n' });
    expect(await detect()).toBe(expected);
  }
});

test('a reverted patch is not an unapplied one', async () => {
  const { box, detect } = await branch({ ...PATCH, ...APPLIED });
  box.commit('ex', 'Revert "Patch it"', { README: UPSTREAM.README });
  expect(await detect()).toBe('applied linear default');
});

test('an import and its tag count only on the side of a pseudomerge that was kept', async () => {
  const { box, detect } = await branch({ ...GBP, ...PATCH });
  box.git('ex', 'switch', '-qc', 'archive', 'upstream/1.0');
  box.git('ex', 'checkout', 'main', '--', 'debian');
  box.commit('ex', 'Import\n\n[dgit import unpatched ex 1.0-1]');
  box.commit('ex', 'Apply', APPLIED);
  box.git('ex', 'tag', '-m', '[dgit distro=debian split --quilt=smash]', 'debian/1.0-1');
  box.git('ex', 'tag', '-m', 'View', 'archive/debian/1.0-1');
  box.git('ex', 'switch', '-q', 'main');
  box.git('ex', 'merge', '-q', '-s', 'ours', '-m', 'Record the archive', 'archive');
  expect(await detect()).toBe('unapplied gbp unapplied-series split');
  box.git('ex', 'switch', '-q', 'archive');
  box.git('ex', 'merge', '-q', '--no-ff', '-s', 'ours', '-m', 'The other way', 'main');
  expect(await detect()).toBe('applied linear default');
});

test('a fixup makes a branch patches-applied, until the users of gbp take the series off again', async () => {
  const { box, detect } = await branch(GBP);
  box.commit('ex', 'Say more', APPLIED);
  box.commit('ex', 'Commit Debian 3.0 (quilt) metadata\n\n[dgit (12.6) quilt-fixup]', PATCH);
  box.commit('ex', 'Rewrite it', { README: 'Third.\n' });
  expect(await detect()).toBe('applied linear default');
  box.commit('ex', 'Unapply the patches', { README: UPSTREAM.README });
  expect(await detect()).toBe('unapplied gbp unapplied-series split');
});

test("the tag of an upload that needed no conversion holds for the maintainer, and not for a clone's new commit", async () => {
  const { box, detect } = await branch(GBP);
  box.git('ex', 'tag', '-m', '[dgit distro=debian split --quilt=gbp]', 'debian/1.0-1');
  box.git('ex', 'tag', '-m', 'View', 'archive/debian/1.0-1');
  box.commit('ex', 'Stray', STRAY);
  expect(await detect()).toBe('unapplied gbp tag split');
  box.git('ex', 'tag', '-d', 'upstream/1.0');
  expect(await detect()).toBe('applied linear default');
});

test('the request beats the settings, which beat the last tag, which beats gbp.conf', async () => {
  const { box, detect } = await branch({ ...GBP, ...PATCH });
  box.git(
    'ex',
    'tag',
    '-m',
    'ex release 1.0-1 for sid\n\n[dgit distro=debian split --quilt=unapplied]',
    'debian/1.0-1',
  );
  expect(await detect()).toBe('unapplied unapplied tag split');
  expect(await detect({ quiltMode: 'baredebian' })).toBe('bare baredebian option split');
  box.git('ex', 'config', 'dgit.default.quilt-mode', 'smash');
  const workspace = await box.workspace('ex');
  expect(await detectLayout(workspace, await readRevision(workspace))).toMatchObject({
    name: 'applied',
    modeEvidence: { kind: 'setting', key: 'quilt-mode' },
  });
});

test("without the orig or upstream's tag the layout is unknown, and that stops a pull", async () => {
  const { box, workspace, detect } = await branch({ ...GBP, ...PATCH });
  rmSync(box.path('ex_1.0.orig.tar.gz'));
  expect(await detect()).toBe('unapplied gbp unapplied-series split');
  box.git('ex', 'tag', '-d', 'upstream/1.0');
  const { name, fault } = await detectLayout(workspace, await readRevision(workspace));
  expect([name, fault?.message]).toEqual(['unknown', expect.stringContaining('the orig tarball is missing')]);
  const dsc = new SourcePackage({ version: '2.0-1' }).write(box, 'new');
  expect(box.attemptDgit('ex', 'pull', dsc).stderr).toContain(
    'cannot tell whether this branch has its patches applied',
  );
});

test.each([
  ['applied', {}, { ...PATCH, ...APPLIED }],
  ['unapplied', {}, { ...GBP, ...PATCH }],
  ['bare', { quiltMode: 'baredebian' }, { ...PATCH, README: null, src: null }],
] as const)('a commit that is not HEAD goes from %s to its dgit view and back', async (name, request, files) => {
  const { box, commit, workspace } = await branch(files);
  box.commit('ex', 'Something else', { debian: null });
  const refs = box.refs('ex');
  const revision = await readRevision(workspace, commit);
  const layout = await detectLayout(workspace, revision, request);
  const { view } = await toDgitView(workspace, revision, layout);
  expect([layout.name, box.git('ex', 'show', `${view}:README`), box.refs('ex')]).toEqual([name, 'Patched.', refs]);
  expect(await fromDgitView(workspace, await readRevision(workspace, view), name)).toBe(revision.commit.tree);
});

test('fixup makes a patch of a commit that is not HEAD', async () => {
  const { box, workspace } = await branch({});
  const revision = await readRevision(workspace, commitId(box.commit('ex', 'Mend the manual', APPLIED)));
  box.commit('ex', 'Later work', { NEWS: 'News.\n' });
  const { newPatches, branchTip } = await toDgitView(workspace, revision, await detectLayout(workspace, revision));
  expect(newPatches).toEqual(['mend-the-manual.patch']);
  expect((await readCommit(workspace.repository.objects, branchTip)).parents).toEqual([revision.commit.id]);
});

test("nothing is committed to gbp's patch queue", async () => {
  const { box, detect } = await branch({ ...GBP, ...PATCH });
  box.git('ex', 'tag', 'debian/1.0-1');
  box.git('ex', 'switch', '-qc', 'patch-queue/main');
  box.commit('ex', 'Patch it', APPLIED);
  expect(await detect()).toBe('applied linear default split');
  expect(box.attemptDgit('ex', 'new-upstream', '--git=upstream/1.0').stderr).toContain('gbp pq export');
});

test('a stray commit that applies the whole series does not flip a branch that gbp released', async () => {
  const { box, workspace, detect } = await branch({ ...GBP, ...PATCH });
  box.git('ex', 'tag', 'debian/1.0-1');
  const stray = box.commit('ex', 'After quilt push', APPLIED);
  expect(await detect()).toBe('unapplied gbp gbp-conf split');
  const revision = await readRevision(workspace);
  await expect(toDgitView(workspace, revision, await detectLayout(workspace, revision))).rejects.toMatchObject({
    hint: expect.stringContaining(`git revert --no-edit ${stray.slice(0, 8)}`),
  });
  box.git('ex', 'tag', '-f', 'debian/1.0-1');
  box.commit('ex', 'More', STRAY);
  expect(await detect()).toBe('applied linear default');
});
