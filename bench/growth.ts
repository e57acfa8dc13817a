// Work whose cost must not outgrow its size, each at two sizes.
import { join } from 'node:path';
import { diff, numbered, SourcePackage } from '../test/support/source-package.ts';
import { file } from '../test/support/tar.ts';
import { measure, race } from './measure.ts';
import { ratio, seconds, startTable } from './table.ts';
import type { RealPackage, Workshop } from './workshop.ts';

const text = (i: number): string => numbered(30, `file ${i}`);
const edit = (i: number, line = 10): string => diff(`d/${i}`, text(i), text(i).replace(` ${line}\n`, ' changed\n'));
const range = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

function inOneDirectory(count: number): SourcePackage {
  const source = new SourcePackage();
  source.upstream.push(...range(count + 1).map((i) => file(`d/${i}`, text(i))));
  return source.patch('first.patch', edit(count));
}

function withWidePatch(count: number): SourcePackage {
  return inOneDirectory(count).patch(
    'wide.patch',
    range(count)
      .map((i) => edit(i))
      .join(''),
  );
}

function withManyPatches(count: number): SourcePackage {
  return range(count).reduce((source, i) => source.patch(`${i}.patch`, edit(i)), inOneDirectory(count));
}

function checkOut(workshop: Workshop, source: SourcePackage): string {
  const tree = workshop.freshRepository();
  workshop.measureImport('ours', tree, source.write(workshop.box, 'trial'), 'imported');
  workshop.box.git(tree, 'checkout', '-q', '-B', 'main', 'imported');
  return tree;
}

/** A branch that was never imported, of which each commit changes the packaging. They span a few weeks. */
function withHistory(workshop: Workshop, count: number): string {
  const { box } = workshop;
  const tree = checkOut(workshop, inOneDirectory(10));
  const root = box.git(tree, 'commit-tree', '-m', 'Start', 'HEAD^{tree}');
  const commits = range(count).map(
    (i) =>
      `commit refs/heads/long\ncommitter Tester <t@example.org> ${1_700_000_000 + i * 20} +0000\ndata 5\nWork\n` +
      `${i === 0 ? `from ${root}\n` : ''}M 644 inline debian/notes\ndata <<END\n${i}\nEND\n`,
  );
  box.run(['git', 'fast-import', '--quiet'], { cwd: tree, input: commits.join('') });
  box.git(tree, 'checkout', '-q', 'long');
  box.git(tree, 'branch', '-q', '-D', 'main', 'imported');
  box.commit(tree, 'Change the README', { README: 'Changed.\n' });
  return tree;
}

function besideManyPatches(workshop: Workshop, count: number): string {
  const tree = workshop.freshRepository();
  workshop.box.run(['ln', '-s', withManyPatches(count).write(workshop.box, 'trial'), 'trial/many.dsc']);
  return tree;
}

function withStagedChange(workshop: Workshop, count: number): string {
  const tree = checkOut(workshop, withWidePatch(count));
  workshop.box.append(join(tree, 'd/0'), 'One more line.\n');
  workshop.box.git(tree, 'add', 'd/0');
  return tree;
}

const CASES: readonly [string, number, (workshop: Workshop, size: number) => string, string[]][] = [
  [
    'Dropping a patch below one of N files',
    300,
    (it, n) => checkOut(it, withWidePatch(n)),
    ['patches', 'drop', 'first'],
  ],
  ['Refreshing a patch of N files', 300, withStagedChange, ['patches', 'amend', 'wide']],
  ['Dropping the first of N patches', 100, (it, n) => checkOut(it, withManyPatches(n)), ['patches', 'drop', 'first']],
  ['Importing N patches', 100, besideManyPatches, ['import-dsc', '../many.dsc', 'imported']],
  ['quilt-fixup of one commit, after N others', 10_000, withHistory, ['-wn', 'quilt-fixup']],
];

function kilobytesOfObjects({ box }: Workshop, tree: string): number {
  return parseInt(box.run(['du', '--summarize', '--apparent-size', '-k', '.git/objects'], { cwd: tree }));
}

export function benchGrowth(workshop: Workshop): void {
  const headings = [
    'Work',
    'N',
    'Time, s',
    'New objects, KB',
    'Ten times N: time, s',
    'New objects, KB',
    'Growth of CPU time',
  ];
  const row = startTable('Growth, with all the files in one directory', headings);
  for (const [title, size, prepare, args] of CASES) {
    const grown = new Map<number, number>();
    const trial = (n: number) => () => {
      const tree = prepare(workshop, n);
      const before = kilobytesOfObjects(workshop, tree);
      const sample = measure(workshop.box, tree, [workshop.programs.ours, ...args]);
      grown.set(n, kilobytesOfObjects(workshop, tree) - before);
      return sample;
    };
    const { small, large } = race(workshop.rounds, { small: trial(size), large: trial(size * 10) });
    const cells = [seconds(small.seconds), grown.get(size), seconds(large.seconds), grown.get(size * 10)].map(String);
    row(title, size.toLocaleString('en'), ...cells, ratio(large.cpuSeconds / small.cpuSeconds));
  }
}

/** What a day's commands leave in a repository that git is not allowed to tidy. */
export function benchTidiness(workshop: Workshop, packages: readonly RealPackage[]): void {
  const { box, programs } = workshop;
  const row = startTable('What twelve commands add to a repository', [
    'Package',
    'Packs',
    'Reachable objects',
    'Unreachable objects',
  ]);
  for (const real of packages) {
    const tree = workshop.checkedOutBy('ours', real);
    const count = (...args: string[]): number =>
      box
        .git(tree, ...args)
        .split('\n')
        .filter(Boolean).length;
    const census = (): number[] => [
      Number(/^packs: (\d+)/m.exec(box.git(tree, 'count-objects', '-v'))?.[1]),
      count('rev-list', '--objects', '--all', '--reflog'),
      count('fsck', '--unreachable', '--no-progress', '--connectivity-only'),
    ];
    const before = census();
    const [first = ''] = box.read(join(tree, 'debian/patches/series')).split('\n');
    for (const name of ['one', 'two']) {
      box.commit(tree, name, { [name]: `${name}\n` });
      const patch = `${name}.patch`;
      const commands = [
        ['status'],
        ['-wn', 'quilt-fixup'],
        ['patches', 'move', patch, '--before', first],
        ['-wn', '-v_', 'build-source'],
        ['patches', 'drop', patch],
        ['undo'],
      ];
      for (const args of commands) box.run([programs.ours, ...args], { cwd: tree });
    }
    row(real.name, ...census().map((now, i) => String(now - (before[i] ?? 0))));
  }
}
