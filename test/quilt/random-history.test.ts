// For a longer campaign: HISTORY_RUNS=300 HISTORY_SEED=7 npx vitest run test/quilt/random-history.test.ts
import { chmodSync, mkdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeBytes } from '../../src/system/bytes.ts';
import { examplePackage, QuiltTree } from '../support/quilt-tree.ts';
import { sandbox } from '../support/sandbox.ts';
import { numbered } from '../support/source-package.ts';
import { file } from '../support/tar.ts';

const UPSTREAM = { 'a b': numbered(12, 'ab'), dos: 'one\r\ntwo\r\n', 'src/é.c': `${numbered(9, 'e')}no newline` };
const NAMES = [...Object.keys(UPSTREAM), 'README', 'other', 'src/main.c', '.gitignore', 'logo.png'];
const NEW_NAMES = [
  'new',
  'd e/f g',
  '-dash',
  'q"uo\\te',
  "it's",
  'raw\udcff',
  '#hash',
  ' lead',
  'x~',
  'a b/in',
  'a.orig',
];
const LINES = ['text\n', 'crlf\r\n', 'unended', '\n', '-- \n', '--- a/x\n', '++ b\n', '\\ odd\n', 'caf\udce9\n', '\r'];

const name = fc.constantFrom(...NAMES, ...NEW_NAMES);
const existing = fc.nat(99);
const lines = fc.array(fc.constantFrom(...LINES), { minLength: 1, maxLength: 3 }).map((parts) => parts.join(''));
const kind = <K extends string>(word: K) => fc.constant(word);
const edit = fc.oneof(
  { weight: 10, arbitrary: fc.record({ kind: kind('edit'), existing, at: fc.nat(22), cut: fc.nat(2), lines }) },
  { weight: 4, arbitrary: fc.record({ kind: kind('write'), name, lines }) },
  { weight: 1, arbitrary: fc.record({ kind: kind('write'), name, lines: fc.constantFrom('', '\0a', '\0b') }) },
  { weight: 4, arbitrary: fc.record({ kind: kind('rename'), existing, name }) },
  { weight: 4, arbitrary: fc.record({ kind: fc.constantFrom('delete' as const, 'chmod' as const), existing }) },
);
const commit = fc.record({ kind: kind('commit'), edits: fc.array(edit, { minLength: 1, maxLength: 3 }) });
const merge = fc.record({
  kind: kind('merge'),
  back: fc.nat(3),
  side: fc.array(commit, { minLength: 1, maxLength: 3 }),
});
const history = fc.array(
  fc.oneof({ weight: 5, arbitrary: commit }, { weight: 2, arbitrary: merge }, fc.record({ kind: kind('fixup') })),
  { minLength: 3, maxLength: 8 },
);

type Value<A> = A extends fc.Arbitrary<infer T> ? T : never;

function makeEdit(tree: QuiltTree, step: Value<typeof edit>) {
  const { box } = tree;
  const onDisk = (path: string) => encodeBytes(box.path('ex', path));
  const remove = (path: string) => rmSync(onDisk(path), { recursive: true, force: true });
  const files = tree
    .shell('find . -name .git -prune -o -name debian -prune -o -type f -printf "%P\\n" | LC_ALL=C sort')
    .split('\n');
  const path = 'existing' in step ? files[step.existing % files.length] : '';
  const makeRoom = (target: string) => {
    const inTheWay = files.filter((other) => other.startsWith(`${target}/`) || target.startsWith(`${other}/`));
    if (inTheWay.includes(path)) return false;
    for (const other of inTheWay) remove(other.startsWith(target) ? target : other);
    if (!files.includes(target)) remove(target);
    return true;
  };
  if (step.kind === 'edit') {
    const old = tree.read(path).split(/(?<=\n)/);
    box.write(`ex/${path}`, old.toSpliced(step.at % (old.length + 1), step.cut, step.lines).join(''));
  } else if (step.kind === 'write') {
    makeRoom(step.name);
    box.write(`ex/${step.name}`, step.lines);
  } else if (step.kind === 'rename') {
    if (!makeRoom(step.name)) return;
    mkdirSync(encodeBytes(dirname(box.path('ex', step.name))), { recursive: true });
    renameSync(onDisk(path), onDisk(step.name));
  } else if (step.kind === 'chmod') chmodSync(onDisk(path), statSync(onDisk(path)).mode ^ 0o111);
  else if (files.length > 2) remove(path);
}

function play(tree: QuiltTree, steps: Value<typeof history>) {
  for (const [i, step] of steps.entries()) {
    if (step.kind === 'fixup') tree.box.attemptDgit('ex', 'quilt-fixup');
    else if (step.kind === 'commit') {
      for (const one of step.edits) makeEdit(tree, one);
      tree.shell(`git add -Af . && git commit -q --allow-empty -m 'Step ${i}' && git clean -qdf`);
    } else {
      tree.shell(`git checkout -q $(git rev-list --first-parent -n${step.back + 1} HEAD ^start~ | tail -n1)`);
      play(tree, step.side);
      // Conflict markers make as good a resolution as any.
      tree.shell(`side=$(git rev-parse HEAD); git checkout -q main; git merge -q --no-ff --no-commit $side || true
        git add -Af . && git commit -q --allow-empty -m Merge`);
    }
  }
}

test('either the built package unpacks to HEAD, or a lost change is named and nothing changes', { timeout: 0 }, () => {
  const box = sandbox();
  const source = examplePackage();
  source.upstream.push(...Object.entries(UPSTREAM).map(([path, content]) => file(path, content)));
  const tree = QuiltTree.imported(box, source);
  const outcomes = { built: 0, refused: 0 };
  const property = fc.property(
    history,
    fc.constantFrom('linear', 'linear', 'linear', 'smash', 'single'),
    (steps, mode) => {
      tree.shell('git checkout -qf main; git reset -q --hard start; git clean -qxdf');
      play(tree, steps);
      const [head, refs] = [tree.id(), box.refs('ex')];
      const { status, stderr } = box.attemptDgit('ex', '-v_', `--quilt=${mode}`, 'build-source');
      expect(tree.git('status', '--porcelain')).toBe('');
      if (status === 0) {
        expect(box.unpackedTree('ex_1.0-1.dsc')).toBe(tree.id('HEAD^{tree}'));
        expect(tree.git('diff', head, 'HEAD', '--', ':!debian/patches', ':!debian/source/include-binaries')).toBe('');
        if (process.env.HISTORY_PEER) tree.expectPeerRebuilds();
      } else {
        expect(stderr).toMatch(/cannot represent change: (?:new empty file|file left empty)/);
        expect(box.refs('ex')).toBe(refs);
      }
      outcomes[status === 0 ? 'built' : 'refused']++;
    },
  );
  const numRuns = Number(process.env.HISTORY_RUNS ?? 5);
  fc.assert(property, {
    seed: Number(process.env.HISTORY_SEED ?? 1),
    numRuns,
    endOnFailure: true,
    includeErrorInReport: true,
  });
  expect(outcomes.built).toBeGreaterThan(numRuns / 2);
});
