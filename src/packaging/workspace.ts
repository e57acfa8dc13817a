import { dirname, join, resolve } from 'node:path';
import type { Distro } from '../config/distro.ts';
import type { GitConfig } from '../config/git-config.ts';
import { readLimits } from '../config/limits.ts';
import { type Changelog, parseChangelog, topEntry } from '../debian/changelog.ts';
import { IMPORT_STYLE_KEY, parseImportStyle } from '../dsc/import-style.ts';
import { type Importer, vendorNames } from '../dsc/importer.ts';
import { MAINTENANCE_KEYS } from '../git/maintenance.ts';
import { locateRepository, Repository, type RepositoryLocation } from '../git/repository.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { readFileIfExists } from '../system/files.ts';
import type { Reporter } from '../system/reporter.ts';
import { type Host, loadConfig, programsFor, selectDistro } from './host.ts';

/** A repository and its settings, before it is known which suite's distro applies. */
export interface Checkout {
  readonly location: RepositoryLocation;
  readonly config: GitConfig;
}

/** A repository, with the settings of one suite's distro. The layers below are handed parts of it, never the whole. */
export interface Workspace {
  readonly host: Host;
  readonly reporter: Reporter;
  readonly repository: Repository;
  readonly distro: Distro;
  readonly importer: Importer;
  /** Absolute. */
  readonly buildProductsDirectory: string;
  /** For a dry run: a scratch directory with origs that would have replaced those at hand. */
  readonly origDirectory?: string;
}

/** Where origs are looked for, in order. */
export function origDirectories({ origDirectory, buildProductsDirectory, repository }: Workspace): string[] {
  return [...(origDirectory ? [origDirectory] : []), buildProductsDirectory, dirname(repository.location.top)];
}

export async function findCheckout(host: Host): Promise<Checkout> {
  const locating = locateRepository(host.programs);
  // A broken configuration makes finding the repository fail too, but its own error explains more.
  locating.catch(() => {});
  const config = await loadConfig(host, 'repository');
  const sharedRepository = config.getAll('core.sharedRepository').at(-1) ?? 'umask';
  const { turn } = host.programs;
  if (turn) turn.upkeep.settings = MAINTENANCE_KEYS.map((key) => config.getAll(key).at(-1));
  const importStyle = config.getAll(IMPORT_STYLE_KEY).at(-1) ?? false;
  return { location: { ...(await locating), sharedRepository, importStyle }, config };
}

/** The changelog in the work tree, committed or not. */
export function readWorkTreeChangelog({ location }: Pick<Checkout, 'location'>): Changelog {
  const content = readFileIfExists(join(location.top, 'debian/changelog'));
  if (content) return parseChangelog(decodeBytes(content));
  throw new DgitError(`${location.top} has no debian/changelog`, {
    hint: 'Check out the branch that has the Debian packaging.',
  });
}

export function openWorkspace(host: Host, { location, config }: Checkout, suite: string, pushing = false): Workspace {
  const { overrides, reporter, recorder } = host;
  // A bad value is refused now, and not only once there is something to import.
  parseImportStyle(config.get(IMPORT_STYLE_KEY));
  const distro = selectDistro(host, config, suite, pushing);
  const repository = new Repository(programsFor(host, distro), location, recorder);
  const vendors = vendorNames(distro, repository.programs.env);
  const products = overrides.buildProductsDirectory ?? distro.get('build-products-dir') ?? '..';
  return {
    host,
    reporter,
    repository,
    distro,
    importer: { repository, reporter, limits: readLimits(config), vendors },
    buildProductsDirectory: resolve(location.top, products),
  };
}

/** A workspace for the suite as the work tree's changelog spells it, for work that need not ask the archive. */
export async function openPackageWorkspace(host: Host): Promise<Workspace> {
  const checkout = await findCheckout(host);
  return openWorkspace(host, checkout, topEntry(readWorkTreeChangelog(checkout)).distribution);
}
