import { type Paragraph, parseFirstParagraph } from '../debian/deb822.ts';
import type { Programs } from '../system/programs.ts';

export interface Binary {
  readonly path: string;
  readonly name: string;
  readonly control: Paragraph;
}

export interface Relation {
  /** Of the first alternative. */
  readonly name: string;
  readonly text: string;
}

async function readBinary(programs: Programs, path: string): Promise<Binary> {
  const control = parseFirstParagraph(await programs.text('dpkg-deb', ['--field', path]), path);
  return { path, name: control.require('Package', path), control };
}

/** Those that users install from the archive: neither the installer's nor the automatic ones of debugging symbols. */
export async function readBinaries(programs: Programs, paths: readonly string[]): Promise<Binary[]> {
  const binaries: Binary[] = [];
  for (const path of paths.filter((each) => each.endsWith('.deb'))) binaries.push(await readBinary(programs, path));
  return binaries.filter(({ control }) => control.get('Auto-Built-Package') === undefined);
}

export function relationsOf({ control }: Pick<Binary, 'control'>, field: string): Relation[] {
  const texts = (control.get(field) ?? '').split(',').map((text) => text.replace(/\s+/g, ' ').trim());
  return texts.filter(Boolean).map((text) => ({ name: text.replace(/[ :(|].*/, ''), text }));
}

export function goesBy(binary: Binary, name: string): boolean {
  return binary.name === name || relationsOf(binary, 'Provides').some((provided) => provided.name === name);
}
