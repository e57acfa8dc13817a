// From what `vcs clone` was given to a repository's URL.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { findAvailableDsc, unobtainablePackage } from '../../archive/published-dsc.ts';
import { withoutPassword } from '../../archive/url.ts';
import { isPlainGitUrl, parseVcsGit } from '../../archive/vcs-git.ts';
import type { GitConfig } from '../../config/git-config.ts';
import type { Dsc } from '../../debian/dsc.ts';
import { isPackageName } from '../../debian/names.ts';
import { openArchive } from '../../packaging/archive-access.ts';
import { type Host, selectDistro } from '../../packaging/host.ts';
import { DgitError, usageError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import { absentPackage } from '../fetch/fetch.ts';

/** gbp's short forms. */
const FORGES: Readonly<Record<string, string>> = { salsa: 'https://salsa.debian.org', github: 'https://github.com' };

export type CloneOperand = { readonly source: string } | { readonly url: string };

/** Whether git is set to expand this short form itself, as many have it do for `salsa:`. */
function isRewrittenByGit({ sources }: GitConfig, prefix: string): boolean {
  return sources.some(({ values }) =>
    [...values].some(([key, prefixes]) => /^url\..*\.insteadof$/.test(key) && prefixes.includes(prefix)),
  );
}

export function readCloneOperand(host: Host, config: GitConfig, operand: string): CloneOperand {
  const [, scheme = '', rest = ''] = /^([-a-z]+):(?!\/\/)(.*)$/s.exec(operand) ?? [];
  if (scheme === 'vcs-git' || scheme === 'vcsgit') {
    if (isPackageName(rest)) return { source: rest };
    throw usageError(host, `"${rest}" is not the name of a source package`);
  }
  if (Object.hasOwn(FORGES, scheme) && !isRewrittenByGit(config, `${scheme}:`))
    return { url: `${FORGES[scheme]}/${rest.replace(/^\/+|(?:\.git)?\/*$/g, '')}.git` };
  const path = resolve(host.programs.cwd, operand);
  if (isPackageName(operand) && !(operand.endsWith('.git') && existsSync(path))) return { source: operand };
  // As for git, a colon before any slash makes it a URL.
  if (/^[^-/][^/]*:/.test(operand)) return { url: operand };
  if (operand !== '' && existsSync(path)) return { url: path };
  throw usageError(host, `"${operand}" is no source package's name, no URL, and no path that exists`);
}

/** The package's name, or the directory that `git clone` would make. */
export function defaultDirectory(operand: CloneOperand): string {
  if ('source' in operand) return operand.source;
  return operand.url.replace(/\/*(?:\.git)?\/*$/, '').replace(/^.*[/:]/s, '');
}

export interface ForgeAddress {
  readonly url: string;
  /** The one that Vcs-Git names. */
  readonly branch?: string;
}

function addressIn({ source, version, fields }: Dsc, suite: string): ForgeAddress {
  const origin = `${source} ${version} in ${suite}`;
  const fromArchive = `To work from the archive: ${command`dgit clone ${source} ${suite}`}`;
  const field = parseVcsGit(fields);
  if (!field) {
    const other = ['Svn', 'Bzr', 'Hg', 'Darcs', 'Cvs', 'Mtn', 'Arch'].find((kind) => fields.get(`Vcs-${kind}`));
    const problem = other ? `is not kept in git: it has Vcs-${other}, and no Vcs-Git field` : 'has no Vcs-Git field';
    throw new DgitError(`${origin} ${problem}`, { hint: fromArchive });
  }
  const { url, branch, subdirectory } = field;
  if (!isPlainGitUrl(url)) {
    throw new DgitError(`the Vcs-Git field of ${origin} is not a plain git URL: ${withoutPassword(url)}`, {
      hint: `Only https, http, git, ssh and file are followed. ${fromArchive}`,
    });
  }
  if (subdirectory !== undefined) {
    throw new DgitError(
      `${origin} is kept in the subdirectory ${subdirectory} of the shared repository ${withoutPassword(url)}`,
      { hint: `dgit needs debian/ at the top of a repository. ${fromArchive}` },
    );
  }
  return { url, branch };
}

/** By the Vcs-Git field of the suite's highest version. */
export async function findForgeInArchive(
  host: Host,
  config: GitConfig,
  source: string,
  suite: string,
): Promise<ForgeAddress> {
  const versions = await openArchive({ host, distro: selectDistro(host, config, suite) }, source).query.versions();
  const published = await findAvailableDsc({ reporter: host.reporter }, source, versions);
  if (published) return addressIn(published.dsc, suite);
  throw versions[0] ? unobtainablePackage(source, versions[0].version, suite) : absentPackage(source, suite);
}
