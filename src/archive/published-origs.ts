// An upstream version must keep the same origs in every suite, so a missing one is best had from the archive.
import { strongestChecksum } from '../debian/file-list.ts';
import { isOrigOf, parseOrigName } from '../debian/names.ts';
import { splitVersion, type UpstreamVersion } from '../debian/version.ts';
import { DgitError } from '../system/error.ts';
import { filesOfDsc } from './package-files.ts';
import { type DscReader, findAvailableDsc, unobtainablePackage } from './published-dsc.ts';
import type { ArchiveQuery, PublishedFile, PublishedSource } from './query.ts';
import { withoutPassword } from './url.ts';

export interface FoundOrigs {
  /** With their signatures. None if the archive has none. */
  readonly files: readonly PublishedFile[];
  /** Whether they were not found, and other suites may yet have them, as the query method cannot search them all. */
  readonly isUncertain: boolean;
}

export function withUpstreamVersion<T extends PublishedSource>(
  versions: readonly T[],
  upstreamVersion: UpstreamVersion,
): T[] {
  return versions.filter(({ version }) => splitVersion(version).upstream === upstreamVersion);
}

function digestOf(file: PublishedFile): string {
  return strongestChecksum({ size: 0, ...file }).digest;
}

/** The same bytes under the same name, as in main and in contrib, are one file with several locations. */
function mergeCopies(files: readonly PublishedFile[]): PublishedFile[] {
  const merged = new Map<string, PublishedFile>();
  for (const file of files) {
    const key = `${file.name} ${digestOf(file)}`;
    const locations = [...(merged.get(key)?.locations ?? []), ...file.locations];
    merged.set(key, { ...file, locations: [...new Map(locations.map((each) => [each.url, each])).values()] });
  }
  return [...merged.values()];
}

function refuseRivals(rivals: readonly PublishedFile[], what: string): void {
  if (rivals.length < 2) return;
  const lines = rivals.map((file) => `  ${digestOf(file)}  ${withoutPassword(file.locations[0]?.url ?? file.name)}`);
  throw new DgitError(`the archive has more than one ${what}:\n${lines.join('\n')}`, {
    kind: 'ambiguous',
    hint: 'Get the set that you mean from a suite that has it: dgit fetch SUITE',
  });
}

/** One tarball for each component, the main one first, each with at most one signature. */
export function chooseOrigs(candidates: readonly PublishedFile[]): PublishedFile[] {
  const files = mergeCopies(candidates);
  const componentOf = ({ name }: PublishedFile): string => parseOrigName(name)?.component ?? '';
  const tarballs = files.filter(({ name }) => parseOrigName(name)?.isSignature === false);
  const signatures = files.filter((file) => !tarballs.includes(file));
  return [...new Set(tarballs.map(componentOf))].sort().flatMap((component) => {
    const chosen = tarballs.filter((file) => componentOf(file) === component);
    refuseRivals(chosen, component ? `orig for the component ${component}` : 'orig of this upstream version');
    const signing = signatures.filter(({ name }) => name.replace(/\.\w+$/, '') === chosen[0]?.name);
    refuseRivals(signing, `signature of ${chosen[0]?.name}`);
    return [...chosen, ...signing];
  });
}

/** The origs of the suite's own package if it has this upstream version, and otherwise those of any suite. */
export async function findPublishedOrigs(
  reader: DscReader,
  query: ArchiveQuery,
  source: string,
  upstreamVersion: UpstreamVersion,
): Promise<FoundOrigs> {
  const listed = withUpstreamVersion(await query.versions(), upstreamVersion);
  const published = await findAvailableDsc(reader, source, listed);
  const own = published ? filesOfDsc(published).filter(({ name }) => isOrigOf(name, source, upstreamVersion)) : [];
  if (own.length > 0) return { files: own, isUncertain: false };

  const anywhere = await query.origsInAllSuites(upstreamVersion);
  const files = chooseOrigs(anywhere ?? []);
  if (files.length === 0 && listed[0] && !published) throw unobtainablePackage(source, listed[0].version);
  return { files, isUncertain: anywhere === undefined };
}
