// The origs of the new release, gathered and checked in a staging directory.
import { rmSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { parseOrigName } from '../../debian/names.ts';
import { splitVersion, type Version } from '../../debian/version.ts';
import { signaturesOf } from '../../dsc/orig-signatures.ts';
import { findOrigs, type Orig } from '../../dsc/origs.ts';
import { parseReleaseName } from '../../dsc/upstream-release.ts';
import type { CommitId } from '../../git/object.ts';
import type { UpstreamCommit } from '../../packaging/upstream-git.ts';
import { DgitError, usageError } from '../../system/error.ts';
import type { ImportContext } from './context.ts';
import { type Exclusion, gbpFilter } from './exclusions.ts';
import { repackFiltered } from './filter.ts';
import { requireUpstreamCommit, stageFromGit } from './from-git.ts';
import { displacedOrigs } from './install.ts';
import { preferPublishedOrigs, usesPristineTar } from './pristine.ts';
import { stagedVersion, stageTarball, type Tarball } from './tarballs.ts';
import { runUscan } from './uscan.ts';
import {
  checkUpstreamVersion,
  nextVersion,
  refuseRevision,
  REPACK_SUFFIX,
  splitEpoch,
  usualRepackSuffix,
} from './version.ts';

export interface ReleaseRequest {
  /** The absolute path of upstream's tarball. Without this or `git`, uscan looks for the release. */
  readonly tarball?: string;
  /** Upstream's tag or commit. The origs are made from it, unless there is a tarball, to which it is then linked. */
  readonly git?: string;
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
  /** The files in the origs' places that are the same tarballs before filtering. */
  readonly displaced: readonly Orig[];
  /** What the request's `git` names. */
  readonly named?: UpstreamCommit;
  /** The commit that the origs were made from. */
  readonly commit?: CommitId;
  /** For files that the origs keep, but the branches must not have. */
  readonly filter?: Exclusion;
}

/** Stages the main tarball, or what uscan finds. Undefined if it finds nothing newer. */
async function stageFromTarball(
  { workspace, revision, layout }: ImportContext,
  { tarball: path, version: given }: ReleaseRequest,
  staging: string,
): Promise<Version | undefined> {
  const { repository, reporter, host } = workspace;
  const { source, version: old } = revision.entry;
  const { epoch, wanted } = splitEpoch(given);
  const needsGzip = layout.format === '1.0';

  if (path === undefined) {
    if (!(await runUscan(repository, reporter, staging, wanted?.replace(REPACK_SUFFIX, ''), needsGzip)))
      return undefined;
  } else {
    if (parseOrigName(basename(path))?.component !== undefined)
      throw usageError(host, `${basename(path)} is a component; name the main tarball`);
    const named = parseReleaseName(basename(path)).upstreamVersion;
    const version = wanted ?? named;
    if (version === undefined)
      throw usageError(host, `cannot tell the version from the name ${basename(path)}; give it with --version`);
    checkUpstreamVersion(version);
    refuseRevision(version, named, old);
    const repackSuffix = REPACK_SUFFIX.test(version) ? undefined : await usualRepackSuffix(revision);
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
  return nextVersion(old, upstreamVersion, epoch);
}

/**
 * The origs are what `gbp export-orig` would give a co-maintainer, and so lose the filtered files unless pristine-tar is
 * to keep them whole. A patches-applied branch has all of the origs' files, so there they always do.
 */
async function keepsOrigsWhole({ workspace, conf, layoutName }: ImportContext): Promise<boolean> {
  if (layoutName === 'applied' || conf.boolean('import-orig', 'filter-pristine-tar')) return false;
  return usesPristineTar(workspace.repository, conf, layoutName);
}

function settleSignatures(
  { workspace, conf, layoutName }: ImportContext,
  origs: readonly Orig[],
  isMade: boolean,
): void {
  const setting = conf.tristate('import-orig', 'upstream-signatures');
  if (setting === 'off') for (const { path } of origs) signaturesOf(path).forEach((each) => rmSync(each));
  const unsigned = setting === 'on' && origs.find(({ path }) => signaturesOf(path).length === 0);
  if (!unsigned) return;
  const message = `gbp.conf has "upstream-signatures = ${setting}", but ${unsigned.name} has no signature`;
  if (isMade) return workspace.reporter.warn(`${message}, as it is not upstream's own file`);
  if (layoutName === 'applied') return workspace.reporter.warn(message);
  throw new DgitError(message, {
    hint: "Put upstream's .asc beside the tarball. A repacked one can have none, and needs the setting to be auto.",
  });
}

/** Undefined if uscan finds nothing newer. */
export async function gatherOrigs(
  context: ImportContext,
  request: ReleaseRequest,
  staging: string,
): Promise<Release | undefined> {
  const { workspace, revision, layout, conf } = context;
  const { source, version: old } = revision.entry;
  const named = request.git === undefined ? undefined : await requireUpstreamCommit(context, request.git);
  const made =
    named && request.tarball === undefined ? await stageFromGit(context, named, request.version, staging) : undefined;
  const version = made?.version ?? (await stageFromTarball(context, request, staging));
  if (!version) return undefined;
  const fromGit = made ? findOrigs(staging, source, version).map(({ name }) => name) : [];
  await stageComponents(context, request, staging, version);
  const staged = findOrigs(staging, source, version);
  const unfit = layout.format === '1.0' && staged.find(({ name }) => !name.endsWith('.orig.tar.gz'));
  if (unfit) {
    throw new DgitError(`format 1.0 takes one orig, compressed with gzip, and so not ${unfit.name}`, {
      hint: 'Leave it out, or move the package to format 3.0 (quilt) first.',
    });
  }

  const filter = gbpFilter(conf);
  const isWhole = filter && !made && (await keepsOrigsWhole(context));
  const unfiltered = new Map<string, string>();
  for (const orig of staged.filter(({ name }) => !fromGit.includes(name))) {
    const digest = filter && !isWhole && (await repackFiltered(workspace.importer, orig, filter));
    if (digest) unfiltered.set(orig.name, digest);
  }
  const isRepacked =
    REPACK_SUFFIX.test(splitVersion(version).upstream) ||
    unfiltered.size > 0 ||
    (made && made.commit !== named?.commit);
  if (REPACK_SUFFIX.test(splitVersion(old).upstream) && !isRepacked)
    workspace.reporter.warn(
      `the orig of ${old} was repacked, but this one is not; check it for files that must be left out`,
    );
  settleSignatures(context, staged, made !== undefined || unfiltered.size > 0);
  const origs = await preferPublishedOrigs(workspace, context.conf, source, version, staged, staging);
  const displaced = await displacedOrigs(
    findOrigs(workspace.buildProductsDirectory, source, version),
    origs,
    unfiltered,
  );
  return { version, origs, displaced, named, commit: made?.commit, filter: isWhole ? filter : undefined };
}

/** Stages the components that were named, and those found under their origs' names. None may go missing by mistake. */
async function stageComponents(
  { workspace, revision, located, conf, layout }: ImportContext,
  { tarball: main, components: named, droppedComponents: dropped }: ReleaseRequest,
  staging: string,
  version: Version,
): Promise<void> {
  const { source } = revision.entry;
  const configured = layout.format === '1.0' ? [] : conf.list('import-orig', 'component');
  const looksBeside = main && (parseOrigName(basename(main)) || configured.length > 0);
  const places = [workspace.buildProductsDirectory, ...(looksBeside ? [dirname(main)] : [])];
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
  const wanted = [...located.origs.flatMap(({ component }) => component ?? []), ...configured];
  const missing = wanted.find((component) => !staged(component) && !dropped.includes(component));
  if (missing === undefined) return;
  const old = located.origs.find(({ component }) => component === missing);
  throw new DgitError(`the package has the component ${missing}, but the new release has no tarball for it`, {
    hint:
      `Name one with --component ${missing}=TARBALL${old ? `; the old one is ${old.path}` : ''}.\n` +
      `To go on without it: --drop-component ${missing}`,
  });
}
