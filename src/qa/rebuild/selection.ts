import { posix } from 'node:path';
import { readAptConfig } from '../../archive/apt/apt-config.ts';
import type { AptRemote } from '../../archive/apt/release.ts';
import { aptRemotes } from '../../archive/apt/remotes.ts';
import { listIndexes, readIndex } from '../../archive/apt/sources-index.ts';
import { forEachStanza } from '../../archive/apt/stanzas.ts';
import { noMachineSource, readCurrentRelease, readStanza } from '../../archive/methods/aptget.ts';
import type { Access } from '../../archive/query.ts';
import { withoutPassword } from '../../archive/url.ts';
import type { Paragraph } from '../../debian/deb822.ts';
import { strongestChecksum } from '../../debian/file-list.ts';
import { isPackageName } from '../../debian/names.ts';
import { compareVersions, isVersion, type Version } from '../../debian/version.ts';
import { compareBytes } from '../../system/bytes.ts';
import { DgitError, errorMessage } from '../../system/error.ts';
import { sideBySide } from '../../system/promises.ts';
import { abbreviateList, type Reporter } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import { type Candidate, digestOf } from './job.ts';
import type { Condition } from './where.ts';

/** A package's highest version in a suite. */
export interface SuiteEntry {
  readonly package: string;
  readonly version: Version;
  readonly stanza: Paragraph;
  readonly remote: AptRemote;
}

type Highest = Map<string, SuiteEntry>;

function keepHighest(highest: Highest, entry: SuiteEntry): void {
  const known = highest.get(entry.package);
  if (!known || compareVersions(entry.version, known.version) > 0) highest.set(entry.package, entry);
}

/** From the suite's signed indexes, in the order of the packages' names; all of them if none is named. */
export async function readSuite(
  access: Access,
  cacheDirectory: string,
  names: readonly string[] = [],
): Promise<SuiteEntry[]> {
  const { suite } = access.distro.choice;
  const config = await readAptConfig(access.programs);
  const remotes = aptRemotes(access, config, suite);
  if (remotes.length === 0) throw noMachineSource(config, suite);
  const search = async (remote: AptRemote, index: AsyncIterable<Buffer>): Promise<Highest> => {
    const origin = `the Sources index of ${suite} at ${withoutPassword(remote.source.url)}`;
    const highest: Highest = new Map();
    await forEachStanza(index, { origin, limits: access.programs.limits, names: new Set(names) }, (stanza) => {
      // Some versions are there only because a binary of another package was built with them.
      if (stanza.get('Extra-Source-Only') === 'yes') return;
      const [name, version] = [stanza.get('Package') ?? '', stanza.get('Version') ?? ''];
      if (isPackageName(name) && isVersion(version)) keepHighest(highest, { package: name, version, stanza, remote });
      else access.reporter.warn(`leaving out "${name}" "${version}" in ${origin}: that is not a name and a version`);
    });
    return highest;
  };
  const indexesOf = async (remote: AptRemote): Promise<Highest[]> => {
    const context = { ...access, cacheDirectory };
    const release = await readCurrentRelease(context, remote);
    return sideBySide(
      listIndexes(remote, release).map((forms) =>
        readIndex(context, remote, release, forms, (index) => search(remote, index)),
      ),
    );
  };
  const indexes = (await sideBySide(remotes.map(indexesOf))).flat();
  if (indexes.length === 0) {
    throw new DgitError(`the suite ${suite} has no Sources index with a SHA-256`, {
      hint: 'The archive may have only binary packages. Use one that has their sources.',
    });
  }

  const highest: Highest = new Map();
  for (const index of indexes) for (const entry of index.values()) keepHighest(highest, entry);
  return [...highest.values()].sort((a, b) => compareBytes(a.package, b.package));
}

export function requireAll(entries: readonly SuiteEntry[], names: readonly string[], suite: string): void {
  const found = new Set(entries.map((entry) => entry.package));
  const missing = names.filter((name) => !found.has(name));
  if (missing.length === 0) return;
  throw new DgitError(`the suite ${suite} has no source package ${abbreviateList(missing)}`, {
    kind: 'absent',
    hint: `To select by a binary package's name: ${command`--where=${`Binary contains ${missing[0]}`}`}`,
  });
}

export interface Selection {
  /** With the checksums from the signed index. */
  readonly selected: Candidate[];
  /** The names of those that meet the condition, but cannot be fetched and verified. */
  readonly unusable: string[];
}

export function selectSources(entries: readonly SuiteEntry[], condition: Condition, reporter: Reporter): Selection {
  for (const [field, isIn] of entries.length > 0 ? condition.fields : []) {
    if (!entries.some(({ stanza }) => isIn(stanza))) reporter.warn(`--where: no package has a field ${field}`);
  }
  const unusable: string[] = [];
  const selected = entries
    .filter(({ stanza }) => condition.matches(stanza))
    .flatMap(({ package: name, version, stanza, remote }) => {
      try {
        const { files } = readStanza(remote, stanza, 'its entry in the Sources index');
        const directory = posix.normalize(stanza.get('Directory') ?? '.');
        const dsc = files.find((file) => file.name.endsWith('.dsc'));
        const digest = digestOf(`${name} ${version} ${dsc?.checksums.sha256}`);
        // The strongest checksum is enough, and 40,000 jobs are kept in Redis.
        const slim = files.map((file) => {
          const { algorithm, digest } = strongestChecksum(file);
          return { ...file, checksums: { [algorithm]: digest } };
        });
        return { package: name, version, origin: { mirror: remote.source.url, directory }, files: slim, digest };
      } catch (error) {
        reporter.warn(`leaving out ${name} ${version}: ${errorMessage(error)}`);
        unusable.push(name);
        return [];
      }
    });
  return { selected, unusable };
}
