// The origs that the tag2upload service would use: the archive's, else pristine-tar's, else one made from upstream's
// tag. It never sees the maintainer's own files, so those serve here only to spare a download.
import { closeSync, createReadStream, createWriteStream, openSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { differenceFrom, obtainFiles } from '../../archive/package-files.ts';
import type { PublishedFile } from '../../archive/query.ts';
import { splitVersion } from '../../debian/version.ts';
import { isValidRefName } from '../../git/branch-state.ts';
import type { CommitId } from '../../git/object.ts';
import { resolveCommit, tagRef } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { QUILT_FORMAT } from '../../quilt/mode.ts';
import { readLines } from '../../quilt/package-tree.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import { fileStoreOf } from '../archive-access.ts';
import { readGbpConf } from '../gbp-conf.ts';
import { writeGitArchive } from '../origs/git-archive.ts';
import type { PackageRevision } from '../revision.ts';
import { findUpstreamTags, type UpstreamTag, upstreamTagNames } from '../upstream-tag.ts';
import { origDirectories, type Workspace } from '../workspace.ts';

/** The service goes by the format and its options, and not by the version. */
export async function isNative({ format, tree }: PackageRevision): Promise<boolean> {
  if (format === QUILT_FORMAT || format === '3.0 (native)') return format !== QUILT_FORMAT;
  if (format !== '1.0') {
    throw new DgitError(`the tag2upload service does not support the source format ${format}`, {
      hint: 'Change debian/source/format to 3.0 (quilt) or 3.0 (native).',
    });
  }
  const lines = await readLines(tree, 'debian/source/options');
  if (lines.includes('-sn') || lines.includes('-sk')) return lines.includes('-sn');
  throw new DgitError('with format 1.0, debian/source/options must tell the service whether there is an orig', {
    hint:
      'Add the line -sk if there is one, or -sn for a native package, and commit.\n' +
      'To upload the package as it is: dgit push-source',
  });
}

/** The tag that is `named`, or else the version's. */
export async function requireUpstreamTag(
  repository: Repository,
  { tree, entry }: PackageRevision,
  named: string | undefined,
): Promise<UpstreamTag> {
  if (named !== undefined) {
    const name = named.replace(/^refs\/tags\//, '');
    const commit = isValidRefName(tagRef(name)) ? await resolveCommit(repository, tagRef(name)) : undefined;
    if (commit) return { name, commit };
    throw new DgitError(`--upstream=${named} is no tag of a commit`, {
      hint: `The service can fetch only a tag. To make one: ${command`git tag upstream/${splitVersion(entry.version).upstream} ${named}`}`,
    });
  }
  const conf = await readGbpConf(repository, tree);
  const [found, ...others] = await findUpstreamTags(repository, conf, entry.version);
  if (found && others.length === 0) return found;
  throw new DgitError(
    found
      ? `several tags could be the upstream source: ${[found, ...others].map(({ name }) => name).join(', ')}`
      : `there is no tag for the upstream source; looked for ${[...new Set(upstreamTagNames(conf, entry.version).flat())].join(', ')}`,
    { hint: 'Name it with --upstream=TAG. To upload from an orig tarball instead: dgit push-source' },
  );
}

/** Puts the archive's `files` into the scratch `directory`. */
export async function takeArchivesOrigs(
  workspace: Workspace,
  files: readonly PublishedFile[],
  directory: string,
): Promise<void> {
  const missing: PublishedFile[] = [];
  for (const file of files) {
    let intact: string | undefined;
    for (const path of new Set(origDirectories(workspace).map((each) => join(each, file.name))))
      if (!intact && (await differenceFrom(file, path)) === undefined) intact = path;
    if (intact) symlinkSync(intact, join(directory, file.name));
    else missing.push(file);
  }
  await obtainFiles({ ...fileStoreOf(workspace), directory, parent: directory }, missing, 'fail');
}

/** An orig with the files that `git deborig` gives it. Nobody else sees its bytes, so it gets the quickest compression. */
export async function exportAsService(
  { programs, scratchParent, location: place }: Repository,
  { entry: { source, version } }: PackageRevision,
  commit: CommitId,
  directory: string,
): Promise<void> {
  const { upstream } = splitVersion(version);
  const tar = join(directory, `${source}_${upstream}.orig.tar`);
  const output = openSync(tar, 'wx');
  try {
    await writeGitArchive(
      programs,
      scratchParent,
      { place, commit, prefix: `${source}-${upstream}/`, isWhole: true },
      output,
    );
  } finally {
    closeSync(output);
  }
  await pipeline(createReadStream(tar), createGzip({ level: 1 }), createWriteStream(`${tar}.gz`));
  rmSync(tar);
}
