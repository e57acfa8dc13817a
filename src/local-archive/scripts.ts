// The archive's server side. It is shell, so that it starts at once and keeps working for Debian's dgit, dput and
// reprepro wherever dgit-ts is later installed. No script names the archive's directory.
import { NOTE_FUNCTION } from './audit-log.ts';
import type { LocalArchive } from './layout.ts';
import { readSettings } from './settings.ts';
import { GIT_SERVICE, preReceive } from './shell/git.ts';
import { processIncoming } from './shell/incoming.ts';
import { finishChange, includePackage, UPDATE_INDEX } from './shell/packages.ts';
import { SIGN, WITH_KEY } from './shell/signing.ts';

/** Raise it when archives that exist need the new scripts. */
export const SCRIPTS_VERSION = 2;

/** /etc/dput.cf already has targets with names such as `local`. */
export function uploadHost({ distro }: Pick<LocalArchive, 'distro'>): string {
  return `dgit-${distro}`;
}

/** The content of the archive's bin/, by file name. */
export function archiveScripts(archive: LocalArchive): [string, string][] {
  const start =
    '#!/bin/sh\n# Written by "dgit archive init", which replaces it when run again.\nset -e\ntop=$(CDPATH= cd -P -- "${0%/*}/.." && pwd)\n';
  const { keep } = readSettings(archive);
  return Object.entries({
    'with-key': WITH_KEY,
    sign: SIGN,
    'update-index': UPDATE_INDEX,
    include: includePackage(keep),
    'finish-change': finishChange(keep),
    'process-incoming': processIncoming(uploadHost(archive)),
    'git-service': GIT_SERVICE,
    'pre-receive': preReceive(archive),
  }).map(([name, body]) => [name, `${start}${NOTE_FUNCTION}\n${body}`]);
}
