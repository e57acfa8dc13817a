import { readFileSync } from 'node:fs';
import { diff, numbered, SourcePackage } from '../test/support/source-package.ts';
import { file } from '../test/support/tar.ts';
import { measure, race, type Sample } from './measure.ts';
import { ratio, seconds, startTable } from './table.ts';
import type { Workshop } from './workshop.ts';

function withFiles(count: number): SourcePackage {
  const source = new SourcePackage();
  source.upstream = Array.from({ length: count }, (_, i) =>
    file(`d${Math.floor(i / 100)}/f${i}`, numbered(100, `file ${i}`)),
  );
  return source;
}

function withPatches(count: number): SourcePackage {
  const source = withFiles(5000);
  for (const [i, { name, content }] of source.upstream.slice(0, count).entries()) {
    const text = String(content);
    source.patch(`${i}.patch`, `Description: Change ${i}\n\n${diff(name, text, text.replace(' 50\n', ' fifty\n'))}`);
  }
  return source;
}

function withHugeFile({ box }: Workshop): SourcePackage {
  const source = new SourcePackage();
  box.write('huge/top/huge', '');
  box.run(
    [
      'sh',
      '-ec',
      'yes "a line of a very large file" | head -c 3G >top/huge; tar -c top | gzip -1 >orig.gz; rm top/huge',
    ],
    { cwd: 'huge' },
  );
  source.files[`${source.origStem}.tar.gz`] = readFileSync(box.path('huge/orig.gz'));
  return source;
}

export function benchBounds(workshop: Workshop): void {
  const row = startTable('import-dsc of generated packages', [
    'Package',
    'dgit-ts, s',
    'Against the row above',
    'dgit-ts, MB',
  ]);
  const run = (label: string, source: SourcePackage, smaller?: Sample): Sample => {
    const dscPath = source.write(workshop.box, 'generated');
    const { ours } = race(workshop.rounds, {
      ours: () => workshop.measureImport('ours', workshop.freshRepository(), dscPath, 'imported'),
    });
    row(label, seconds(ours.seconds), smaller ? ratio(ours.seconds / smaller.seconds) : '', ours.megabytes.toFixed(0));
    return ours;
  };
  run('200,000 files', withFiles(200_000), run('20,000 files', withFiles(20_000)));
  run('5,000 patches', withPatches(5000), run('500 patches', withPatches(500)));
  run('One file of 3 GB', withHugeFile(workshop));
}

export function benchStartUp(workshop: Workshop): void {
  const { box, programs } = workshop;
  // Debian's dgit needs a repository even for this.
  const tree = workshop.freshRepository();
  const row = startTable('Start-up', ['Command', 'ms']);
  const commands = {
    'node -e 0': ['node', '-e', '0'],
    'dgit-ts version': [programs.ours, 'version'],
    'dgit version': [programs.peer, 'version'],
  };
  const trials = Object.entries(commands).map(([name, argv]) => [name, () => measure(box, tree, argv)] as const);
  for (const [name, sample] of Object.entries(race(41, Object.fromEntries(trials))))
    row(`\`${name}\``, (sample.seconds * 1000).toFixed(0));
}
