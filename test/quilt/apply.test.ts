import { lstatSync, readdirSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyPatch, applySeries } from '../../src/quilt/applying/apply.ts';
import { applySeriesWithGnuPatch } from '../../src/quilt/applying/gnu-series.ts';
import { PatchError } from '../../src/quilt/patch.ts';
import { removeTree } from '../../src/system/scratch.ts';
import { sandbox, type Sandbox } from '../support/sandbox.ts';
import { compress, diff, numbered } from '../support/source-package.ts';
import { file, symlink, type Member } from '../support/tar.ts';
import { headerTrials, hunkTrials, type Trial } from './generated-patches.ts';
import { recordingPatcher, treeOf } from './patch-fixture.ts';

const GNU_PATCH = 'patch -t -F 0 -N -p1 -u -V never -E -b -B .pc/p/ --reject-file=-'.split(' ');
/** Set these for a longer or a different search. */
const RUNS = Number(process.env.PROPERTY_RUNS ?? 400);
const SEED = Number(process.env.PROPERTY_SEED ?? 1);

/** The files after GNU patch has run on a real directory; undefined if it fails. */
function patchOnDisk(box: Sandbox, members: Member[], patch: string): Member[] | undefined {
  removeTree(box.path('disk'));
  box.write('disk/.pc/keep', '');
  for (const { name, content, mode } of members) box.write(`disk/${name}`, content!, mode);
  if (box.attempt(GNU_PATCH, { cwd: 'disk', input: patch }).status !== 0) return undefined;
  return readdirSync(box.path('disk'), { recursive: true, encoding: 'utf8' }).flatMap((name) => {
    const status = lstatSync(box.path('disk', name));
    return status.isFile() && !name.startsWith('.pc/')
      ? file(name, readFileSync(box.path('disk', name)), status.mode)
      : [];
  });
}

test.each([
  ['hunks', hunkTrials, 0.4],
  ['file headers', headerTrials, 0.12],
])('generated %s give what GNU patch gives', async (_, trials, shareInMemory) => {
  const box = sandbox();
  const repository = await box.repository(box.init('repository'));
  const counts = { inMemory: 0, rejected: 0 };
  const agrees = async ({ files, patch }: Trial) => {
    const members = Object.entries(files).map(([name, content]) => file(name, content, name === 'g' ? 0o755 : 0o644));
    const [patcher, tree] = [recordingPatcher(repository), await treeOf(repository, members)];
    const before = await tree.write();
    const error = await applyPatch(patcher, tree, { name: 'p', content: Buffer.from(patch) }, 'quilt').catch((e) => e);
    if (error) {
      expect(error).toBeInstanceOf(PatchError);
      expect(await tree.write()).toBe(before);
      // dpkg-source refuses some patches before GNU patch sees them; the table of dialects has those.
      if (patcher.debug.length === 0) return;
    }
    const expected = patchOnDisk(box, members, patch);
    expect(error ? undefined : await tree.write()).toBe(
      expected && (await (await treeOf(repository, expected)).write()),
    );
    counts.rejected += Number(!expected);
    counts.inMemory += Number(patcher.debug.length === 0);
  };
  await fc.assert(fc.asyncProperty(trials, agrees), { seed: SEED, numRuns: RUNS, unbiased: true });
  // Falling back every time would agree as well.
  expect(counts.inMemory).toBeGreaterThan(RUNS * shareInMemory);
  expect(counts.rejected).toBeGreaterThan(RUNS * 0.15);
});

async function seriesTree(patches: Record<string, string | Buffer>, upstream: Member[] = [], limits = {}) {
  const box = sandbox();
  const repository = await box.repository(box.init('repository'));
  const tree = await treeOf(repository, [
    ...upstream,
    ...Object.entries(patches).map(([name, content]) => file(`debian/patches/${name}`, content)),
    file('debian/patches/series', Object.keys(patches).join('\n')),
  ]);
  return { box, tree, patcher: recordingPatcher(repository, limits) };
}

test('a long series applies in order, all in memory', async () => {
  const steps = Array.from({ length: 150 }, (_, i) => [`p${i}`, diff('f', numbered(i), numbered(i + 1))]);
  const { tree, patcher } = await seriesTree(Object.fromEntries(steps));
  const seen: string[] = [];
  await applySeries(patcher, tree, async ({ name }) => void seen.push(name));
  expect(seen).toEqual(steps.map(([name]) => name));
  expect(String(await tree.readFile('f'))).toBe(numbered(150));
  expect(patcher.debug).toEqual([]);
});

test('a failure names the patch, file and hunk, and keeps only the patches before it', async () => {
  const edited = numbered(30).replace('line 5\n', 'five\n').replace('line 20\n', 'twenty\n');
  const { tree, patcher } = await seriesTree(
    { good: diff('a', null, 'a\n'), bad: diff('b', null, 'b\n') + diff('f', numbered(30), edited), later: '--- x\n' },
    [file('f', `new\n${numbered(30).replace('line 19', 'nineteen')}`)],
  );
  await expect(applySeries(patcher, tree)).rejects.toMatchObject({
    patch: 'bad',
    path: 'f',
    hunk: 2,
    message:
      'patch bad does not apply: hunk 2 of f, at line 17, expects other text (-) than is found at line 18 (+):\n' +
      '   line 17\n   line 18\n  -line 19\n  +nineteen\n   line 20\n   line 21',
  });
  expect([...(await tree.list()).keys()].sort()).toEqual(['a', 'debian', 'f']);
});

test('the hunk is found also where only GNU patch reads the patch', async () => {
  const link = `diff --git a/link b/link\nnew file mode 120000\n${diff('link', null, 'f')}`;
  const { tree, patcher } = await seriesTree({ bad: link + diff('f', 'a\nb\n', 'a\n') }, [file('f', 'a\nc\n')]);
  const failure = { patch: 'bad', path: 'f', hunk: 1, message: expect.stringContaining('  -b\n  +c') };
  await expect(applySeries(patcher, tree)).rejects.toMatchObject(failure);
  await expect(applySeriesWithGnuPatch(patcher, tree)).rejects.toMatchObject(failure);
});

const LARGE = Buffer.from(diff('f', null, numbered(1000)));

test.each([
  ['plain', LARGE, 'patch-size'],
  ['small.gz', gzipSync(Buffer.alloc(1 << 20)), 'patch-size'],
  ['small.xz', compress(Buffer.alloc(1 << 20), 'xz'), 'patch-size'],
  ['deep', diff(`${'d/'.repeat(70)}f`, null, 'x\n'), 'path-depth'],
])('the patch %s stops at a limit, and the hint names its setting', async (name, content, limit) => {
  const { tree, patcher } = await seriesTree({ [name]: content }, [], { 'patch-size': 5000 });
  await expect(applySeries(patcher, tree)).rejects.toMatchObject({
    patch: name,
    hint: expect.stringContaining(`dgit-ts.limit.${limit}`),
  });
});

test('no name puts into git what git would take for .git', async () => {
  const names = ['.git/config', 'a/.GIT/config', 'git~1/config', '.git./config', '.g\u200cit/config'];
  const patches = names.map((name, i) => [`p${i}`, `--- /dev/null\n+++ b/${name}\n@@ -0,0 +1 @@\n+x\n`]);
  const { tree, patcher } = await seriesTree(Object.fromEntries(patches));
  const before = await tree.write();
  await applySeries(patcher, tree);
  expect(await tree.write()).toBe(before);
  expect(patcher.warnings).toEqual(names.map((name) => expect.stringContaining(name)));
});

test('GNU patch cannot reach outside through a symlink in the tree', async () => {
  const outside = sandbox();
  outside.write('canary', 'untouched\n');
  const rename = (from: string, to: string) => `diff --git a/${from} b/${to}\nrename from ${from}\nrename to ${to}\n`;
  for (const patch of [rename('f', 'out/canary'), rename('out/canary', 'stolen')]) {
    const { tree, patcher } = await seriesTree({ patch }, [file('f', 'x\n'), symlink('out', outside.root)]);
    await expect(applySeries(patcher, tree)).rejects.toThrow(PatchError);
    expect(outside.read('canary')).toBe('untouched\n');
  }
});
