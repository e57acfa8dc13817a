import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readCommit } from '../../../src/git/commit.ts';
import { Tree } from '../../../src/git/tree.ts';
import { Mode } from '../../../src/git/tree-object.ts';
import { dropPatches, movePatch } from '../../../src/workflows/patches/rearrange.ts';
import { rebaseSeries } from '../../../src/packaging/rebase/series.ts';
import { rewriteSeries } from '../../../src/quilt/editing/rewrite.ts';
import { readStack } from '../../../src/quilt/editing/stack.ts';
import { applySeriesToOrig } from '../../../src/quilt/patched-tree.ts';
import { withDebian } from '../../../src/quilt/package-tree.ts';
import { commitTree } from '../../../src/quilt/quilt-package.ts';
import { decodeBytes } from '../../../src/system/bytes.ts';
import { main } from '../../support/editing.ts';
import { type Sandbox, sandbox } from '../../support/sandbox.ts';
import { diff, SourcePackage } from '../../support/source-package.ts';
import { file } from '../../support/tar.ts';
import { recordingPatcher, treeOf } from '../patch-fixture.ts';

const WHO = 'Tester <t@example.org> 0 +0000';
const members = (files: Record<string, string>) => Object.entries(files).map(([name, content]) => file(name, content));

async function setUp(box: Sandbox, files: Record<string, string>, patches: Record<string, string | Buffer>) {
  const repository = await box.repository(box.init('repository'));
  const patcher = recordingPatcher(repository);
  const source = new SourcePackage();
  for (const [name, content] of Object.entries(patches)) source.patch(name, content);
  const packaging = await treeOf(repository, source.debianMembers());
  const base = await (await treeOf(repository, members(files))).write();
  const tree = await withDebian(await applySeriesToOrig(patcher, base, packaging), packaging);
  const start = await commitTree(tree, [], { author: WHO, committer: WHO }, '');
  return { repository, stack: await readStack(patcher, await readCommit(repository.objects, start), 'applied', base) };
}

async function expectUnpacksTo(box: Sandbox, files: Record<string, string>, tree: Tree) {
  const source = new SourcePackage();
  source.upstream = members(files);
  for (const path of (await tree.files('debian')).keys()) source.debian[path.slice(7)] = (await tree.readFile(path))!;
  expect(box.unpackedTree(source.write(box))).toBe(await tree.write());
}

test('patches of every dialect are refreshed in place', async () => {
  const box = sandbox();
  const names = ['zipped', 'crlf', 'with space', 'moved', 'latin', 'script'];
  const text = (name: string, changes = {}) => (name + main(changes)).replaceAll('\n', name === 'crlf' ? '\r\n' : `\n`);
  const change = (name: string) =>
    diff(name, text(name), text(name, { 5: 'five' })).replace(/^(?:---|\+\+\+) .*/gm, '$&\t');
  const files = Object.fromEntries(names.map((name) => [name, text(name)]));
  const { repository, stack } = await setUp(box, files, {
    'zipped.gz': gzipSync(`Subject: Zipped\n\n${change('zipped')}`),
    several: `Subject: Several\n\nIndex: crlf\n${change('crlf')}Prose between.\n${change('with space')}${change('moved')}`,
    latin: `Author: Ren\udce9\n\n${change('latin')}diff --git a/script b/script\nold mode 100644\nnew mode 100755\n`,
    empty: '',
  });

  const next = Object.fromEntries(
    names.map((name) => [name.replace('moved', 'lib/moved'), text(name, { 7: 'seven' })]),
  );
  const base = await (await treeOf(repository, members(next))).write();
  const { kind, patches } = await rebaseSeries(stack, base);
  expect(kind).toBe('done');
  const { tree, outcomes } = await rewriteSeries(stack, patches, { base });
  expect(outcomes.map(({ status }) => status)).toEqual(['refreshed', 'refreshed', 'refreshed', 'kept']);
  const read = async (path: string) => decodeBytes((await tree.readFile(path))!);
  expect(await read('debian/patches/several')).toContain('Prose between.\n--- a/with space');
  expect(await read('debian/patches/several')).toContain('Index: crlf\n--- a/crlf\t\n+++ b/crlf\t\n@@');
  expect(await read('debian/patches/latin')).toMatch(/^Author: Ren\udce9\n[^]*new mode 100755\n$/);
  expect(await read('debian/source/include-binaries')).toBe('debian/patches/zipped.gz\n');
  for (const name of names.slice(0, -1))
    expect(await read(name.replace('moved', 'lib/moved'))).toBe(text(name, { 5: 'five', 7: 'seven' }));
  await expectUnpacksTo(box, next, tree);
});

test('a hunk that is still right changes only in its line numbers', async () => {
  const box = sandbox();
  const hunk = (at: number) =>
    `@@ -${at},9 +${at},9 @@ its title\n line 27\n line 28\n line 29\n-line 30\n-line 31\n-line 32\n+a\n+line 31\n+b\n line 33\n line 34\n line 35\n`;
  const { repository, stack } = await setUp(
    box,
    { f: main() },
    { p: diff('f', main(), main({ 5: 'five' })) + hunk(27) },
  );
  const next = { f: `new\n${main({ 7: 'seven' })}` };
  const base = await (await treeOf(repository, members(next))).write();
  const { tree } = await rewriteSeries(stack, (await rebaseSeries(stack, base)).patches, { base });
  expect(decodeBytes((await tree.readFile('debian/patches/p'))!)).toContain(` seven\n line 8\n${hunk(28)}`);
  await expectUnpacksTo(box, next, tree);
});

test('a patch is not moved before the one that it reverts, nor made to create a symlink', async () => {
  const [plain, changed] = [main(), main({ 5: 'five' })];
  const { repository, stack } = await setUp(
    sandbox(),
    { f: plain },
    { do: diff('f', plain, changed), undo: diff('f', changed, plain) },
  );
  const [first, second] = stack.steps;
  await expect(movePatch(stack, second, { side: 'before', other: first })).rejects.toThrow('different effect on f');
  const { tree } = await rewriteSeries(stack, await dropPatches(stack, ['do']));
  expect(await tree.entry('debian/patches')).toBeUndefined();

  const linked = new Tree(repository.objects, first.after);
  await linked.writeFile('link', 'f', Mode.symlink);
  await expect(rewriteSeries(stack, [{ ...first, after: await linked.write() }])).rejects.toThrow('no patch can make');
});

// Even lines are never adjacent, so they merge cleanly, but they often lie in each other's context.
test('random drops and moves give the files that they should, as dpkg-source unpacks them', async () => {
  const edits = fc.shuffledSubarray([2, 4, 6, 8, 10, 12, 20, 22, 40], { minLength: 4 });
  const textWith = (numbers: number[]) =>
    main(Object.fromEntries(numbers.map((number) => [number, `changed ${number}`])));
  await fc.assert(
    fc.asyncProperty(edits, fc.nat(), fc.nat(), fc.boolean(), async (numbers, a, b, isDrop) => {
      const box = sandbox();
      const patchFor = (i: number) =>
        `Subject: ${i}\n\n${diff('f', textWith(numbers.slice(0, i)), textWith(numbers.slice(0, i + 1)))}`;
      const { stack } = await setUp(
        box,
        { f: main() },
        Object.fromEntries(numbers.map((number, i) => [`p${number}`, patchFor(i)])),
      );
      const step = stack.steps[a % numbers.length];
      const other = stack.steps.filter((each) => each !== step)[b % (numbers.length - 1)];
      const patches = await (isDrop
        ? dropPatches(stack, [step.name])
        : movePatch(stack, step, { side: 'after', other }));
      const { tree } = await rewriteSeries(stack, patches);
      expect(String(await tree.readFile('f'))).toBe(
        textWith(numbers.filter((number) => !isDrop || `p${number}` !== step.name)),
      );
      await expectUnpacksTo(box, { f: main() }, tree);
    }),
    { seed: 7, numRuns: Number(process.env.EDITING_RUNS ?? 5) },
  );
});
