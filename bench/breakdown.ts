import { measureFloor } from './floor.ts';
import { race } from './measure.ts';
import { seconds, startTable } from './table.ts';
import type { RealPackage, Workshop } from './workshop.ts';

export function benchBreakdown(workshop: Workshop, packages: readonly RealPackage[]): void {
  const headings = ['Package', 'Elapsed', 'CPU', 'Decompress', 'SHA-1', 'Deflate', 'Starting Node', 'The rest'];
  const row = startTable("Where an import's time goes, in seconds", headings);
  for (const real of packages) {
    const { whole } = race(workshop.rounds, { whole: () => workshop.importAndKeep('ours', real) });
    const { decompress, hash, deflate, node } = measureFloor(workshop, real);
    const parts = [decompress, hash, deflate, node];
    const rest = parts.reduce((left, part) => left - part, whole.cpuSeconds);
    row(real.name, ...[whole.seconds, whole.cpuSeconds, ...parts, rest].map(seconds));
  }
}
