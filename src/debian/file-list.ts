import { DgitError } from '../system/error.ts';
import { overFixedLimit } from '../system/limits.ts';
import type { Paragraph } from './deb822.ts';
import { eachLine, firstWords } from './text.ts';

/** Strongest first. */
export const CHECKSUM_FIELDS = [
  { field: 'Checksums-Sha256', algorithm: 'sha256', digits: 64 },
  { field: 'Checksums-Sha1', algorithm: 'sha1', digits: 40 },
  { field: 'Files', algorithm: 'md5', digits: 32 },
] as const;

export type ChecksumAlgorithm = (typeof CHECKSUM_FIELDS)[number]['algorithm'];

/** A file that a .dsc, a .changes or a Sources stanza lists. The name has no directory part. */
export interface ListedFile {
  readonly name: string;
  readonly size: number;
  readonly checksums: Readonly<Partial<Record<ChecksumAlgorithm, string>>>;
}

const MOST_FILES = 10_000;

export function listedFiles(paragraph: Paragraph, origin: string): ListedFile[] {
  const files = new Map<string, ListedFile>();
  const damaged = (fault: string): DgitError =>
    new DgitError(`${origin}: ${fault}`, { hint: 'Get an intact copy of the file, or build it again.' });

  for (const { field, algorithm, digits } of CHECKSUM_FIELDS) {
    for (const line of eachLine(paragraph.get(field) ?? '')) {
      if (line === '\n') continue;
      // In a .changes, Files has a section and a priority before the name.
      const [checksum = '', size = '', ...rest] = firstWords(line, 6);
      const name = rest.length === 1 || (rest.length === 3 && field === 'Files') ? rest.at(-1) : undefined;
      if (name === undefined || checksum.length !== digits || !/^[0-9a-f]+$/i.test(checksum) || !/^\d+$/.test(size)) {
        throw damaged(`${field} has a malformed line: ${line.slice(0, 300).replace(/\n$/, '')}`);
      }
      if (!/^[0-9a-zA-Z][-+:.,=~\w]*$/.test(name))
        throw damaged(`${field} lists ${name}, which is not a plain file name`);
      const known = files.get(name);
      if (known && known.size !== Number(size))
        throw damaged(`${name} is listed with two sizes, ${known.size} and ${size}`);
      if ((known?.checksums[algorithm] ?? checksum.toLowerCase()) !== checksum.toLowerCase()) {
        throw damaged(`${field} lists ${name} with two checksums`);
      }
      files.set(name, {
        name,
        size: Number(size),
        checksums: { ...known?.checksums, [algorithm]: checksum.toLowerCase() },
      });
      if (files.size > MOST_FILES) throw overFixedLimit(origin, MOST_FILES, 'listed files');
    }
  }
  return [...files.values()];
}

export function strongestChecksum(file: ListedFile): { algorithm: ChecksumAlgorithm; digest: string } {
  for (const { algorithm } of CHECKSUM_FIELDS) {
    const digest = file.checksums[algorithm];
    if (digest) return { algorithm, digest };
  }
  throw new DgitError(`no checksum is listed for ${file.name}`, {
    hint: 'Get an intact copy of the file that lists it.',
  });
}
