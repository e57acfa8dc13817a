import type { Setting } from '../config/git-config.ts';
import type { Paragraph } from '../debian/deb822.ts';
import { splitWords } from '../debian/text.ts';

export const VCS_GIT_REMOTE = 'vcs-git';

/** The `Vcs-Git` field of a .dsc or of debian/control, without its branch and subdirectory. */
export function vcsGitUrl(fields: Paragraph): string | undefined {
  const [url] = splitWords(fields.get('Vcs-Git') ?? '');
  return url?.startsWith('-') ? undefined : url;
}

/** The URL comes last: a remote that has one is taken to be set up, so a kill between the two must not leave it. */
export function newVcsGitRemote(url: string): Setting[] {
  return [
    [`remote.${VCS_GIT_REMOTE}.fetch`, `+refs/heads/*:refs/remotes/${VCS_GIT_REMOTE}/*`],
    [`remote.${VCS_GIT_REMOTE}.url`, url],
  ];
}
