import { createHash } from 'node:crypto';
import { readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKSUM_FIELDS } from '../src/debian/file-list.ts';
import { fileStem } from '../src/debian/names.ts';
import type { Version } from '../src/debian/version.ts';
import { changelogEntry } from '../test/support/source-package.ts';
import { geometricMean, measure, race } from './measure.ts';
import { DUEL_HEADINGS, duelCells, ratio, seconds, startTable } from './table.ts';
import type { RealPackage, Workshop } from './workshop.ts';

const DECOMPRESS =
  'for f; do case $f in *.gz) gzip -dc "$f";; *.bz2) bzip2 -dc "$f";; *.xz) xz -dc "$f";; esac; done >/dev/null';

export function decompressCommand({ dsc, directory }: RealPackage): string[] {
  return ['sh', '-ec', DECOMPRESS, 'sh', ...dsc.files.map(({ name }) => join(directory, name))];
}

function objectBytes({ box }: Workshop, gitDirectory: string): number {
  const sizes = box.run(['find', join(gitDirectory, 'objects'), '-type', 'f', '-printf', '%s\n']);
  return sizes.split('\n').reduce((total, size) => total + Number(size), 0);
}

export function benchImport(workshop: Workshop, packages: readonly RealPackage[]): void {
  const { box } = workshop;
  const row = startTable('import-dsc', [
    ...DUEL_HEADINGS,
    'gbp, s',
    'dpkg-source -x, s',
    'Decompress, s',
    "Objects' size against dgit's",
  ]);
  for (const real of packages) {
    const result = race(workshop.rounds, {
      ours: () => workshop.importAndKeep('ours', real),
      peer: () => workshop.importAndKeep('peer', real),
      gbp: () =>
        measure(box, workshop.freshRepository(), [
          'gbp',
          'import-dsc',
          '--no-pristine-tar',
          '--allow-unauthenticated',
          real.dscPath,
        ]),
      unpack: () =>
        measure(box, workshop.freshRepository(), ['dpkg-source', '--no-copy', '-x', real.dscPath, 'unpacked']),
      decompress: () => measure(box, '.', decompressCommand(real)),
    });
    const [ours, peer] = [workshop.keptImport('ours', real.name), workshop.keptImport('peer', real.name)];
    const sameCommit = box.git(ours, 'rev-parse', 'imported') === box.git(peer, 'rev-parse', 'imported');
    const others = [result.gbp, result.unpack, result.decompress].map((sample) => seconds(sample.seconds));
    const size = (objectBytes(workshop, ours) / objectBytes(workshop, peer)).toFixed(2);
    row(sameCommit ? real.name : `${real.name} (the commits differ)`, ...duelCells(result), ...others, size);
    workshop.noteSpeedUp(result);
  }
  const { speedUps } = workshop;
  console.log(`\nGeometric mean ${ratio(geometricMean(speedUps))}; least ${ratio(Math.min(...speedUps))}.`);
}

/** The package's next Debian revision: the same origs, and one more changelog entry. */
function nextRevision({ box }: Workshop, { name: source, dsc, directory }: RealPackage): string {
  const version = `${dsc.version}+next1` as Version;
  const next = box.path('next', source);
  const stem = fileStem(source, version);
  box.write(join(next, 'debian/changelog'), '');
  const names = dsc.files.map(({ name }) => {
    if (!name.includes('.debian.tar')) {
      symlinkSync(join(directory, name), join(next, name));
      return name;
    }
    box.run(['tar', '-xf', join(directory, name)], { cwd: next });
    const changelog = join(next, 'debian/changelog');
    box.write(changelog, `${changelogEntry(version, { source })}\n${box.read(changelog)}`);
    box.run(['tar', '-cJf', `${stem}.debian.tar.xz`, 'debian'], { cwd: next });
    return `${stem}.debian.tar.xz`;
  });
  let fields = dsc.fields.without('Dgit').with('Version', version);
  for (const { field, algorithm } of CHECKSUM_FIELDS) {
    const digest = (name: string): string =>
      createHash(algorithm)
        .update(readFileSync(join(next, name)))
        .digest('hex');
    fields = fields.with(
      field,
      names.map((name) => `\n${digest(name)} ${statSync(join(next, name)).size} ${name}`).join(''),
    );
  }
  return box.write(join(next, `${stem}.dsc`), fields.toString());
}

export function benchNextRevision(workshop: Workshop, packages: readonly RealPackage[]): void {
  const row = startTable('import-dsc of the next Debian revision', DUEL_HEADINGS);
  for (const real of packages) {
    const dscPath = nextRevision(workshop, real);
    row(
      real.name,
      ...duelCells(
        workshop.duel((tool) => workshop.measureImport(tool, workshop.importedBy(tool, real), dscPath, 'next')),
      ),
    );
  }
}
