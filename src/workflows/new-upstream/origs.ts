// The origs of the new release: gathered and checked in a staging directory, and only then put in their place.
import { copyFileSync, existsSync, renameSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { parseOrigName } from '../../debian/names.ts';
import {
  asUpstreamVersion,
  compareVersions,
  joinVersion,
  splitVersion,
  type UpstreamVersion,
  type Version,
} from '../../debian/version.ts';
import { signaturesOf } from '../../dsc/orig-signatures.ts';
import { findOrigs, type Orig } from '../../dsc/origs.ts';
import { parseReleaseName } from '../../dsc/upstream-release.ts';
import { readText } from '../../quilt/package-tree.ts';
import { digestFile } from '../../system/digests.ts';
import { DgitError, usageError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import type { OpenedBranch } from '../patches/open-series.ts';
import { REPACK_SUFFIX, stagedVersion, stageTarball, type Tarball } from './tarballs.ts';
import { runUscan } from './uscan.ts';

export interface ReleaseRequest {
  /** The absolute path of upstream's tarball. Without one, uscan looks for the release. */
  readonly tarball?: string;
  /** Upstream's version, perhaps with an epoch. By default the tarball's, or the newest. */
  readonly version?: string;
  /** Further tarballs, with absolute paths. */
  readonly components: readonly Tarball[];
  /** Components of the old release to go on without. */
  readonly droppedComponents: readonly string[];
}

export interface Release {
  /** In full, for the changelog. */
  readonly version: Version;
  readonly origs: readonly Orig[];
}

function checkUpstreamVersion(upstreamVersion: UpstreamVersion): void {
  if (/^\d[-+.~\dA-Za-z]*$/.test(upstreamVersion)) return;
  throw new DgitError(`"${upstreamVersion}" is not an upstream version that Debian can use`, {
    hint: 'Give one that starts with a digit, and has only letters, digits and . + ~ -: --version=VERSION',
  });
}

/** The old epoch stays unless another is given. */
function nextVersion(old: Version, upstreamVersion: UpstreamVersion, epoch = splitVersion(old).epoch): Version {
  checkUpstreamVersion(upstreamVersion);
  const revision = splitVersion(old).revision?.includes('ubuntu') ? '0ubuntu1' : '1';
  const version = joinVersion({ epoch, upstream: upstreamVersion, revision });
  const isSame = upstreamVersion === splitVersion(old).upstream;
  if (!isSame && compareVersions(version, joinVersion({ ...splitVersion(old), revision })) > 0) return version;
  throw new DgitError(
    `upstream version ${upstreamVersion} is not newer than that of ${old}, which debian/changelog has`,
    {
      hint: 'If the version was misread, or needs an epoch or a +really, give it: --version=VERSION',
    },
  );
}

/** Undefined if uscan finds nothing newer. */
export async function gatherOrigs(
  branch: OpenedBranch,
  request: ReleaseRequest,
  staging: string,
): Promise<Release | undefined> {
  const { repository, reporter, host } = branch.workspace;
  const { source, version: old } = branch.revision.entry;
  const { tarball: path, version: given } = request;
  const [, epoch, wanted] = (given === undefined ? undefined : /^(?:(\d+):)?(.*)$/s.exec(given)) ?? [];
  const needsGzip = branch.layout.format === '1.0';

  if (path === undefined) {
    if (!(await runUscan(repository, reporter, staging, wanted?.replace(REPACK_SUFFIX, ''), needsGzip)))
      return undefined;
  } else {
    if (parseOrigName(basename(path))?.component !== undefined)
      throw usageError(host, `${basename(path)} is a component; name the main tarball`);
    const named = parseReleaseName(basename(path)).upstreamVersion;
    const version = wanted === undefined ? named : asUpstreamVersion(wanted);
    if (version === undefined)
      throw usageError(host, `cannot tell the version from the name ${basename(path)}; give it with --version`);
    checkUpstreamVersion(version);
    refuseRevision(version, named, old);
    const repackSuffix = REPACK_SUFFIX.test(version) ? undefined : await usualRepackSuffix(branch);
    await stageTarball(
      repository,
      staging,
      { path, component: undefined },
      { source, version, repackSuffix, needsGzip },
    );
  }
  const upstreamVersion = stagedVersion(staging, source);
  if (upstreamVersion === undefined) {
    throw new DgitError(`no orig of ${source} came of ${path ?? 'uscan'}`, {
      hint: 'Download the release, and name it: dgit new-upstream TARBALL',
    });
  }
  const version = nextVersion(old, upstreamVersion, epoch);
  if (REPACK_SUFFIX.test(splitVersion(old).upstream) && !REPACK_SUFFIX.test(upstreamVersion))
    reporter.warn(`the orig of ${old} was repacked, but this one is not; check it for files that must be left out`);
  await stageComponents(branch, request, staging, version);
  const origs = findOrigs(staging, source, version);
  const unfit = needsGzip && origs.find(({ name }) => !name.endsWith('.orig.tar.gz'));
  if (!unfit) return { version, origs };
  throw new DgitError(`format 1.0 takes one orig, compressed with gzip, and so not ${unfit.name}`, {
    hint: 'Leave it out, or move the package to format 3.0 (quilt) first.',
  });
}

/** With dch one gives the whole version, which here would become 1.2-1-1. */
function refuseRevision(wanted: UpstreamVersion, named: UpstreamVersion | undefined, old: Version): void {
  const [, upstreamVersion] = /^(.*)-(?:\d|0ubuntu\d)(?:~.*)?$/.exec(wanted) ?? [];
  if (upstreamVersion === undefined || named?.includes('-') || splitVersion(old).upstream.includes('-')) return;
  throw new DgitError(`--version takes upstream's version, but ${wanted} seems to have a Debian revision`, {
    hint: `Leave that out: --version=${upstreamVersion}\nIf upstream does call it so, put that version in the tarball's name.`,
  });
}

async function usualRepackSuffix({ revision }: OpenedBranch): Promise<string | undefined> {
  const watch = await readText(revision.tree, 'debian/watch');
  const configured = /^[^#\n]*\brepack-?suffix\s*[=:]\s*([+~.\w]+)/im.exec(watch)?.[1];
  return configured ?? REPACK_SUFFIX.exec(splitVersion(revision.entry.version).upstream)?.[0].replace(/[.\d]+$/, '');
}

/** Stages the components that were named, and those found under their origs' names. None may go missing by mistake. */
async function stageComponents(
  { workspace, revision, located }: OpenedBranch,
  { tarball: main, components: named, droppedComponents: dropped }: ReleaseRequest,
  staging: string,
  version: Version,
): Promise<void> {
  const { source } = revision.entry;
  const places = [workspace.buildProductsDirectory, ...(main && parseOrigName(basename(main)) ? [dirname(main)] : [])];
  const ready = places.flatMap((place) => findOrigs(place, source, version));
  const staged = (component: string | undefined): Orig | undefined =>
    findOrigs(staging, source, version).find((orig) => orig.component === component);
  for (const tarball of [...named, ...ready]) {
    if (staged(tarball.component) || dropped.includes(tarball.component ?? '')) continue;
    await stageTarball(workspace.repository, staging, tarball, { source, version: splitVersion(version).upstream });
  }
  for (const component of dropped) {
    const orig = staged(component);
    if (orig) rmSync(orig.path);
  }
  const missing = located.origs.find(
    ({ component = '' }) => component && !staged(component) && !dropped.includes(component),
  );
  if (!missing) return;
  throw new DgitError(`the package has the component ${missing.component}, but the new release has no tarball for it`, {
    hint:
      `Name one with --component ${missing.component}=TARBALL; the old one is ${missing.path}.\n` +
      `To go on without it: --drop-component ${missing.component}`,
  });
}

/** An orig that is there already may have been uploaded, and is never replaced. */
export async function refuseOtherOrigs(directory: string, source: string, { version, origs }: Release): Promise<void> {
  const digest = async ({ path }: Orig): Promise<string> => (await digestFile(path, ['sha256'])).sha256;
  for (const there of findOrigs(directory, source, version)) {
    const ours = origs.find(({ name }) => name === there.name);
    if (ours && (await digest(ours)) === (await digest(there))) continue;
    const path = command`${there.path}`;
    throw new DgitError(`${there.path} exists, and is not what this release would have under that name`, {
      hint: `Move it away. Or, if it is the right one: dgit new-upstream ${there.component === undefined ? path : `... --component ${there.component}=${path}`}`,
    });
  }
}

/** Copies, so that the origs outlive what they were made from. */
export function installOrigs(directory: string, { origs }: Release): void {
  for (const path of origs.flatMap((orig) => [orig.path, ...signaturesOf(orig.path)])) {
    const target = join(directory, basename(path));
    if (existsSync(target)) continue;
    copyFileSync(path, `${path}.copy`);
    renameSync(`${path}.copy`, target);
  }
}
