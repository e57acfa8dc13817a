// `dgit download-unfetched-origs`: the archive's origs of the changelog's upstream version.
import { type FileStore, obtainAvailableFiles } from '../../archive/package-files.ts';
import type { PublishedFile } from '../../archive/query.ts';
import { withoutPassword } from '../../archive/url.ts';
import { topEntry } from '../../debian/changelog.ts';
import { splitVersion } from '../../debian/version.ts';
import { fileStoreOf, publishedOrigs } from '../../packaging/archive-access.ts';
import type { Host } from '../../packaging/host.ts';
import { readWorkTreeChangelog, openWorkspace, findCheckout } from '../../packaging/workspace.ts';
import { digestFile } from '../../system/digests.ts';
import { DgitError } from '../../system/error.ts';

export interface OrigsPlan {
  readonly store: FileStore;
  readonly files: readonly PublishedFile[];
}

function notOnMirror(missing: readonly PublishedFile[]): DgitError {
  const urls = missing.flatMap(({ locations }) => locations.map(({ url }) => `  ${withoutPassword(url)}`));
  const names = missing.map(({ name }) => name).join(', ');
  return new DgitError(`the archive lists ${names}, but there is no such file at:\n${urls.join('\n')}`, {
    kind: 'incomplete',
    hint: 'The mirror may lag behind. Try again later, or use another mirror.',
  });
}

/** The source package is by default the changelog's. */
export async function planOrigDownload(host: Host, source?: string): Promise<OrigsPlan> {
  const checkout = await findCheckout(host);
  const changelog = readWorkTreeChangelog(checkout);
  const entry = topEntry(changelog);
  source ??= entry.source;
  const workspace = openWorkspace(host, checkout, entry.distribution.split(' ')[0] ?? '');
  const { files, isUncertain } = await publishedOrigs(workspace, changelog, { source });
  if (files.length === 0) {
    const wanted = `orig of ${source} ${splitVersion(entry.version).upstream}`;
    const message = isUncertain
      ? `the suite has no ${wanted}, and this archive's other suites cannot all be searched`
      : `the archive has no ${wanted}`;
    throw new DgitError(message, {
      kind: 'absent',
      hint: isUncertain
        ? 'If another suite has that upstream version: dgit fetch SUITE'
        : 'For a new upstream version, get it from upstream: uscan --download-current-version',
    });
  }
  return { store: fileStoreOf(workspace), files };
}

function namesOf(files: readonly PublishedFile[]): string {
  return files.map(({ name }) => name).join(' ');
}

export function describeOrigDownload({ store, files }: OrigsPlan): void {
  store.reporter.info(`dry run: would make sure that ${store.directory} has ${namesOf(files)}`);
}

/** `record` is told each file's checksum as soon as that is known, even if the file then cannot be downloaded. */
export async function applyOrigDownload(
  { store, files }: OrigsPlan,
  record: (sha256: string, name: string) => void = () => {},
): Promise<void> {
  for (const { name, checksums } of files) if (checksums.sha256) record(checksums.sha256, name);
  const { paths, missing } = await obtainAvailableFiles(store, files, 'fail');
  // An old .dsc has only weaker checksums.
  for (const { name } of files.filter(({ checksums }) => !checksums.sha256)) {
    const path = paths.get(name);
    if (path !== undefined) record((await digestFile(path, ['sha256'])).sha256, name);
  }
  if (missing.length > 0) throw notOnMirror(missing);
  store.reporter.info(`dgit ok: ${store.directory} has ${namesOf(files)}`);
}
