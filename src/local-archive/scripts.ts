// The archive's server side. It is shell, so that it starts at once and keeps working for Debian's dgit, dput and
// reprepro wherever dgit-ts is later installed. No script names the archive's directory.
import type { LocalArchive } from './layout.ts';
import { GIT_SERVICE, preReceive } from './shell/git.ts';
import { processIncoming } from './shell/incoming.ts';
import { INCLUDE, UPDATE_INDEX } from './shell/packages.ts';
import { SIGN, WITH_KEY } from './shell/signing.ts';

/** /etc/dput.cf already has targets with names such as `local`. */
export function uploadHost({ distro }: Pick<LocalArchive, 'distro'>): string {
  return `dgit-${distro}`;
}

/** The content of the archive's bin/, by file name. */
export function archiveScripts(archive: LocalArchive): [string, string][] {
  const start =
    '#!/bin/sh\n# Written by "dgit archive init", which replaces it when run again.\nset -e\ntop=$(CDPATH= cd -P -- "${0%/*}/.." && pwd)\n\n';
  return Object.entries({
    'with-key': WITH_KEY,
    sign: SIGN,
    'update-index': UPDATE_INDEX,
    include: INCLUDE,
    'process-incoming': processIncoming(uploadHost(archive)),
    'git-service': GIT_SERVICE,
    'pre-receive': preReceive(archive),
  }).map(([name, body]) => [name, start + body]);
}
