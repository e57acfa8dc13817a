// logs/audit.log: a line for each event, with the time, who it was, and what happened.
import { appendFileSync, mkdirSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname } from 'node:path';
import type { Programs } from '../system/programs.ts';
import { type LocalArchive, PARTS, pathIn } from './layout.ts';

/** The scripts' way to add a line. The event has happened by then, so a failure to log it is only shown. */
export const NOTE_FUNCTION = `note() {
  { mkdir -p "$top/logs" && printf '%s %s %s' "$(date -u +%FT%TZ)" "\${DGIT_ARCHIVE_USER:-$(id -un)}" "$*" |
    tr '[:cntrl:]' ' ' | awk 1 >>"$top/${PARTS.auditLog}"; } || :
}
`;

function accountName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run us under an id that has no name.
    return String(process.getuid?.());
  }
}

export function auditLine({ env }: Programs, words: readonly string[]): string {
  const time = new Date().toISOString().replace(/\.\d+/, '');
  return `${[time, env.DGIT_ARCHIVE_USER || accountName(), ...words].join(' ').replace(/[\0-\x1f\x7f]/g, ' ')}\n`;
}

export function noteInLog(programs: Programs, archive: LocalArchive, words: readonly string[]): void {
  const path = pathIn(archive, 'auditLog');
  mkdirSync(dirname(path), { recursive: true });
  appendFileSync(path, auditLine(programs, words));
}
