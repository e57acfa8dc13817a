import type { Setting } from '../config/git-config.ts';
import type { Paragraph } from '../debian/deb822.ts';
import { splitWords } from '../debian/text.ts';

export const VCS_GIT_REMOTE = 'vcs-git';

/** The field is `URL [-b BRANCH] [[SUBDIRECTORY]]`. */
export interface VcsGit {
  readonly url: string;
  readonly branch: string | undefined;
  /** Undefined if the package is at the top. */
  readonly subdirectory: string | undefined;
}

/** The `Vcs-Git` field of a .dsc or of debian/control. Its URL is unchecked. */
export function parseVcsGit(fields: Paragraph): VcsGit | undefined {
  const [url, ...words] = splitWords(fields.get('Vcs-Git') ?? '');
  if (url === undefined) return undefined;
  const rest = words.join(' ');
  const path = /(?:^| )\[ ?(.*?) ?\]/s.exec(rest.slice(0, rest.lastIndexOf(']') + 1))?.[1];
  return {
    url,
    branch: /(?:^| )(?:-b|--branch)[ =]?([^ [][^ ]*)/.exec(rest)?.[1],
    subdirectory: path === undefined || /^[./]*$/.test(path) ? undefined : path,
  };
}

/**
 * Whether a URL from a package only names a place. git takes `ext::COMMAND` and any scheme that it does not know for a
 * program to run, and ssh takes a host that starts with `-` for an option.
 */
export function isPlainGitUrl(url: string): boolean {
  if (/[\0- \x7f]|^[^/[]*::/.test(url)) return false;
  if (/^(?:file:\/\/)?\//.test(url)) return true;
  const host = /^(?:\w[^/@]*@)?(?:\w[-.\w]*|\[[\da-f:.]+\])/i.source;
  const [, scheme, rest = ''] = /^([^/:]*):\/\/(.*)$/.exec(url) ?? [];
  if (scheme === undefined) return new RegExp(`${host}:[^-]`, 'i').test(url);
  return /^(?:https?|git|ssh|git\+ssh)$/.test(scheme) && new RegExp(`${host}(?::\\d*)?(?:/|$)`, 'i').test(rest);
}

/** The field's URL, if it is one that git may be given. */
export function vcsGitUrl(fields: Paragraph): string | undefined {
  const url = parseVcsGit(fields)?.url;
  return url !== undefined && isPlainGitUrl(url) ? url : undefined;
}

/** The URL comes last: a remote that has one is taken to be set up, so a kill between the two must not leave it. */
export function newRemote(name: string, url: string): Setting[] {
  return [
    [`remote.${name}.fetch`, `+refs/heads/*:refs/remotes/${name}/*`],
    [`remote.${name}.url`, url],
  ];
}

export function newVcsGitRemote(url: string): Setting[] {
  return newRemote(VCS_GIT_REMOTE, url);
}
