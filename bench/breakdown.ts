import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync } from 'node:fs';
import { deflateSync } from 'node:zlib';
import { decompressCommand } from './importing.ts';
import { measure, race } from './measure.ts';
import { seconds, startTable } from './table.ts';
import type { RealPackage, Workshop } from './workshop.ts';

/** The seconds that SHA-1 and deflate alone take over the objects in a `git cat-file --batch` listing. */
function hashAndDeflate(listing: string): { hash: number; deflate: number } {
  const spent = { hash: 0, deflate: 0 };
  const timed = (part: keyof typeof spent, work: () => unknown): void => {
    const start = performance.now();
    work();
    spent[part] += (performance.now() - start) / 1000;
  };
  const descriptor = openSync(listing, 'r');
  const peek = Buffer.alloc(80);
  for (let at = 0; readSync(descriptor, peek, 0, peek.length, at) > 0;) {
    const header = peek.toString('latin1', 0, peek.indexOf('\n'));
    const content = Buffer.allocUnsafe(Number(header.split(' ')[2]));
    at += header.length + 1;
    at += readSync(descriptor, content, 0, content.length, at) + 1;
    timed('hash', () => createHash('sha1').update(content).digest());
    timed('deflate', () => deflateSync(content, { level: 1 }));
  }
  closeSync(descriptor);
  return spent;
}

export function benchBreakdown(workshop: Workshop, packages: readonly RealPackage[]): void {
  const { box } = workshop;
  const headings = ['Package', 'Elapsed', 'CPU', 'Decompress', 'SHA-1', 'Deflate', 'Starting Node', 'The rest'];
  const row = startTable("Where an import's time goes, in seconds", headings);
  for (const real of packages) {
    const { whole, decompress, node } = race(workshop.rounds, {
      whole: () => workshop.importAndKeep('ours', real),
      decompress: () => measure(box, '.', decompressCommand(real)),
      node: () => measure(box, '.', ['node', '-e', '0']),
    });
    const listing = box.path('objects.txt');
    box.run(['sh', '-c', 'git cat-file --batch --batch-all-objects --unordered >"$0"', listing], {
      cwd: workshop.keptImport('ours', real.name),
    });
    const { hash, deflate } = hashAndDeflate(listing);
    rmSync(listing);
    const parts = [decompress.cpuSeconds, hash, deflate, node.seconds];
    const rest = parts.reduce((left, part) => left - part, whole.cpuSeconds);
    row(real.name, ...[whole.seconds, whole.cpuSeconds, ...parts, rest].map(seconds));
  }
}
