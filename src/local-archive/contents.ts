// What a suite holds, by source package, as its published indexes say.
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stripClearsign } from '../debian/clearsign.ts';
import { type Paragraph, parseControlFile, parseFirstParagraph } from '../debian/deb822.ts';
import { listedFiles } from '../debian/file-list.ts';
import { splitWords } from '../debian/text.ts';
import { compareVersions, parseVersion, type Version } from '../debian/version.ts';
import { compareBytes, decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { readFileIfExists } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import { command } from '../system/shell.ts';
import { type LocalArchive, pathIn } from './layout.ts';
import { readIndexes } from './published.ts';

/** A source package or a binary one. */
export interface HeldPackage {
  readonly type: 'dsc' | 'deb' | 'udeb';
  readonly name: string;
  readonly version: Version;
  readonly sourceName: string;
  readonly sourceVersion: Version;
  /** `source`, `all`, or a machine's. */
  readonly architecture: string;
  readonly component: string;
  /** Absolute. A .dsc has the files that it lists beside it. */
  readonly path: string;
  /** As in Sources or Packages, or else the file's own fields. */
  readonly stanza: Paragraph;
}

/** All that a suite has of one source package. Until a new source is built, the binaries are those of an older one. */
export interface Holding {
  readonly name: string;
  readonly source?: HeldPackage;
  readonly binaries: readonly HeldPackage[];
}

export type SuiteContents = ReadonlyMap<string, Holding>;

const EXPORT_LOOKS = 10;
const EXPORT_PAUSE_MS = 200;

export function packagesOf({ source, binaries }: Holding): HeldPackage[] {
  return source ? [source, ...binaries] : [...binaries];
}

export function holdingOf(name: string, packages: readonly HeldPackage[]): Holding {
  const sources = packages.filter(({ type }) => type === 'dsc').sort((a, b) => compareVersions(b.version, a.version));
  return { name, source: sources[0], binaries: packages.filter(({ type }) => type !== 'dsc') };
}

/** The package's own file, and for a source those that it lists. */
export function filesOf({ type, path, stanza }: HeldPackage): string[] {
  const listed = type === 'dsc' ? listedFiles(stanza, path).map(({ name }) => join(dirname(path), name)) : [];
  return [...new Set([path, ...listed])];
}

function describe(path: string, component: string, stanza: Paragraph): HeldPackage {
  const type = path.endsWith('.dsc') ? 'dsc' : path.endsWith('.udeb') ? 'udeb' : 'deb';
  const name = stanza.get('Package') ?? stanza.require('Source', path);
  const version = parseVersion(stanza.require('Version', path), path);
  const [, sourceName = name, sourceVersion = version] =
    /^(\S+)(?:\s*\(\s*(\S+?)\s*\))?/.exec(stanza.get('Source') ?? '') ?? [];
  const architecture = type === 'dsc' ? 'source' : stanza.require('Architecture', path);
  const facts = { type, name, version, sourceName, architecture, component, path, stanza } as const;
  return { ...facts, sourceVersion: parseVersion(sourceVersion, path) };
}

/** `non-free/libs` is in non-free, and `libs` in main. */
export function componentOfSection(section: string | undefined): string {
  return /^(.+)\//.exec(section ?? '')?.[1] ?? 'main';
}

/** Describes a .dsc, .deb or .udeb that is outside the pool. The component is by default that of its section. */
export async function readPackageFile(
  programs: Programs,
  path: string,
  place: { readonly component?: string; readonly section?: string; readonly priority?: string } = {},
): Promise<HeldPackage> {
  const text = path.endsWith('.dsc')
    ? stripClearsign(decodeBytes(readFileIfExists(path) ?? Buffer.of()), path).body
    : await programs.text('dpkg-deb', ['--field', path]);
  const own = parseFirstParagraph(`${text.trimEnd()}\n`, path);
  const listed = (own.get('Package-List') ?? '').split('\n').flatMap((line) => splitWords(line)[2] ?? []);
  // A source in main may build a binary for contrib.
  const ofSource = listed.find((section) => componentOfSection(section) === 'main') ?? listed[0];
  const [section = 'misc', priority = 'optional'] = [
    [place.section, own.get('Section'), ofSource],
    [place.priority, own.get('Priority')],
  ].map((choices) => choices.find((word) => word && word !== '-' && word !== 'unknown'));
  const stanza = own.with('Section', section).with('Priority', priority);
  return describe(path, place.component ?? componentOfSection(section), stanza);
}

/** Undefined while the indexes do not match their Release file. */
export async function lookAtSuite(
  programs: Programs,
  archive: LocalArchive,
  suite: string,
): Promise<SuiteContents | undefined> {
  const directory = pathIn(archive, 'mirror', join('dists', suite));
  const bySource = new Map<string, Map<string, HeldPackage>>();
  for (const kind of ['Sources', 'Packages'] as const) {
    const indexes = await readIndexes(programs, directory, kind);
    if (!indexes?.size && (!indexes || kind === 'Sources')) return undefined;
    for (const [index, text] of indexes) {
      const [origin, component] = [join(directory, index), index.replace(/\/(?:debian-installer\/)?[^/]+\/\w+$/, '')];
      for (const stanza of parseControlFile(text, origin).paragraphs) {
        const dsc = kind === 'Sources' && listedFiles(stanza, origin).find(({ name }) => name.endsWith('.dsc'));
        const file = dsc ? join(stanza.require('Directory', origin), dsc.name) : stanza.require('Filename', origin);
        const held = describe(pathIn(archive, 'mirror', file), component, stanza);
        // A package for `all` is in the index of every architecture.
        bySource.set(
          held.sourceName,
          (bySource.get(held.sourceName) ?? new Map<string, HeldPackage>()).set(file, held),
        );
      }
    }
  }
  const names = [...bySource.keys()].sort(compareBytes);
  return new Map(names.map((name) => [name, holdingOf(name, [...(bySource.get(name)?.values() ?? [])])]));
}

/** It needs no lock and no right to write. `suite` is a codename. */
export async function readSuiteContents(
  programs: Programs,
  archive: LocalArchive,
  suite: string,
): Promise<SuiteContents> {
  for (let look = 0; look < EXPORT_LOOKS; look++) {
    const contents = await lookAtSuite(programs, archive, suite);
    if (contents) return contents;
    await sleep(EXPORT_PAUSE_MS);
  }
  throw new DgitError(`the indexes of the suite ${suite} in ${archive.directory} are missing, or only partly written`, {
    hint: `Publish them again: ${command`dgit archive init ${archive.directory}`}`,
  });
}

const CPU_OF_ARCHITECTURE: Readonly<Record<string, string>> = { armel: 'arm', armhf: 'arm', x32: 'amd64' };

function matchesArchitecture(pattern: string, architecture: string): boolean {
  const [name = '', system = 'linux'] = architecture.split('-').reverse();
  const cpu = CPU_OF_ARCHITECTURE[name] ?? name;
  return [architecture, `linux-${architecture}`, 'any', `${system}-any`, `any-${cpu}`].includes(pattern);
}

/** Those of the suite's architectures, and `all`, for which the source should have binaries of its version and has none. */
export function lackingArchitectures({ source, binaries }: Holding, architectures: readonly string[]): string[] {
  const patterns = splitWords(source?.stanza.get('Architecture') ?? '');
  const wanted = architectures.filter((each) => patterns.some((pattern) => matchesArchitecture(pattern, each)));
  const built = binaries.filter(({ sourceVersion }) => sourceVersion === source?.version);
  return [...wanted, ...(patterns.includes('all') ? ['all'] : [])].filter(
    (architecture) => !built.some((binary) => binary.architecture === architecture),
  );
}
