// `dgit archive list`: what each suite has. The report is also the JSON that users' programs read.
import { resolve } from 'node:path';
import { compareVersions } from '../../debian/version.ts';
import { emptyHolding } from '../../local-archive/change.ts';
import { type Holding, lackingArchitectures, readSuiteContents } from '../../local-archive/contents.ts';
import { readSuiteShape } from '../../local-archive/distributions.ts';
import { codename } from '../../local-archive/include.ts';
import { listKeptStates, versionOfState } from '../../local-archive/kept.ts';
import { type LocalArchive, openLocalArchive } from '../../local-archive/layout.ts';
import type { Host } from '../../packaging/host.ts';
import { compareBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';

const JSON_VERSION = 1;

export interface ListRequest {
  readonly directory: string;
  /** A source package, or a binary one. */
  readonly name?: string;
  /** None means all. */
  readonly suites: readonly string[];
}

interface ListedBinary {
  readonly package: string;
  readonly version: string;
  readonly sourceVersion: string;
  readonly architecture: string;
  readonly component: string;
}

interface ListedPackage {
  readonly package: string;
  readonly suite: string;
  /** Null if the suite has no source of it. */
  readonly version: string | null;
  readonly component: string | null;
  /** The architectures that have no binaries of this version yet. */
  readonly lacksBinaries: readonly string[];
  readonly binaries: readonly ListedBinary[];
  /** What a rollback can bring back, the latest first. */
  readonly kept: readonly { readonly version: string; readonly rolledBack: boolean }[];
}

export interface ArchiveListing {
  readonly version: typeof JSON_VERSION;
  readonly distro: string;
  readonly suites: readonly string[];
  readonly packages: readonly ListedPackage[];
}

function listPackage(
  archive: LocalArchive,
  suite: string,
  architectures: readonly string[],
  holding: Holding,
): ListedPackage {
  const { name, source } = holding;
  const binaries = holding.binaries.toSorted(
    (a, b) => compareBytes(a.name, b.name) || compareVersions(a.version, b.version),
  );
  return {
    package: name,
    suite,
    version: source?.version ?? null,
    component: source?.component ?? null,
    lacksBinaries: lackingArchitectures(holding, architectures),
    binaries: binaries.map(({ name: binary, version, sourceVersion, architecture, component }) => ({
      package: binary,
      version,
      sourceVersion,
      architecture,
      component,
    })),
    kept: listKeptStates(archive, suite, name).map((state) => ({
      version: versionOfState(state.packages),
      rolledBack: state.wasRolledBack,
    })),
  };
}

export async function listArchive({ programs }: Host, request: ListRequest): Promise<ArchiveListing> {
  const archive = openLocalArchive(resolve(programs.cwd, request.directory));
  const { name } = request;
  const suites =
    request.suites.length > 0 ? [...new Set(request.suites.map((each) => codename(archive, each)))] : archive.suites;
  const packages: ListedPackage[] = [];
  for (const suite of suites) {
    const contents = await readSuiteContents(programs, archive, suite);
    const { architectures } = readSuiteShape(archive, suite);
    const holdings = [...contents.values()].filter(
      (holding) => name === undefined || [holding, ...holding.binaries].some((each) => each.name === name),
    );
    const wasRemoved = name !== undefined && !contents.has(name) && listKeptStates(archive, suite, name).length > 0;
    for (const holding of wasRemoved ? [...holdings, emptyHolding(name)] : holdings)
      packages.push(listPackage(archive, suite, architectures, holding));
  }
  if (name !== undefined && packages.length === 0) {
    throw new DgitError(`there is no package ${name} in ${suites.join(' or ')}`, {
      kind: 'absent',
      hint: `See them all: ${command`dgit archive list ${archive.directory}`}`,
    });
  }
  packages.sort((a, b) => compareBytes(a.package, b.package));
  return { version: JSON_VERSION, distro: archive.distro, suites, packages };
}

function stateOfBinaries({ version, binaries, lacksBinaries }: ListedPackage): string {
  if (version === null) return binaries.length > 0 ? 'binaries without their source' : 'removed';
  const own = binaries.filter(({ sourceVersion }) => sourceVersion === version);
  const rebuilds = new Set(own.flatMap((binary) => /\+b\d+$/.exec(binary.version) ?? []));
  const older = [...new Set(binaries.filter((binary) => !own.includes(binary)).map((binary) => binary.sourceVersion))];
  return [
    ...(own.length > 0 ? [`${own.length} ${own.length === 1 ? 'binary' : 'binaries'}`] : []),
    ...(rebuilds.size > 0 ? [`rebuilt as ${[...rebuilds].join(' ')}`] : []),
    ...(lacksBinaries.length > 0 ? [`lacks binaries for ${lacksBinaries.join(' ')}`] : []),
    ...(older.length > 0 ? [`still has binaries of ${older.join(' ')}`] : []),
  ].join(', ');
}

function detailsOf({ binaries, kept }: ListedPackage): string[] {
  const states = kept.map(({ version, rolledBack }) => `${version}${rolledBack ? ' (rolled back)' : ''}`);
  return [
    ...binaries.map((binary) => `${binary.package} ${binary.version} ${binary.architecture}`),
    ...(states.length > 0 ? [`kept: ${states.join(', ')}`] : []),
  ];
}

/** A line for each package in each suite. `inDetail` adds its binaries and kept versions. */
export function listingText({ packages }: ArchiveListing, inDetail: boolean): string {
  const cells = (each: ListedPackage): string[] => [
    each.package,
    each.suite,
    each.version ?? '-',
    each.component ?? '-',
  ];
  const widths = packages.reduce(
    (most, each) => cells(each).map((cell, i) => Math.max(cell.length, most[i] ?? 0)),
    [0],
  );
  return packages
    .flatMap((each) => [
      [...cells(each).map((cell, i) => cell.padEnd(widths[i] ?? 0)), stateOfBinaries(each)].join('  ').trimEnd(),
      ...(inDetail ? detailsOf(each).map((line) => `    ${line}`) : []),
    ])
    .map((line) => `${line}\n`)
    .join('');
}
