// The least time that an import could take on two cores, with the programs and the zlib that we use.
import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { measure, race } from './measure.ts';
import type { RealPackage, Workshop } from './workshop.ts';

/** In seconds. Each part is timed alone. */
export interface Floor {
  readonly node: number;
  /** Of all the package's files. */
  readonly decompress: number;
  readonly hash: number;
  readonly deflate: number;
  readonly floor: number;
}

const DECOMPRESSORS: Readonly<Record<string, string>> = { gz: 'gzip', bz2: 'bzip2', xz: 'xz' };

/** Over the objects in a `git cat-file --batch` listing. */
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

/** It needs our import of the package. */
export function measureFloor(workshop: Workshop, { name, dsc, directory }: RealPackage): Floor {
  const { box, rounds } = workshop;
  const time = (...argv: string[]): number => race(rounds, { alone: () => measure(box, '.', argv) }).alone.seconds;
  const decompressions = dsc.files.flatMap((file) => {
    const program = DECOMPRESSORS[file.name.split('.').at(-1) ?? ''];
    return program ? time(program, '--test', join(directory, file.name)) : [];
  });
  const listing = box.path('objects.txt');
  box.run(['sh', '-c', 'git cat-file --batch --batch-all-objects --unordered >"$0"', listing], {
    cwd: workshop.keptImport('ours', name),
  });
  const { hash, deflate } = hashAndDeflate(listing);
  rmSync(listing);
  const [node, decompress] = [time('node', '-e', '0'), decompressions.reduce((sum, each) => sum + each, 0)];
  const floor = node + Math.max(...decompressions, (decompress + hash + deflate) / 2);
  return { node, decompress, hash, deflate, floor };
}
