// An archive that an earlier release made gets today's scripts from the first command that changes it.
import { existsSync } from 'node:fs';
import { readFileIfExists, writeFileAtomically } from '../system/files.ts';
import { addComponents, USUAL_COMPONENTS } from './distributions.ts';
import { type LocalArchive, pathIn } from './layout.ts';
import { archiveScripts, SCRIPTS_VERSION } from './scripts.ts';

function versionOfScripts(archive: LocalArchive): number {
  return Number(readFileIfExists(pathIn(archive, 'scripts', 'version'))?.toString() ?? 1);
}

export function hasOldScripts(archive: LocalArchive): boolean {
  return existsSync(pathIn(archive, 'mirror', 'dists')) && versionOfScripts(archive) < SCRIPTS_VERSION;
}

/** Hold the archive's lock. `publish` exports the indexes. The version comes last, so that an interrupted run is repeated. */
export async function writeScripts(archive: LocalArchive, publish: () => Promise<void>): Promise<void> {
  // With version 1 there was only main.
  if (versionOfScripts(archive) === 1) addComponents(archive, USUAL_COMPONENTS);
  for (const [name, text] of archiveScripts(archive))
    writeFileAtomically(pathIn(archive, 'scripts', name), text, { mode: 0o777 });
  await publish();
  writeFileAtomically(pathIn(archive, 'scripts', 'version'), `${SCRIPTS_VERSION}\n`);
}
