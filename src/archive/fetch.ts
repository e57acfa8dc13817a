import { symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Dsc, isSourceFormat, SOURCE_FORMATS } from '../debian/dsc.ts';
import { compareVersions, type Version } from '../debian/version.ts';
import { importSourcePackage } from '../dsc/import.ts';
import type { Importer } from '../dsc/importer.ts';
import type { CommitId } from '../git/object.ts';
import { readTip, type RefName, type RefUpdate } from '../git/refs.ts';
import { DgitError } from '../system/error.ts';
import { sideBySide } from '../system/promises.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import { type Chase, findDgitCommit, parseDgitField, resolveDgitField } from './dgit-field.ts';
import type { GitServer } from './git-server.ts';
import { filesOfDsc, type FileStore, obtainFiles, upstreamFiles } from './package-files.ts';
import { findAvailableDsc, type PublishedDsc } from './published-dsc.ts';
import type { ArchiveQuery } from './query.ts';
import { reconcile } from './reconcile.ts';
import { fetchServerRefs, planTagCopies, serverSuiteTip, type ServerRefs } from './server-refs.ts';
import { LAST_FETCH, trackingRef } from './suite-refs.ts';

/** One source package in one suite of a distro. */
export interface Archive {
  readonly source: string;
  readonly query: ArchiveQuery;
  /** Asks the git server, the first time only. */
  readonly server: () => Promise<GitServer>;
}

export interface FetchRules {
  readonly buildProductsDirectory: string;
  /** If false, the build-products directory is only read. */
  readonly keepsDownloads: boolean;
  /** Whether to get all of the server's tags and heads, as a push that rewrites history must. */
  readonly allRefs: boolean;
  readonly anyFormat: boolean;
  /**
   * What to do about a Dgit field: `chase` its commit to any server; insist on it `here`, in the repository or on the
   * distro's own server; use it `if-here` and import otherwise; or `ignore` it.
   */
  readonly dgitField: 'chase' | 'here' | 'if-here' | 'ignore';
}

/** What a fetch found. Its objects are in the repository, but no ref has moved. */
export interface FetchPlan {
  readonly canonicalSuite: string;
  /** The commit that stands for the suite, and its changelog's version; undefined if no version can be had. */
  readonly tip: { readonly commit: CommitId; readonly version: Version } | undefined;
  /** The highest version in the archive's index. Where the mirror lags, it is above the tip's, or there is no tip. */
  readonly listedVersion: Version | undefined;
  readonly dsc: Dsc | undefined;
  readonly trackingRef: RefName;
  /** The tracking ref's value before this fetch. */
  readonly previous: CommitId | undefined;
  readonly server: GitServer;
  readonly serverRefs: ServerRefs;
  readonly updates: readonly RefUpdate[];
}

async function namedCommit(chase: Chase, dsc: Dsc, rule: FetchRules['dgitField']): Promise<CommitId | undefined> {
  const field = rule === 'ignore' ? undefined : parseDgitField(dsc, chase.config);
  if (!field) return undefined;
  if (rule !== 'if-here') return resolveDgitField(chase, dsc, field);
  const commit = await findDgitCommit(chase, dsc, field);
  if (commit) return commit;
  chase.reporter.info(
    `${dsc.source} ${dsc.version} has git history in the distro ${field.distro}; using the source package alone, ` +
      'as --force-import-dsc-with-dgit-field does. To fetch that history, add --chase-dsc-distro.',
  );
  return undefined;
}

export async function importPublished(
  importer: Importer,
  store: FileStore,
  published: PublishedDsc,
): Promise<CommitId> {
  const { dsc } = published;
  const paths = await obtainFiles(store, filesOfDsc(published), 'set-aside');
  // A file's name tells how to unpack it, and one that was set aside has another.
  return withScratchDirectory(importer.repository.scratchParent, (directory) => {
    for (const [name, path] of paths) symlinkSync(path, join(directory, name));
    return importSourcePackage(importer, dsc, (name) => join(directory, name));
  });
}

async function readDsc(importer: Importer, archive: Archive, rules: FetchRules): Promise<PublishedDsc | undefined> {
  const published = await findAvailableDsc(importer, archive.source, await archive.query.versions());
  if (!published || rules.anyFormat || isSourceFormat(published.dsc.format)) return published;
  throw new DgitError(`${published.dsc.origin} has the unsupported source format ${published.dsc.format}`, {
    hint: `The supported ones are ${SOURCE_FORMATS.join(', ')}. To try anyway, add --force-unsupported-source-format.`,
  });
}

async function readServer(
  { repository }: Importer,
  archive: Archive,
  rules: FetchRules,
): Promise<{ canonicalSuite: string; server: GitServer; refs: ServerRefs }> {
  const [canonicalSuite, server] = await sideBySide([archive.query.canonicalSuite(), archive.server()]);
  return { canonicalSuite, server, refs: await fetchServerRefs(repository, server, canonicalSuite, rules.allRefs) };
}

async function plan(importer: Importer, archive: Archive, rules: FetchRules, store: FileStore): Promise<FetchPlan> {
  const { repository, reporter } = importer;
  const [fetched, published] = await sideBySide([
    readServer(importer, archive, rules),
    readDsc(importer, archive, rules),
  ]);
  const { canonicalSuite, server, refs } = fetched;
  const ref = trackingRef(canonicalSuite);
  const chase = { repository, reporter, config: server.distro.config, chase: rules.dgitField === 'chase', fetched };
  const [named, previous, updates] = await sideBySide([
    published && namedCommit(chase, published.dsc, rules.dgitField),
    readTip(repository, ref),
    planTagCopies(repository, reporter, server, refs),
  ]);

  let imported: Promise<CommitId> | undefined;
  const importable = published && {
    version: published.version,
    import: () => (imported = importPublished(importer, store, published)),
  };
  const tip = await reconcile(repository, reporter, {
    source: archive.source,
    canonicalSuite,
    archive: named ? { named } : importable,
    server: serverSuiteTip(refs, canonicalSuite),
    ours: previous,
  });
  if (published && !imported && rules.keepsDownloads) {
    await obtainFiles(store, upstreamFiles(published), named ? 'fail' : 'set-aside');
  }
  if (tip) updates.push({ ref, from: previous, to: tip.commit }, { ref: LAST_FETCH, from: 'any', to: tip.commit });

  const listedVersion = (await archive.query.versions())[0]?.version;
  if (tip && listedVersion && listedVersion !== published?.version && compareVersions(listedVersion, tip.version) > 0) {
    reporter.warn(
      `archive skew: the archive lists ${listedVersion}, but the mirror lacks it; ` +
        `only ${tip.version} could be fetched. Try again later.`,
    );
  }
  const dsc = published?.dsc;
  return { canonicalSuite, tip, listedVersion, dsc, trackingRef: ref, previous, server, serverRefs: refs, updates };
}

/** Asks the archive and its git server side by side, downloads and imports what is new, and works out the refs. */
export async function fetchSuite(importer: Importer, archive: Archive, rules: FetchRules): Promise<FetchPlan> {
  const { repository, reporter } = importer;
  const parent = dirname(repository.location.top);
  const store = { directory: rules.buildProductsDirectory, parent, reporter, repository };
  const result = await (!rules.keepsDownloads
    ? withScratchDirectory(repository.scratchParent, (scratch) => plan(importer, archive, rules, { ...store, scratch }))
    : plan(importer, archive, rules, store));
  await repository.objects.flush();
  return result;
}
