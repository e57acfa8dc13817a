// Which source packages are built with another's binaries. This goes by names alone, and so may find too many.
import type { Paragraph } from '../../debian/deb822.ts';
import { compareBytes } from '../../system/bytes.ts';
import type { PackageUnderCheck } from '../package-under-check.ts';
import type { Indexes, IndexedSource } from './indexes.ts';

export interface Dependents {
  /** They name one of the binaries, or what it provides. Those in extra repositories come first. */
  readonly direct: readonly IndexedSource[];
  /** They get one only through other packages. */
  readonly indirect: readonly IndexedSource[];
  /** The suite's binaries, once the new ones are in it. */
  readonly binariesAfter: readonly Paragraph[];
}

const BUILD_DEPENDS = ['Build-Depends', 'Build-Depends-Arch', 'Build-Depends-Indep'];
const DEPENDS = ['Depends', 'Pre-Depends'];

/** Those of every alternative. */
function namesIn(stanza: Paragraph, fields: readonly string[]): string[] {
  const relations = fields.flatMap((field) => stanza.get(field)?.split(/[,|]/) ?? []);
  return relations.flatMap((relation) => /[-+.\w]+/.exec(relation)?.[0] ?? []);
}

const nameOf = (binary: Paragraph): string => binary.get('Package') ?? '';
const allNamesOf = (binary: Paragraph): string[] => namesIn(binary, ['Package', 'Provides']);
const sourceOf = (binary: Paragraph): string => namesIn(binary, ['Source'])[0] ?? nameOf(binary);

/** The names, and those of every binary that needs one of them, however indirectly. */
function withAllThatNeed(names: ReadonlySet<string>, binaries: readonly Paragraph[]): Set<string> {
  const neededBy = new Map<string, Paragraph[]>();
  for (const binary of binaries) {
    for (const name of namesIn(binary, DEPENDS)) if (!neededBy.get(name)?.push(binary)) neededBy.set(name, [binary]);
  }
  const reached = new Set(names);
  // This also visits the names that it adds.
  for (const name of reached) for (const found of neededBy.get(name)?.flatMap(allNamesOf) ?? []) reached.add(found);
  return reached;
}

/**
 * The old binaries that the new version takes out of the suite. One that it no longer builds stays while another
 * source's binary depends on it, as a library's old soname does until its users are rebuilt.
 */
function superseded(
  underCheck: PackageUnderCheck,
  old: readonly Paragraph[],
  fresh: readonly Paragraph[],
): Paragraph[] {
  const { source, sourceFiles } = underCheck;
  const replaced = new Set(fresh.map(nameOf));
  // An upload may hold only some of the binaries, so it takes the source to say that one is gone.
  const declared = sourceFiles && namesIn(sourceFiles.fields, ['Binary']);
  const inUse = new Set(old.flatMap((binary) => (sourceOf(binary) === source ? [] : namesIn(binary, DEPENDS))));
  const isDropped = (binary: Paragraph): boolean =>
    sourceOf(binary) === source && declared?.includes(nameOf(binary)) === false && !inUse.has(nameOf(binary));
  return old.filter((binary) => replaced.has(nameOf(binary)) || isDropped(binary));
}

export function findDependents(
  underCheck: PackageUnderCheck,
  { sources, binaries }: Pick<Indexes, 'sources' | 'binaries'>,
  fresh: readonly Paragraph[],
): Dependents {
  const gone = new Set(superseded(underCheck, binaries, fresh));
  const binariesAfter = [...binaries.filter((binary) => !gone.has(binary)), ...fresh];
  const changed = new Set([...gone, ...fresh].flatMap(allNamesOf));
  const reached = withAllThatNeed(changed, binariesAfter);
  const isInEveryChroot =
    reached.has('build-essential') ||
    binariesAfter.some((binary) => reached.has(nameOf(binary)) && binary.get('Essential') === 'yes');

  const direct: IndexedSource[] = [];
  const indirect: IndexedSource[] = [];
  for (const source of sources.filter(({ name }) => name !== underCheck.source)) {
    const wanted = namesIn(source.stanza, BUILD_DEPENDS);
    if (wanted.some((name) => changed.has(name))) direct.push(source);
    else if (isInEveryChroot || wanted.some((name) => reached.has(name))) indirect.push(source);
  }
  direct.sort((a, b) => Number(b.isExtra) - Number(a.isExtra) || compareBytes(a.name, b.name));
  return { direct, indirect, binariesAfter };
}
