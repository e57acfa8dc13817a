import { closeSync, openSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { obtainAvailableFiles } from '../archive/package-files.ts';
import type { PublishedFile } from '../archive/query.ts';
import { withoutPassword } from '../archive/url.ts';
import { topEntry } from '../debian/changelog.ts';
import { splitVersion } from '../debian/version.ts';
import { fileStoreOf, publishedOrigs } from '../packaging/archive-access.ts';
import { readWorkTreeChangelog, openWorkspace, findCheckout } from '../packaging/workspace.ts';
import { digestFile } from '../system/digests.ts';
import { DgitError, explain, usageError } from '../system/error.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

const SUMS_OPTION = '--write-sha256sums';

/** It is emptied before anything is asked, so that no failure leaves an earlier run's checksums in it. */
function openSumsFile(invocation: Invocation): number | undefined {
  const path = invocation.ownOptions.get(SUMS_OPTION)?.at(-1);
  if (path === '') throw usageError(invocation, `${SUMS_OPTION} needs the name of a file`);
  if (path === undefined || invocation.options.run === 'dry') return undefined;
  try {
    return openSync(resolve(invocation.programs.cwd, path), 'w');
  } catch (error) {
    throw explain(error, `cannot write ${path}`, `Give ${SUMS_OPTION} a file in a directory that you can write to.`);
  }
}

function notOnMirror(missing: readonly PublishedFile[]): DgitError {
  const urls = missing.flatMap(({ locations }) => locations.map(({ url }) => `  ${withoutPassword(url)}`));
  const names = missing.map(({ name }) => name).join(', ');
  return new DgitError(`the archive lists ${names}, but there is no such file at:\n${urls.join('\n')}`, {
    kind: 'incomplete',
    hint: 'The mirror may lag behind. Try again later, or use another mirror.',
  });
}

async function download(invocation: Invocation, sumsFile: number | undefined): Promise<void> {
  const { options, reporter } = invocation;
  const checkout = await findCheckout(hostOf(invocation));
  const changelog = readWorkTreeChangelog(checkout);
  const entry = topEntry(changelog);
  const source = options.package ?? entry.source;
  const workspace = openWorkspace(hostOf(invocation), checkout, entry.distribution.split(' ')[0] ?? '');
  const { files, isUncertain } = await publishedOrigs(workspace, changelog, source);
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
  const names = files.map(({ name }) => name).join(' ');
  const store = fileStoreOf(workspace);
  if (options.run === 'dry') return reporter.info(`dry run: would make sure that ${store.directory} has ${names}`);

  const record = (sha256: string, name: string): void => {
    if (sumsFile !== undefined) writeFileSync(sumsFile, `${sha256}  ${name}\n`);
  };
  for (const { name, checksums } of files) if (checksums.sha256) record(checksums.sha256, name);
  const { paths, missing } = await obtainAvailableFiles(store, files, 'fail');
  // An old .dsc has only weaker checksums.
  for (const { name } of files.filter(({ checksums }) => !checksums.sha256)) {
    const path = paths.get(name);
    if (path !== undefined) record((await digestFile(path, ['sha256'])).sha256, name);
  }
  if (missing.length > 0) throw notOnMirror(missing);
  reporter.info(`dgit ok: ${store.directory} has ${names}`);
}

export async function run(invocation: Invocation): Promise<void> {
  const sumsFile = openSumsFile(invocation);
  try {
    await download(invocation, sumsFile);
  } finally {
    if (sumsFile !== undefined) closeSync(sumsFile);
  }
}
