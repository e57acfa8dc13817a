import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readCommit } from '../../src/git/commit.ts';
import { commitId } from '../../src/git/object.ts';
import { detectLayout, type LayoutRequest } from '../../src/packaging/layout/detect.ts';
import { readRevision } from '../../src/packaging/revision.ts';
import { fromDgitView, toDgitView } from '../../src/packaging/view/dgit-view.ts';
import { sandbox } from '../support/sandbox.ts';
import { diff, SourcePackage, UPSTREAM } from '../support/source-package.ts';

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

test.each([
  ['unapplied gbp gbp-conf split', { ...GBP, ...PATCH }],
  ['unapplied linear default', GBP],
  ['applied linear default', { ...GBP, ...PATCH, ...APPLIED }],
  ['applied linear default', PATCH],
  ['plain linear default', { ...GBP, 'debian/source/format': '1.0\n' }],
])('the layout is %s', async (expected, files) => {
  expect(await (await branch(files)).detect()).toBe(expected);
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

test('a missing orig leaves the layout unknown, and stops a pull', async () => {
  const { box, workspace } = await branch({ ...GBP, ...PATCH });
  rmSync(box.path('ex_1.0.orig.tar.gz'));
  const { name, fault } = await detectLayout(workspace, await readRevision(workspace));
  expect([name, fault?.message]).toEqual(['unknown', expect.stringContaining('the orig tarball is missing')]);
  expect(box.attemptDgit('ex', 'pull', 'sid').stderr).toContain(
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
