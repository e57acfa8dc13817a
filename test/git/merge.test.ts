import { expect, test } from 'vitest';
import { mergeTrees, type Renames } from '../../src/git/merge.ts';
import { Mode } from '../../src/git/tree-object.ts';
import { Tree } from '../../src/git/tree.ts';
import { main } from '../support/editing.ts';
import { sandbox } from '../support/sandbox.ts';

/** A content that starts with `x:` is an executable's, and one with `->` a symlink's. */
type Files = Record<string, string>;
const PREFIXES = [
  [Mode.executable, 'x:'],
  [Mode.symlink, '->'],
  [Mode.file, ''],
] as const;

async function setUp(base: Files, ours: Files, theirs: Files) {
  const box = sandbox();
  const repository = await box.repository(box.init('repository'));
  const write = async (files: Files) => {
    const tree = new Tree(repository.objects);
    for (const [path, text] of Object.entries(files)) {
      const [mode, prefix] = PREFIXES.find(([, each]) => text.startsWith(each))!;
      await tree.writeFile(path, text.slice(prefix.length), mode);
    }
    return tree.write();
  };
  const [before, onto, after] = [await write(base), await write(ours), await write(theirs)];
  const merge = (renames?: Renames) => mergeTrees(repository, onto, { before, after }, renames);

  /** git's own merge of the same trees; undefined if it conflicts. */
  const byGit = async () => {
    await repository.objects.flushAll();
    const git = (...args: string[]) => box.git('repository', ...args);
    const root = git('commit-tree', '-m', 'base', before);
    const [left, right] = [onto, after].map((tree, i) => git('commit-tree', '-m', `${i}`, '-p', root, tree));
    const command = ['git', '-c', 'merge.directoryRenames=false', 'merge-tree', '--write-tree', left, right];
    const { status, stdout } = box.attempt(command, { cwd: 'repository' });
    expect([0, 1]).toContain(status);
    return status === 0 ? stdout.trim() : undefined;
  };
  return { box, repository, write, merge, byGit };
}

const [TEXT, FIVE, THIRTY, BOTH] = [{}, { 5: 'five' }, { 30: 'thirty' }, { 5: 'five', 30: 'thirty' }].map((lines) =>
  main(lines as Record<number, string>),
);

test.each<[string, Files, Files, Files, Files]>([
  ['edits to different lines', { f: TEXT }, { f: FIVE }, { f: THIRTY }, { f: BOTH }],
  ['the same edit', { f: TEXT }, { f: FIVE, g: 'g' }, { f: FIVE }, { f: FIVE, g: 'g' }],
  ['the same deletion', { f: TEXT, g: 'g' }, { g: 'G' }, { g: 'g' }, { g: 'G' }],
  ['our mode and their edit', { f: TEXT }, { f: `x:${TEXT}` }, { f: FIVE }, { f: `x:${FIVE}` }],
  ['our edit and their mode', { f: 'a\0' }, { f: 'b\0' }, { f: 'x:a\0' }, { f: 'x:b\0' }],
  ['a symlink that one side changes', { l: '->a' }, { l: '->a', g: 'g' }, { l: '->b' }, { l: '->b', g: 'g' }],
  ['a file that becomes a directory', { d: 'd' }, { d: 'd', g: 'g' }, { 'd/f': 'f' }, { 'd/f': 'f', g: 'g' }],
  ['a directory that becomes a file', { 'd/f': 'f' }, { 'd/f': 'f', g: 'g' }, { d: 'd' }, { d: 'd', g: 'g' }],
  ['our rename and their edit', { f: TEXT }, { 'lib/f': FIVE }, { f: THIRTY }, { 'lib/f': BOTH }],
  ['our edit and their rename', { f: TEXT }, { f: FIVE }, { g: THIRTY }, { g: BOTH }],
  ['the same rename with different edits', { f: TEXT }, { g: FIVE }, { g: THIRTY }, { g: BOTH }],
  ['a rename into a directory of the old name', { f: TEXT }, { 'f/f': FIVE }, { f: THIRTY }, { 'f/f': BOTH }],
  ['a rename of a binary file', { f: 'a\0' }, { g: 'a\0' }, { f: 'b\0' }, { g: 'b\0' }],
])('%s: merged as git does it', async (_, base, ours, theirs, wanted) => {
  const { write, merge, byGit } = await setUp(base, ours, theirs);
  const tree = await write(wanted);
  expect(await merge('all')).toEqual({ tree, conflicts: [] });
  expect(await byGit()).toBe(tree);
});

test.each<[string, Files, Files, Files, string[]]>([
  ['edits to one line', { f: TEXT }, { f: FIVE }, { f: main({ 5: 'V' }) }, ['f']],
  ['different new files', {}, { f: 'a' }, { f: 'b' }, ['f']],
  ['our deletion and their edit', { f: TEXT }, { g: 'g' }, { f: FIVE }, ['f']],
  ['our edit and their deletion', { f: TEXT }, { f: FIVE }, {}, ['f']],
  ['edits to a binary file', { f: `\0${TEXT}` }, { f: `\0${FIVE}` }, { f: `\0${THIRTY}` }, ['f']],
  ['different targets of a symlink', { l: '->a' }, { l: '->b' }, { l: '->c' }, ['l']],
  ['our symlink and their edit', { f: TEXT }, { f: '->a' }, { f: FIVE }, ['f']],
  ['our directory and their file', {}, { 'doc/guide': 'mine' }, { doc: 'theirs' }, ['doc']],
  ['our file and their directory', {}, { doc: 'mine' }, { 'doc/a/guide': 'theirs' }, ['doc/a/guide']],
  ['our symlink and their directory', {}, { doc: '->a' }, { 'doc/guide': 'theirs' }, ['doc/guide']],
  ['our new file in a directory that they replace', { 'd/a': 'a' }, { 'd/a': 'a', 'd/b': 'b' }, { d: 'd' }, ['d']],
  ['our edit in a directory that they replace', { 'd/a': 'a' }, { 'd/a': 'A' }, { d: 'd' }, ['d/a']],
  ['our edit of a file that they replace', { d: 'd' }, { d: 'D' }, { 'd/a': 'a' }, ['d']],
  ['our rename and their deletion', { f: TEXT }, { g: TEXT }, {}, ['g']],
  ['our deletion and their rename', { f: TEXT }, {}, { g: TEXT }, ['g']],
  ['different renames', { f: TEXT }, { g: TEXT }, { h: TEXT }, ['g', 'h']],
  ['our rename onto their directory', { f: TEXT }, { g: TEXT }, { f: FIVE, 'g/a': 'a' }, ['f', 'g/a']],
  [
    'our deletion and their rename, in a directory that we replace',
    { 'd/a': 'a', 'd/f': TEXT },
    { d: TEXT },
    { b: 'a', 'd/f': FIVE },
    ['d/f', 'b'],
  ],
  ['an edit of an empty file that seems renamed', { f: '' }, { g: '' }, { f: 'text' }, ['f']],
])('%s: a conflict, as for git', async (_, base, ours, theirs, conflicts) => {
  const { merge, byGit } = await setUp(base, ours, theirs);
  expect((await merge('all')).conflicts).toEqual(conflicts);
  expect(await byGit()).toBeUndefined();
});

test('a conflict goes to the change, and the rest of the file is merged', async () => {
  const { write, merge } = await setUp({ f: TEXT }, { f: BOTH }, { f: main({ 5: 'V' }) });
  expect(await merge()).toEqual({ tree: await write({ f: main({ 5: 'V', 30: 'thirty' }) }), conflicts: ['f'] });
});

test('renames are followed only on request', async () => {
  const { write, merge } = await setUp({ f: TEXT }, { g: FIVE }, { f: THIRTY });
  expect(await merge()).toEqual({ tree: await write({ f: THIRTY, g: FIVE }), conflicts: ['f'] });
  expect(await merge('edited')).toEqual({ tree: await write({ g: BOTH }), conflicts: [] });
});

test("the user's attributes have no say", async () => {
  const { box, merge } = await setUp({ f: TEXT }, { f: FIVE }, { f: main({ 5: 'V' }) });
  for (const path of ['.gitattributes', '.git/info/attributes']) box.write(`repository/${path}`, '* merge=union\n');
  expect((await merge('all')).conflicts).toEqual(['f']);
});

test('no git is started where each file is changed by one side, or by both alike', async () => {
  const { repository, write, merge } = await setUp(
    { a: 'a', b: 'b', c: 'c', gone: 'gone' },
    { a: 'A', b: 'b', c: 'C', gone: 'gone' },
    { a: 'x:a', b: 'B', c: 'C', 'd/new': 'new' },
  );
  repository.git = () => Promise.reject(new Error('git was started'));
  expect(await merge('all')).toEqual({
    tree: await write({ a: 'x:A', b: 'B', c: 'C', 'd/new': 'new' }),
    conflicts: [],
  });
});
