// dpkg writes the .dsc and the .changes for empty stand-ins of the files, and we fill in the real checksums.
// So neither tool waits for the other or for the compressor, and a large orig is read once, not three times.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseFirstParagraph } from '../../debian/deb822.ts';
import { CHECKSUM_FIELDS, type ChecksumAlgorithm } from '../../debian/file-list.ts';
import { splitWords } from '../../debian/text.ts';
import { readThroughSymlinks } from '../../git/symlinks.ts';
import type { Tree } from '../../git/tree.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { digestFile } from '../../system/digests.ts';
import { DgitError } from '../../system/error.ts';
import type { Importer } from '../importer.ts';
import { buildDsc, generateChanges } from './dpkg-tools.ts';
import type { Packaging } from './packaging.ts';

export type Digests = Readonly<Record<ChecksumAlgorithm, string> & { size: number }>;

export function digestForListing(path: string): Promise<Digests> {
  return digestFile(path, ['md5', 'sha1', 'sha256']);
}

/** Writes the files that dpkg's tools take their fields from, and no others, into `work`. */
export async function checkOutControlFiles(tree: Tree, work: string): Promise<void> {
  await Promise.all(
    ['changelog', 'control', 'substvars', 'source/format', 'tests/control'].map(async (name) => {
      const content = await readThroughSymlinks(tree, `debian/${name}`);
      if (!content) return;
      const path = join(work, 'debian', name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content);
    }),
  );
}

export async function draftDsc(
  importer: Importer,
  { format, stem }: Packaging,
  work: string,
  names: readonly string[],
): Promise<string> {
  const cwd = join(work, '../draft');
  mkdirSync(cwd);
  for (const name of names) writeFileSync(join(cwd, name), '');
  const args = ['--format=3.0 (custom)', `--target-format=${format}`, '-b', '../work', ...names];
  return decodeBytes(await buildDsc(importer, `${stem}.dsc`, args, { cwd }));
}

/** dpkg-genchanges takes nothing from the .dsc but its list of files. */
export function draftChanges(
  importer: Importer,
  { format, source, version, stem }: Packaging,
  work: string,
  names: readonly string[],
  args: readonly string[],
): Promise<string> {
  const lists = CHECKSUM_FIELDS.map(
    ({ field, digits }) => `${field}:\n${names.map((name) => ` ${'0'.repeat(digits)} 0 ${name}\n`).join('')}`,
  );
  writeFileSync(
    join(work, `../${stem}.dsc`),
    `Format: ${format}\nSource: ${source}\nVersion: ${version}\n${lists.join('')}`,
  );
  return generateChanges(importer, work, args);
}

export function fillInChecksums(draft: string, origin: string, digests: ReadonlyMap<string, Digests>): string {
  let paragraph = parseFirstParagraph(draft, origin);
  for (const { field, algorithm } of CHECKSUM_FIELDS) {
    const lines = paragraph
      .get(field)
      ?.split('\n')
      .map((line) => {
        if (line === '') return line;
        const rest = splitWords(line).slice(2);
        const file = digests.get(rest.at(-1) ?? '');
        if (file) return [file[algorithm], file.size, ...rest].join(' ');
        throw new DgitError(`${origin} would list a file that is no part of the source package: ${line}`, {
          hint: 'Build again without the --ch: or --dpkg-source: option that adds it.',
        });
      });
    if (lines) paragraph = paragraph.with(field, lines.join('\n'));
  }
  return paragraph.toString();
}
