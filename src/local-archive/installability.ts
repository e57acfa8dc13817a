// What a change to a suite would make uninstallable, by dose-distcheck.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Paragraph } from '../debian/deb822.ts';
import { encodeBytes } from '../system/bytes.ts';
import type { Programs } from '../system/programs.ts';
import type { HeldPackage, SuiteContents } from './contents.ts';

/**
 * What is installed beside the suite: the base distro's Packages files. Where those are not known, all that the archive
 * has ever had is named instead, and any other package is taken to be there.
 */
export type Surroundings =
  | { readonly baseIndexes: (architecture: string) => Promise<readonly string[]> }
  | { readonly ownNames: ReadonlySet<string> };

export interface Breakage {
  readonly binary: HeldPackage;
  readonly architecture: string;
  /** Such as `needs libfoo1 (>= 1.0)`. */
  readonly reason: string;
}

export interface InstallabilityQuestion {
  readonly before: SuiteContents;
  readonly after: SuiteContents;
  readonly architectures: readonly string[];
  readonly surroundings: Surroundings;
  /** A directory for dose's input. */
  readonly scratch: string;
}

function relationName(relation: string): string {
  return relation.trim().replace(/[\s:(].*/s, '');
}

/** The package's name, and those that it provides. */
export function namesOf({ name, stanza }: HeldPackage): string[] {
  return [name, ...(stanza.get('Provides')?.split(',').map(relationName) ?? [])];
}

function withOnlyOwnDependencies(stanza: Paragraph, ownNames: ReadonlySet<string>): Paragraph {
  const isOwn = (group: string): boolean => group.split('|').every((choice) => ownNames.has(relationName(choice)));
  return ['Depends', 'Pre-Depends'].reduce((rest, field) => {
    const own = rest.get(field)?.split(',').filter(isOwn) ?? [];
    return own.length > 0 ? rest.with(field, own.join(',').trim()) : rest.without(field);
  }, stanza);
}

function binariesFor(contents: SuiteContents, architecture: string): HeldPackage[] {
  return [...contents.values()]
    .flatMap(({ binaries }) => binaries)
    .filter((binary) => binary.type === 'deb' && ['all', architecture].includes(binary.architecture));
}

/** From one entry of dose's report, without the architecture that it adds to each name. */
function reasonIn(entry: string, architecture: string): string {
  const plain = (text: string): string => text.replaceAll(`:${architecture}`, '').replace(/^"|"$/g, '');
  const missing = [...new Set(Array.from(entry.matchAll(/unsat-dependency: (.*)/g), ([, text = '']) => plain(text)))];
  if (missing.length > 0) return `needs ${missing.join(', ')}`;
  const [, one, other] = /pkg1:\s+package: (\S+)[^]*?pkg2:\s+package: (\S+)/.exec(entry) ?? [];
  return one && other ? `${plain(one)} conflicts with ${plain(other)}` : 'dose-distcheck gives no reason';
}

async function uninstallable(
  programs: Programs,
  { surroundings, scratch }: InstallabilityQuestion,
  binaries: readonly HeldPackage[],
  architecture: string,
): Promise<Breakage[]> {
  if (binaries.length === 0) return [];
  const stanzas = binaries.map(({ stanza }) =>
    'ownNames' in surroundings ? withOnlyOwnDependencies(stanza, surroundings.ownNames) : stanza,
  );
  const path = join(scratch, 'Packages');
  const texts = stanzas.map(({ fields }) => `${fields.map(({ text }) => text.trimEnd()).join('\n')}\n`);
  writeFileSync(path, encodeBytes(texts.join('\n')));
  const base = 'ownNames' in surroundings ? [] : await surroundings.baseIndexes(architecture);
  const args = [`--deb-native-arch=${architecture}`, '--failures', '--explain', `--fg=deb://${path}`];
  const report = await programs.text('dose-distcheck', [...args, ...base.map((index) => `--bg=deb://${index}`)], {
    allow: [1],
  });
  return report.split(/^ -\n/m).flatMap((entry) => {
    const name = /^ {2}package: "?([^\s:"]+)/m.exec(entry)?.[1];
    const binary = binaries.find((each) => each.name === name);
    return binary ? [{ binary, architecture, reason: reasonIn(entry, architecture) }] : [];
  });
}

/** The binaries that cannot be installed afterwards, but for those that could not be before either. */
export async function newlyUninstallable(programs: Programs, question: InstallabilityQuestion): Promise<Breakage[]> {
  const found: Breakage[] = [];
  for (const architecture of question.architectures) {
    const [before, after] = [binariesFor(question.before, architecture), binariesFor(question.after, architecture)];
    if (before.length === after.length && before.every((binary) => after.includes(binary))) continue;
    const broken = await uninstallable(programs, question, after, architecture);
    const earlier = broken.length > 0 ? await uninstallable(programs, question, before, architecture) : [];
    const isKnown = ({ binary }: Breakage, list: readonly Breakage[]): boolean =>
      list.some((other) => other.binary.name === binary.name);
    const isRepeat = (breakage: Breakage): boolean =>
      breakage.binary.architecture === 'all' && isKnown(breakage, found);
    found.push(...broken.filter((breakage) => !isKnown(breakage, earlier) && !isRepeat(breakage)));
  }
  return found;
}
