// Binaries that a suite's source no longer builds, such as a library's from before its soname changed. Each stays while
// something in the suite needs it.
import { compareVersions, isVersion } from '../../../debian/version.ts';
import type { Step } from '../../../local-archive/change.ts';
import {
  type HeldPackage,
  type Holding,
  lackingArchitectures,
  type SuiteContents,
} from '../../../local-archive/contents.ts';

interface Choice {
  readonly name: string;
  readonly operator?: string;
  readonly version?: string;
}

const NEEDS = ['Depends', 'Pre-Depends', 'Build-Depends', 'Build-Depends-Arch', 'Build-Depends-Indep'];

/** A list of relations, each with its alternatives. */
function relationsIn({ stanza }: HeldPackage, fields: readonly string[]): Choice[][] {
  const parse = (text: string): Choice[] => {
    const [, name, operator, version] =
      /^\s*([^\s:(<[]+)(?::[-\w]+)?\s*(?:\(\s*([<=>]+)\s*([^\s)]+))?/.exec(text) ?? [];
    return name === undefined ? [] : [{ name, operator, version }];
  };
  return fields.flatMap((field) => stanza.get(field)?.split(',') ?? []).map((text) => text.split('|').flatMap(parse));
}

function allows({ operator, version: bound = '' }: Choice, version = ''): boolean {
  if (operator === undefined) return true;
  if (!isVersion(version) || !isVersion(bound)) return false;
  const order = compareVersions(version, bound);
  return order === 0 ? operator.includes('=') : operator.includes(order < 0 ? '<' : '>');
}

/** Gives a way to find which of the binaries would satisfy a relation. */
function indexOf(binaries: readonly HeldPackage[]): (relation: readonly Choice[]) => HeldPackage[] {
  const byName = new Map<string, { binary: HeldPackage; version?: string }[]>();
  for (const binary of binaries) {
    for (const { name, version } of [binary, ...relationsIn(binary, ['Provides']).flat()])
      byName.set(name, [...(byName.get(name) ?? []), { binary, version }]);
  }
  return (relation) =>
    relation.flatMap((choice) =>
      (byName.get(choice.name) ?? []).filter(({ version }) => allows(choice, version)).map(({ binary }) => binary),
    );
}

/** Until the new source is built, the old binaries are all that users have. */
function leftoversOf(holding: Holding, architectures: readonly string[]): HeldPackage[] {
  const older = holding.binaries.filter(({ sourceVersion }) => sourceVersion !== holding.source?.version);
  const isBuilt = older.length < holding.binaries.length && lackingArchitectures(holding, architectures).length === 0;
  return isBuilt ? older : [];
}

/** The steps that drop those which nothing needs. What the base has is not counted on, so a doubt keeps a package. */
export function dropLeftovers(suite: string, contents: SuiteContents, architectures: readonly string[]): Step[] {
  const holdings = [...contents.values()];
  const leftovers = new Set(holdings.flatMap((holding) => leftoversOf(holding, architectures)));
  if (leftovers.size === 0) return [];
  const needed = new Set<HeldPackage>();
  for (const architecture of architectures) {
    const here = holdings.flatMap((it) => it.binaries).filter((it) => [architecture, 'all'].includes(it.architecture));
    const satisfying = indexOf(here);
    const staying = new Set([...holdings.flatMap((it) => it.source ?? []), ...here.filter((it) => !leftovers.has(it))]);
    for (const held of staying) {
      for (const candidates of relationsIn(held, NEEDS).map(satisfying)) {
        if (!candidates.every((it) => leftovers.has(it))) continue;
        for (const binary of candidates) for (const set of [needed, staying]) set.add(binary);
      }
    }
  }
  const neededNames = new Set([...needed].flatMap(({ name }) => `${name}-dbgsym`));
  const goes = (binary: HeldPackage): boolean =>
    leftovers.has(binary) && !needed.has(binary) && !neededNames.has(binary.name);
  return holdings.flatMap((holding) => {
    const titles = new Set(holding.binaries.filter(goes).map(({ name, version }) => `${name} ${version}`));
    const wanted = { ...holding, binaries: holding.binaries.filter((binary) => !goes(binary)) };
    return titles.size > 0 ? { suite, wanted, action: `drop ${[...titles].join(', ')} from ${suite}` } : [];
  });
}
