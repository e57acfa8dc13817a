import { expect, test } from 'vitest';
import type { Workspace } from '../../src/packaging/workspace.ts';
import { planAmend, planDrop, planFollow, planMove } from '../../src/workflows/patches/change.ts';
import { applyPatchesPlan, type PatchesPlan } from '../../src/workflows/patches/commit.ts';
import { planHeaderChange } from '../../src/workflows/patches/describe.ts';
import { applyEdit, applyFinish, planEdit, planFinish } from '../../src/workflows/patches/edit.ts';
import { FILES, main, patchedPackage } from '../support/editing.ts';
import { add, expectGbpKeeps, inWorkspace } from '../support/gbp-patches.ts';
import { gbpRepository } from '../support/gbp-repository.ts';
import { MAIN, QuiltTree } from '../support/quilt-tree.ts';
import { sandbox } from '../support/sandbox.ts';
import { diff, SourcePackage } from '../support/source-package.ts';
import { file } from '../support/tar.ts';

const SERIES = { layout: {}, view: {} };

function run<Request>(
  tree: QuiltTree,
  plan: (workspace: Workspace, request: Request) => Promise<PatchesPlan>,
  request = {},
) {
  return inWorkspace(tree, 'patches test', async (workspace) =>
    applyPatchesPlan(workspace, await plan(workspace, { ...SERIES, ...request } as Request)),
  );
}

async function edit(tree: QuiltTree, work: () => unknown) {
  await inWorkspace(tree, 'patches edit', async (workspace) => applyEdit(workspace, await planEdit(workspace, SERIES)));
  work();
  await inWorkspace(tree, 'patches finish', async (workspace) => applyFinish(workspace, await planFinish(workspace)));
}

/** A package with no patches and no gbp.conf, whose orig is not quite upstream's tag. */
function exportedTree() {
  const box = sandbox();
  const source = new SourcePackage();
  const exported = {
    version: 'abc123\n',
    'run.bat': 'a\r\nb\r\n',
    configure: 'Generated.\n',
    'lib/code.c': 'Theirs.\n',
  };
  source.upstream = Object.entries({ ...FILES, ...exported }).map(([name, content]) => file(name, content));
  const attributes = 'version export-subst\n*.bat eol=crlf\nci export-ignore\n.gitattributes export-ignore\n';
  const tree = new QuiltTree(box, gbpRepository(box, 'ex', { source, conf: null }));
  tree.shell(`git switch -q upstream; git rm -rq configure lib; echo '$Format:%h$' >version; echo CI >ci
    printf '${attributes}' >.gitattributes; git add -A; git add --renormalize .; mkdir lib
    git update-index --add --cacheinfo 160000,${'1'.repeat(40)},lib; git commit -qm 'As in git'; git tag -f upstream/1.0
    rmdir lib; git switch -qf master; git merge -q --no-edit upstream
    echo '*.o' >.gitignore; echo unapply-patches >debian/source/local-options; git add -A; git commit -qm Ours`);
  return tree;
}

test("no verb changes an unapplied branch's upstream files, even where they are not the orig's", async () => {
  const tree = exportedTree();
  const state = () => [
    tree.git('ls-tree', 'HEAD').replace(/.*\tdebian\n/, ''),
    tree.git('status', '--porcelain', '-b'),
  ];
  const before = state();
  const patchFile = (name: string, text: string) => [tree.box.write(name, text)];
  const steps = [
    () => edit(tree, () => tree.commit('Change the export', { version: 'def456\n', 'lib/code.c': 'Ours.\n' })),
    () => run(tree, planDrop, { patches: ['0001-Change-the-export'] }),
    () => add(tree, patchFile('a.patch', diff('configure', 'Generated.\n', 'Patched.\n'))),
    () => add(tree, patchFile('b.patch', diff('lib/code.c', 'Theirs.\n', 'Ours.\n'))),
    () => add(tree, [tree.change('Stray', 20)]),
    () => run(tree, planMove, { patch: 'b', place: { side: 'before', patch: 'a' } }),
    () => run(tree, planHeaderChange, { patch: 'a', set: [['Forwarded', 'not-needed']], unset: [] }),
    () => (tree.shell('echo more >>other; git add other'), run(tree, planAmend, { patch: 'a' })),
    () => run(tree, planFollow),
    () => edit(tree, () => tree.change('Edited', 30)),
  ];
  for (const step of steps) {
    await step();
    expect(state(), String(step)).toEqual(before);
  }
  tree.dgit('-wn', '-v_', 'build-source');
  tree.box.run(['dpkg-source', '--no-copy', '-x', 'ex_1.0-1.dsc', 'unpacked']);
  expect(
    [MAIN, 'configure', 'lib/code.c', 'version', 'other'].map((path) => tree.box.read(`unpacked/${path}`)),
  ).toEqual([main({ 20: 'Stray', 30: 'Edited' }), 'Patched.\n', 'Ours.\n', 'abc123\n', `${FILES.other}more\n`]);
  expect(state()).toEqual(before);
});

test('each commit reads as an item of the changelog, and new patches are in the form of gbp', async () => {
  const box = sandbox();
  const tree = new QuiltTree(box, gbpRepository(box, 'ex', { source: patchedPackage(), conf: '[dch]\nfull = True\n' }));
  const header =
    'Subject: [PATCH 1/2] Add a file\nBug-Debian: https://bugs.debian.org/cgi-bin/bugreport.cgi?bug=111\nBug-Ubuntu: https://bugs.launchpad.net/ubuntu/+source/ex/+bug/22\n\n';
  await add(tree, [box.write('file.patch', header + diff('file', null, 'New.\n'))]);
  await run(tree, planHeaderChange, { patch: 'first', set: [['Forwarded', 'https://example.org/1']], unset: [] });
  await run(tree, planHeaderChange, { patch: 'first', set: [['Origin', 'vendor']], unset: ['Forwarded'] });
  await edit(tree, () => {
    tree.change('fixup! Change line 5', 15);
    tree.commit('In between\n\nGbp-Pq: Topic fixes', { between: 'x\n' });
    tree.shell(
      `GIT_SEQUENCE_EDITOR="sed -i -e /third/d -e '/Add a file/{h;d}' -e '/In between/G'" git rebase -qi --autosquash`,
    );
    tree.change('Fix öne (Closes: #333)\n\nCloses: #333, #444', 20, 'twenty');
    tree.change('Fix another', 35);
  });
  const names = ['fixes/0003-In-between.patch', '0005-Fix-ne-Closes-333.patch', '0006-Fix-another.patch'];
  expect(tree.series()).toEqual([
    '# Ours',
    'first.patch',
    'topic/second.patch',
    names[0],
    'file.patch',
    ...names.slice(1),
  ]);
  expectGbpKeeps(tree, names);
  await edit(tree, () =>
    tree.shell(`GIT_SEQUENCE_EDITOR="sed -i -e '/Add a file/{h;d}' -e '/Fix another/G'" git rebase -qi
    GIT_EDITOR='sed -i s/file.patch/new.patch/' git commit -q --amend`),
  );
  await run(tree, planDrop, { patches: ['new', 'topic/second'] });

  tree.shell('gbp dch --no-multimaint');
  const entry = tree.shell('dpkg-parsechangelog -SChanges').replaceAll('\n    ', ' ');
  expect(entry.match(/(?<=\* ).*/g)).toEqual([
    'Add patch: Add a file (Closes: #111) (LP: #22)',
    'Mark first.patch as forwarded upstream',
    'Update the Forwarded and Origin fields of first.patch',
    'Add patch: In between; drop third.diff; update first.patch',
    'Add patch: Fix öne (Closes: #333) (Closes: #444)',
    'Add patch: Fix another',
    'Rename file.patch to new.patch; reorder the patches',
    'Drop new.patch and topic/second.patch',
  ]);
});

test('adding to a series whose lines end in CR warns that dpkg-source reads only the first', async () => {
  const box = sandbox();
  const source = patchedPackage();
  source.debian['patches/series'] = 'first.patch\rthird.diff\r';
  const tree = new QuiltTree(box, gbpRepository(box, 'ex', { source }));
  const said = await add(tree, [box.write('new.patch', diff('new', null, 'New.\n'))]);
  expect(said.match(/lines that end in CR alone/g)).toHaveLength(1);
});
