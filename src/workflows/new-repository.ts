// Making a repository in a new directory, as clone and new share it.
import { lstatSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import type { GitConfig } from '../config/git-config.ts';
import { populateNewDirectory } from '../git/operation/new-directory.ts';
import { NO_REPOSITORY } from '../git/plain-git.ts';
import { type Host, loadConfig, selectDistro } from '../packaging/host.ts';
import type { Checkout } from '../packaging/workspace.ts';
import { unlessMissing } from '../system/files.ts';

export interface NewDirectory {
  /** As the user gave it. */
  readonly directory: string;
  /** Whether what a failure leaves is kept there, to be looked at. */
  readonly keepOnError: boolean;
}

export interface NewRepository extends NewDirectory {
  /** It ignores any repository around the current directory, and journals nothing: there is no state to go back to. */
  readonly host: Host;
  readonly config: GitConfig;
  /** Absolute. */
  readonly path: string;
  readonly isTaken: boolean;
}

export async function planNewRepository(outer: Host, { directory, keepOnError }: NewDirectory): Promise<NewRepository> {
  const programs = outer.programs.with({ env: { ...outer.programs.env, ...NO_REPOSITORY } });
  const host = { ...outer, programs, recorder: undefined };
  const path = resolve(programs.cwd, directory);
  const isTaken = unlessMissing(() => lstatSync(path)) !== undefined;
  return { host, config: await loadConfig(host, 'global'), directory, keepOnError, path, isTaken };
}

/** A build-products directory inside the new work tree must be filled under that tree's temporary name too. */
function hostInside({ host, config, path }: NewRepository, suite: string): Host {
  const products = host.overrides.buildProductsDirectory ?? selectDistro(host, config, suite).get('build-products-dir');
  const fromTop = relative(path, resolve(path, products ?? '..'));
  if (/^\.\.(?:\/|$)/.test(fromTop)) return host;
  return { ...host, overrides: { ...host.overrides, buildProductsDirectory: `./${fromTop}` } };
}

/** `populate` gets an empty repository under a temporary name. The directory gets its own name only when that succeeds. */
export function makeRepository<T>(
  repository: NewRepository,
  suite: string,
  populate: (host: Host, checkout: Checkout) => Promise<T>,
): Promise<T> {
  const { config, path, keepOnError } = repository;
  const host = hostInside(repository, suite);
  const initialise = async (top: string): Promise<T> => {
    await host.programs.run('git', ['init', '-q', '--object-format=sha1', top]);
    const gitDirectory = join(top, '.git');
    const objectDirectory = join(gitDirectory, 'objects');
    const location = { top, bare: false, gitDirectory, commonDirectory: gitDirectory, objectDirectory };
    return populate(host, { config, location });
  };
  return populateNewDirectory(path, initialise, { keepOnError });
}
