// The suites that a run builds for, and what their builds can install.
import { readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import type { ArchiveAccess } from '../../../local-archive/change.ts';
import type { HeldPackage, SuiteContents } from '../../../local-archive/contents.ts';
import { readSuiteShape, type SuiteShape } from '../../../local-archive/distributions.ts';
import { codename } from '../../../local-archive/include.ts';
import type { LocalArchive } from '../../../local-archive/layout.ts';
import { type Base, readSettings } from '../../../local-archive/settings.ts';
import { fetchBinaryIndexes } from '../../../qa/binary-indexes.ts';
import { BinaryIndex, OfferedBinaries } from '../../../qa/offered-binaries.ts';
import { digestOf } from '../../../qa/rebuild/job.ts';
import { decodeBytes } from '../../../system/bytes.ts';
import { DgitError } from '../../../system/error.ts';
import { withScratchDirectory } from '../../../system/scratch.ts';
import { command } from '../../../system/shell.ts';

export interface BuiltSuite extends SuiteShape {
  readonly name: string;
  readonly base: Base;
}

export function baseHint({ directory }: LocalArchive, suite: string): string {
  const init = command`dgit archive init ${directory} --suite=${suite}`;
  return `Say once what it adds to, as in: ${init} --base-suite=bookworm --base-mirror=apt`;
}

/** Those that are named, or else all that have a base. */
export function chooseSuites(archive: LocalArchive, names: readonly string[]): BuiltSuite[] {
  const { bases } = readSettings(archive);
  const named = [...new Set(names.map((name) => codename(archive, name)))];
  const withBase = archive.suites.filter((suite) => Object.hasOwn(bases, suite));
  return (named.length > 0 ? named : withBase.length > 0 ? withBase : archive.suites).map((name) => {
    const base = withBase.includes(name) ? bases[name] : undefined;
    if (base) return { name, base, ...readSuiteShape(archive, name) };
    throw new DgitError(`the suite ${name} has no base distro to build against`, {
      kind: 'configuration',
      hint: baseHint(archive, name),
    });
  });
}

/** As in Debian, what is in main is built from main alone. */
export function componentsFor(suite: BuiltSuite, source: HeldPackage): readonly string[] {
  return source.component === 'main' ? ['main'] : suite.components;
}

export function binariesIn(
  contents: SuiteContents,
  architecture: string,
  components: readonly string[],
): HeldPackage[] {
  return [...contents.values()]
    .flatMap(({ binaries }) => binaries)
    .filter((it) => [architecture, 'all'].includes(it.architecture) && components.includes(it.component));
}

export interface BaseIndex {
  readonly index: BinaryIndex;
  readonly digest: string;
}

export function offeredBy(base: BaseIndex, own: readonly HeldPackage[]): OfferedBinaries {
  const texts = own.filter(({ type }) => type === 'deb').map(({ stanza }) => String(stanza));
  return new OfferedBinaries(base.index, new BinaryIndex(texts));
}

/** Reads each base's indexes when they are first needed. */
export class Bases {
  readonly #access: ArchiveAccess;
  readonly #known = new Map<string, BaseIndex>();

  constructor(access: ArchiveAccess) {
    this.#access = access;
  }

  async of({ base }: BuiltSuite, architecture: string): Promise<BaseIndex> {
    const { programs, reporter } = this.#access;
    const key = JSON.stringify([base, architecture]);
    const known = this.#known.get(key);
    if (known) return known;
    reporter.info(`reading the indexes of ${base.suite} for ${architecture}`);
    const contents = await withScratchDirectory(tmpdir(), async (scratch) => {
      const paths = await fetchBinaryIndexes(programs, reporter, { ...base, architecture }, scratch);
      return paths.map((path) => readFileSync(path));
    });
    const read = { index: new BinaryIndex(contents.map(decodeBytes)), digest: digestOf(contents.map(digestOf).join()) };
    this.#known.set(key, read);
    return read;
  }
}
