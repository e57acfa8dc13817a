// The archive's server side. It is shell, so that it starts at once and keeps working for Debian's dgit, dput and
// reprepro wherever dgit-ts is later installed. No script names the archive's directory.
import { NOTE_FUNCTION } from './audit-log.ts';
import type { LocalArchive } from './layout.ts';
import { readSettings } from './settings.ts';
import { checkTags, GIT_SERVICE, POST_RECEIVE, preReceive } from './shell/git.ts';
import { processIncoming } from './shell/incoming.ts';
import { CLEAR_DEAD_LOCK, finishChange, includePackage, UPDATE_INDEX } from './shell/packages.ts';
import { IS_PUBLISHED, RECEIVE, REPUBLISH } from './shell/receive.ts';
import { SIGN, WITH_KEY } from './shell/signing.ts';
import { serve } from './shell/ssh.ts';
import { SIGNERS, VERIFY } from './shell/uploaders.ts';

/** Raise it when archives that exist need the new scripts. */
export const SCRIPTS_VERSION = 3;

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
    'post-receive': POST_RECEIVE,
    serve: serve(archive),
    'check-tags': checkTags(archive),
    receive: RECEIVE,
    verify: VERIFY,
    signers: SIGNERS,
    'is-published': IS_PUBLISHED,
    republish: REPUBLISH,
    'clear-dead-lock': CLEAR_DEAD_LOCK,
  }).map(([name, body]) => [name, `${start}${NOTE_FUNCTION}\n${body}`]);
}
