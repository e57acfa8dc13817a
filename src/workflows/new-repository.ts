// Making a repository in a new directory, as clone and new share it.
import { existsSync, lstatSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import type { GitConfig } from '../config/git-config.ts';
import { populateNewDirectory } from '../git/operation/new-directory.ts';
import { namingFullDisk } from '../git/operation/recover.ts';
import { NO_REPOSITORY } from '../git/plain-git.ts';
import { type Host, loadConfig, selectDistro } from '../packaging/host.ts';
import type { Checkout } from '../packaging/workspace.ts';
import { listDirectory, unlessMissing } from '../system/files.ts';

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

/** Whether someone has made a commit, or added or changed a file, in what a killed run left. */
async function holdsWork({ programs }: Host, top: string): Promise<boolean> {
  const has = (name: string): boolean => existsSync(join(top, '.git', name));
  if (has('COMMIT_EDITMSG')) return true;
  // git writes the index last. Before that, there are files only if it was killed while it held the index's lock.
  if (!has('index')) return !has('index.lock') && listDirectory(top).some((name) => name !== '.git');
  const listing = ['--git-dir=.git', 'ls-files', '--modified', '--others'];
  const { status, stdout } = await programs.run('git', listing, { cwd: top, allow: 'any' });
  return status !== 0 || stdout.length > 0;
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
    const gitDirectory = join(top, '.git');
    const objectDirectory = join(gitDirectory, 'objects');
    const location = { top, bare: false, gitDirectory, commonDirectory: gitDirectory, objectDirectory };
    try {
      await host.programs.run('git', ['init', '-q', '--object-format=sha1', top]);
      return await populate(host, { config, location });
    } catch (error) {
      throw namingFullDisk(location, error);
    }
  };
  const mayRemove = async (leftover: string): Promise<boolean> => {
    if (!(await holdsWork(host, leftover))) return true;
    host.reporter.warn(`an interrupted run left ${leftover}. It has been changed since, so it is kept.`);
    return false;
  };
  return populateNewDirectory(path, initialise, { keepOnError, mayRemove });
}
