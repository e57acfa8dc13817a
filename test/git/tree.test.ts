import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EMPTY_TREE } from '../../src/git/object.ts';
import { formatPackIndex } from '../../src/git/pack-index.ts';
import { Tree } from '../../src/git/tree.ts';
import { diffTrees } from '../../src/git/tree-diff.ts';
import { sandbox } from '../support/sandbox.ts';

const path = fc
  .array(fc.constantFrom('a', 'a.b', 'a0', 'é', '\udce9', '\u{1f600}', '\uffee'), { minLength: 1, maxLength: 3 })
  .map((names) => names.join('/'));

test('edits give the tree that git gives, and a diff lists them', async () => {
  const box = sandbox();
  const repository = await box.repository(box.init('work'));
  const { objects } = repository;
  const property = fc.asyncProperty(
    fc.array(fc.tuple(path, fc.option(fc.string())), { size: 'medium' }),
    async (edits) => {
      const tree = new Tree(objects);
      const expected = new Map<string, string>();
      for (const [name, content] of edits) {
        for (const old of expected.keys()) {
          if (`${old}/`.startsWith(`${name}/`) || (content !== null && name.startsWith(`${old}/`)))
            expected.delete(old);
        }
        await (content === null ? tree.remove(name) : tree.writeFile(name, content));
        if (content !== null) expected.set(name, objects.write('blob', content));
      }
      const id = await tree.write();
      const input = [...expected].map(([name, blob]) => `100644 ${blob}\t${name}\0`).join('');
      await repository.git(['read-tree', '--empty']);
      await repository.git(['update-index', '-z', '--index-info'], { input });
      expect(id).toBe(await repository.gitText(['write-tree']));
      expect(
        new Map((await diffTrees(objects, EMPTY_TREE, id)).map((change) => [change.path, change.after?.id])),
      ).toEqual(expected);
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 30 });
});

test.each(['.git/config', 'a/.GIT', '../a', 'a//b', '/a'])('a tree cannot be given the path %s', async (name) => {
  const box = sandbox();
  await expect(new Tree((await box.repository(box.init('work'))).objects).writeFile(name, '')).rejects.toThrow(
    'git cannot hold',
  );
});

test('git reads offsets beyond 4 GB from our pack index', () => {
  const entries = [12, 2 ** 31, 2 ** 33 + 5].map((offset, i) => ({ id: String(9 - i).repeat(40), offset, crc: i }));
  const box = sandbox();
  const listing = box.run(['git', 'show-index'], {
    cwd: box.init('work'),
    input: formatPackIndex(entries, Buffer.alloc(20)),
  });
  expect(listing.split('\n')).toEqual(
    entries.toReversed().map(({ id, offset, crc }) => `${offset} ${id} (0000000${crc})`),
  );
});
