// What the archive has ever published of a source. All suites share one pool, and users keep what they installed, so a
// binary package's name and version must never stand for two different files.
import { basename, join } from 'node:path';
import { splitWords } from '../../../debian/text.ts';
import type { ArchiveAccess } from '../../../local-archive/change.ts';
import type { HeldPackage, SuiteContents } from '../../../local-archive/contents.ts';
import { type KeptState, listKeptStates, readKeptHolding } from '../../../local-archive/kept.ts';
import { readFileIfExists } from '../../../system/files.ts';
import type { Requests } from './requests.ts';

/** A build that was published. `number` is the N of `+bN`, or 0. */
interface Publication {
  readonly architecture: string;
  readonly number: number;
}

/** Binaries of a very source that the archive still has. */
export interface EarlierBuild {
  /** Such as `the suite next`. */
  readonly origin: string;
  readonly binaries: readonly HeldPackage[];
  readonly wasRolledBack: boolean;
}

export function binNmuNumber(version: string): number {
  return Number(/\+b(\d+)$/.exec(version)?.[1] ?? 0);
}

export function binaryNamesOf({ stanza }: HeldPackage): string[] {
  return splitWords((stanza.get('Binary') ?? '').replaceAll(',', ' '));
}

function isArchAll({ stanza }: HeldPackage, binary: string): boolean {
  const line = (stanza.get('Package-List') ?? '')
    .split('\n')
    .map(splitWords)
    .find(([name]) => name === binary);
  return line?.includes('arch=all') === true || stanza.get('Architecture') === 'all';
}

function isSameFile(one: string, other: string): boolean {
  return one === other || readFileIfExists(one)?.equals(readFileIfExists(other) ?? Buffer.of()) === true;
}

export class History {
  readonly #access: ArchiveAccess;
  readonly #suites: ReadonlyMap<string, SuiteContents>;
  /** From reprepro's logs, by `BINARY VERSION` without any `+bN`. */
  #logged: Map<string, Publication[]> | undefined;

  /** `suites` has all of the archive's. */
  constructor(access: ArchiveAccess, suites: ReadonlyMap<string, SuiteContents>) {
    this.#access = access;
    this.#suites = suites;
  }

  /** For `all`, or for a machine's architecture. */
  hasPublished(source: HeldPackage, architecture: string, number: number): boolean {
    return this.#publications(source).some((it) => it.architecture === architecture && it.number === number);
  }

  nextNumber(source: HeldPackage, { highest }: Requests): number {
    const published = this.#publications(source).map(({ number }) => number);
    return Math.max(highest[`${source.name} ${source.version}`] ?? 0, ...published) + 1;
  }

  /** Those in the suites first, and then those that were kept. */
  async earlierBuilds(source: HeldPackage): Promise<EarlierBuild[]> {
    const builds: EarlierBuild[] = [];
    const add = (origin: string, all: readonly HeldPackage[], wasRolledBack = false): void => {
      const binaries = all.filter(({ sourceVersion }) => sourceVersion === source.version);
      if (binaries.length > 0) builds.push({ origin, binaries, wasRolledBack });
    };
    for (const [suite, contents] of this.#suites) {
      const holding = contents.get(source.name);
      if (holding?.source && isSameFile(holding.source.path, source.path)) add(`the suite ${suite}`, holding.binaries);
    }
    for (const [suite, state] of this.#keptStates(source)) {
      const dsc = state.packages.find(({ path }) => basename(path) === basename(source.path));
      if (!dsc || !isSameFile(dsc.path, source.path)) continue;
      const { binaries } = await readKeptHolding(this.#access.programs, source.name, state);
      add(`what ${suite} had earlier`, binaries, state.wasRolledBack);
    }
    return builds;
  }

  #keptStates({ name }: HeldPackage): (readonly [string, KeptState])[] {
    const { archive } = this.#access;
    return archive.suites.flatMap((suite) => listKeptStates(archive, suite, name).map((it) => [suite, it] as const));
  }

  #publications(source: HeldPackage): Publication[] {
    const held = [...this.#suites.values()].flatMap((contents) => contents.get(source.name)?.binaries ?? []);
    const kept = this.#keptStates(source).flatMap(([, { packages }]) => packages.filter(({ type }) => type !== 'dsc'));
    const present = [...held, ...kept]
      .filter(({ sourceVersion }) => sourceVersion === source.version)
      .map(({ architecture, version }) => ({ architecture, number: binNmuNumber(version) }));
    const logged = (this.#logged ??= this.#readLogs());
    // The log names the index that a package went into, even if it is for `all`.
    const past = binaryNamesOf(source).flatMap((name) =>
      (logged.get(`${name} ${source.version}`) ?? []).map((it) =>
        isArchAll(source, name) ? { ...it, architecture: 'all' } : it,
      ),
    );
    return [...present, ...past];
  }

  #readLogs(): Map<string, Publication[]> {
    const { archive } = this.#access;
    const logged = new Map<string, Publication[]>();
    for (const suite of archive.suites) {
      const text = readFileIfExists(join(archive.directory, 'logs', `${suite}.log`))?.toString() ?? '';
      const lines = text.matchAll(/^\S+ \S+ (?:add|replace) \S+ u?deb \S+ (\S+) (\S+) (\S+)/gm);
      for (const [, architecture = '', name, version = ''] of lines) {
        const key = `${name} ${version.replace(/\+b\d+$/, '')}`;
        logged.set(key, [...(logged.get(key) ?? []), { architecture, number: binNmuNumber(version) }]);
      }
    }
    return logged;
  }
}
