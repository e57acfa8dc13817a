import { createHash } from 'node:crypto';
import { readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKSUM_FIELDS } from '../src/debian/file-list.ts';
import { fileStem } from '../src/debian/names.ts';
import type { Version } from '../src/debian/version.ts';
import { changelogEntry } from '../test/support/source-package.ts';
import { measureFloor } from './floor.ts';
import { geometricMean, measure, race } from './measure.ts';
import { DUEL_HEADINGS, duelCells, ratio, seconds, startTable } from './table.ts';
import type { RealPackage, Workshop } from './workshop.ts';

/** From 1 to 20 MB unpacked, with under five patches: gzip, xz, bzip2, and one with a component. */
export const ORDINARY = 'alsa-lib diffutils htop libevent libgpg-error libusb-1.0 nano node-readable-stream sed tmux';

function objectBytes({ box }: Workshop, gitDirectory: string): number {
  const sizes = box.run(['find', join(gitDirectory, 'objects'), '-type', 'f', '-printf', '%s\n']);
  return sizes.split('\n').reduce((total, size) => total + Number(size), 0);
}

function summary(speedUps: readonly number[]): string {
  return `${ratio(geometricMean(speedUps))} by geometric mean, and at least ${ratio(Math.min(...speedUps))}`;
}

export function benchImport(workshop: Workshop, packages: readonly RealPackage[]): void {
  const ordinary = packages.filter(({ name }) => ORDINARY.split(' ').includes(name));
  const others = packages.filter((real) => !ordinary.includes(real));
  if (ordinary.length > 0) importTable(workshop, 'import-dsc of ordinary packages', ordinary);
  if (others.length > 0) importTable(workshop, 'import-dsc of packages that are large, odd or much patched', others);
  console.log(`\nOver all ${packages.length} packages the speed-up is ${summary(workshop.speedUps)}.`);
}

function importTable(workshop: Workshop, title: string, packages: readonly RealPackage[]): void {
  const { box } = workshop;
  const overFloor: number[] = [];
  const row = startTable(title, [
    ...DUEL_HEADINGS,
    'gbp, s',
    'dpkg-source -x, s',
    'Floor, s',
    'Times the floor',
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
    });
    const { floor } = measureFloor(workshop, real);
    overFloor.push(result.ours.seconds / floor);
    const [ours, peer] = [workshop.keptImport('ours', real.name), workshop.keptImport('peer', real.name)];
    const sameCommit = box.git(ours, 'rev-parse', 'imported') === box.git(peer, 'rev-parse', 'imported');
    const others = [
      ...[result.gbp.seconds, result.unpack.seconds, floor].map(seconds),
      ratio(result.ours.seconds / floor),
    ];
    const size = (objectBytes(workshop, ours) / objectBytes(workshop, peer)).toFixed(2);
    row(sameCommit ? real.name : `${real.name} (the commits differ)`, ...duelCells(result), ...others, size);
    workshop.noteSpeedUp(result);
  }
  const speedUp = summary(workshop.speedUps.slice(-packages.length));
  console.log(`\nThe speed-up is ${speedUp}. The time is ${ratio(geometricMean(overFloor))} the floor.`);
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
