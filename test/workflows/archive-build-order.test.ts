import { expect, test } from 'vitest';
import { parseFirstParagraph } from '../../src/debian/deb822.ts';
import type { HeldPackage, Holding } from '../../src/local-archive/contents.ts';
import { buildRelationsOf, checkBuildDependencies } from '../../src/qa/build-dependencies.ts';
import { BinaryIndex, OfferedBinaries } from '../../src/qa/offered-binaries.ts';
import { dropLeftovers } from '../../src/workflows/archive/build/leftovers.ts';
import { type Contender, findWaits } from '../../src/workflows/archive/build/order.ts';
import { sandbox } from '../support/sandbox.ts';

function stanza(title: string, ...fields: string[]) {
  const [name, version] = title.split(' ');
  return [`Package: ${name}`, `Version: ${version}`, ...fields, ''].join('\n');
}

test('dose names all that a build lacks, from the versions that apt would choose', async () => {
  const binary = (title: string, ...fields: string[]) => stanza(title, 'Architecture: amd64', ...fields);
  const base = [
    binary('build-essential 1'),
    binary('libfoo-dev 1'),
    binary('half 1', 'Depends: gone (>= 1:2) | lost'),
    binary('cat 1', 'Conflicts: dog'),
    binary('dog 1', 'Provides: pet'),
  ];
  const offered = new OfferedBinaries(new BinaryIndex([base.join('\n')]), new BinaryIndex([binary('libfoo-dev 2')]));
  expect(offered.reachableFrom(['pet']).map(({ name }) => name)).toEqual(['build-essential', 'dog']);
  const questions = [
    'Build-Depends: libfoo-dev, pet, other [arm64], staged <stage1>\nBuild-Depends-Indep: absent',
    'Build-Depends: absent (>= 3), half\nBuild-Depends-Arch: first | cat',
    'Build-Depends: libfoo-dev (= 1)',
    'Build-Depends: cat, pet',
    'Build-Depends: dog\nBuild-Conflicts: pet',
    'Build-Depends: malformed (( 1',
  ].map((text) => buildRelationsOf(parseFirstParagraph(`${text}\n`, 'test'), { archAny: true, archAll: false }));
  const answers = await checkBuildDependencies(sandbox().programs(), 'amd64', offered, questions);
  expect(answers[0].installed.toSorted()).toEqual(['build-essential', 'dog', 'libfoo-dev']);
  expect(answers.map(({ obstacles }) => obstacles.map(({ text }) => text))).toEqual([
    [],
    ['absent (>= 3)', 'gone (>= 1:2) | lost (for half)', 'first'],
    ['libfoo-dev (= 1)'],
    ['an end to the conflict between cat and dog'],
    ['an end to the conflict between dog and the build'],
    [],
  ]);
});

/** By name: `!x` is a build dependency that is missing, and `x` one that is there in an older version. */
function waits(sources: Record<string, string[]>, failed: string[] = []) {
  const contender = (name: string, needs: string[] = []): Contender => {
    const missing = needs.filter((need) => need.startsWith('!')).map((need) => need.slice(1));
    const obstacles = missing.map((text) => ({ text, names: [text] }));
    return { name, title: `${name} 2`, supplies: [name], installation: { obstacles, installed: needs } };
  };
  const found = findWaits(
    Object.entries(sources).map(([name, needs]) => contender(name, needs)),
    failed.map((name) => contender(name)),
  );
  return Object.fromEntries([...found].map(([{ name }, reason]) => [name, reason.replace(/, so as not.*/, '')]));
}

test('a build waits for a newer dependency only while that is on its way', () => {
  expect(waits({ app: ['lib'], lib: ['!tool'], tool: ['tool'] })).toEqual({
    app: 'waits for lib 2',
    lib: 'waits for tool from tool 2',
  });
  expect(waits({ app: ['lib'], lib: ['!tool'] }, ['tool'])).toEqual({
    lib: 'waits for tool from tool 2, which failed',
  });
  expect(waits({ app: ['lib'] }, ['lib'])).toEqual({});
});

test('a cycle is broken if old binaries allow that, and named if not', () => {
  expect(waits({ a: ['b'], b: ['a'], c: ['a'] })).toEqual({ b: 'waits for a 2', c: 'waits for a 2' });
  expect(waits({ a: ['!b'], b: ['a'] })).toEqual({ a: 'waits for b from b 2' });
  expect(waits({ a: ['!b'], b: ['!a'], c: ['!a'], d: ['!d'] })).toEqual({
    a: 'waits for b from b 2; a cycle: a -> b -> a',
    b: 'waits for a from a 2; a cycle: b -> a -> b',
    c: 'waits for a from a 2',
    d: 'waits for d from d 2; a cycle: d -> d',
  });
});

test('binaries that are no longer built go when nothing needs them', () => {
  const held = (architecture: string, title: string, ...fields: string[]) => {
    const [name, version] = title.split(' ');
    const text = stanza(title, `Architecture: ${architecture === 'source' ? 'any' : architecture}`, ...fields);
    return {
      name,
      version,
      sourceVersion: version,
      architecture,
      stanza: parseFirstParagraph(text, title),
    } as HeldPackage;
  };
  const old = [
    held('amd64', 'libfoo1 1', 'Depends: foo1-data', 'Provides: foo-abi (= 1), foo'),
    held('amd64', 'libfoo1-dbgsym 1', 'Depends: libfoo1 (= 1)'),
    held('all', 'foo1-data 1'),
  ];
  const dropped = (binaryField: string, sourceField = 'X: y', architectures = ['amd64']) => {
    const binaries = [...old, held('amd64', 'libfoo2 2', 'Provides: foo-abi (= 2), foo')];
    const holdings: Holding[] = [
      { name: 'foo', source: held('source', 'foo 2'), binaries },
      { name: 'app', source: held('source', 'app 1', sourceField), binaries: [held('amd64', 'app 1', binaryField)] },
    ];
    const contents = new Map(holdings.map((holding) => [holding.name, holding]));
    return dropLeftovers('next', contents, architectures).map(({ action }) => action);
  };
  for (const field of ['Depends: libfoo2', 'Depends: foo', 'Depends: libfoo1 | libfoo2', 'Depends: foo-abi (>= 1)'])
    expect(dropped(field)).toEqual(['drop libfoo1 1, libfoo1-dbgsym 1, foo1-data 1 from next']);
  for (const field of ['Depends: libfoo1 (>= 1)', 'Pre-Depends: libfoo1:any', 'Depends: foo-abi (<< 2)'])
    expect(dropped(field)).toEqual([]);
  expect(dropped('X: y', 'Build-Depends: foo1-data [amd64]')).toEqual(['drop libfoo1 1, libfoo1-dbgsym 1 from next']);
  // The new source is not yet built for all architectures.
  expect(dropped('X: y', 'X: y', ['amd64', 'arm64'])).toEqual([]);
});
