// A push's upload to a local archive. Here the archive itself can be asked, so nothing rests on what dput says.
import { rmSync } from 'node:fs';
import type { Distro } from '../config/distro.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError, isFailure } from '../system/error.ts';
import { readFileIfExists } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';
import { include, planInclusion } from './include.ts';
import { type LocalArchive, openLocalArchive, pathIn } from './layout.ts';
import { directoryKey } from './register.ts';
import { finishPublishing, notPublished, type Publication, unlockIfAbandoned } from './repair.ts';
import { uploadHost } from './scripts.ts';

/** How some versions of dput report that the archive's script failed, after the script has given its reason. */
const SCRIPT_TRACEBACK = /^Traceback \(most recent call last\):\n(?: .*\n)*.*post upload command failed.*\n?/m;

/** The local archive that the distro's uploads go to, if they go to one. */
export function localUploadTarget(distro: Distro): LocalArchive | undefined {
  const directory = distro.config.get(directoryKey(distro.nominal));
  const isTarget = directory !== undefined && distro.get('upload-host') === uploadHost({ distro: distro.nominal });
  return isTarget ? openLocalArchive(directory) : undefined;
}

/** It is quick and asks nothing, so dput's output can wait and be tidied. */
export async function uploadLocally(
  programs: Programs,
  reporter: Reporter,
  archive: LocalArchive,
  upload: Publication,
  dputArguments: readonly string[],
): Promise<void> {
  await unlockIfAbandoned(programs, reporter, archive);
  const { status, stdout, stderr } = await programs.run('dput', dputArguments, { allow: 'any' });
  const [progress, complaints] = [decodeBytes(stdout).trim(), stderr.replace(SCRIPT_TRACEBACK, '').trim()];
  if (status !== 0) {
    const failedCommand = [...programs.command('dput'), ...dputArguments];
    throw new DgitError(`dput failed with exit status ${status}${complaints && `:\n${complaints}`}`, { failedCommand });
  }
  if (!(await finishPublishing(programs, reporter, archive, upload))) throw notPublished(archive, upload);
  // Not before now, as it says "Successfully uploaded" even of an upload that the archive refuses.
  for (const text of [progress, complaints].filter(Boolean)) reporter.info(text);
}

/** Takes an earlier run's upload as far as it can go without dput, and says whether it is now published. */
export async function finishLocalUpload(
  programs: Programs,
  reporter: Reporter,
  archive: LocalArchive,
  upload: Publication,
  changes: { readonly name: string; readonly content: Buffer },
): Promise<boolean> {
  const path = pathIn(archive, 'incoming', changes.name);
  const isPublished = await finishPublishing(programs, reporter, archive, upload);
  if (!readFileIfExists(path)?.equals(changes.content)) return isPublished;
  const waiting = await planInclusion(programs, archive, path, upload.suite).catch((error: unknown) => {
    // Some of its files are short or gone, so dput must copy them again.
    if (!isFailure(error)) throw error;
  });
  if (!waiting) return isPublished;
  if (!isPublished) await include(programs, reporter, archive, waiting);
  for (const { name } of [changes, ...waiting.files]) rmSync(pathIn(archive, 'incoming', name), { force: true });
  return true;
}
