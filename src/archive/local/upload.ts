import type { Distro } from '../../config/distro.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import type { Programs } from '../../system/programs.ts';
import type { Reporter } from '../../system/reporter.ts';
import { directoryKey } from './register.ts';
import { uploadHost } from './scripts.ts';

/** How some versions of dput report that the archive's script failed, after the script has given its reason. */
const SCRIPT_TRACEBACK = /^Traceback \(most recent call last\):\n(?: .*\n)*.*post upload command failed.*\n?/m;

export function isLocalUpload(distro: Distro): boolean {
  const { config, nominal } = distro;
  return (
    config.get(directoryKey(nominal)) !== undefined && distro.get('upload-host') === uploadHost({ distro: nominal })
  );
}

/** An upload to a local archive is quick and asks nothing, so dput's output can wait and be tidied. */
export async function dputLocally(programs: Programs, reporter: Reporter, args: readonly string[]): Promise<void> {
  const { status, stdout, stderr } = await programs.run('dput', args, { allow: 'any' });
  const [progress, complaints] = [decodeBytes(stdout).trim(), stderr.replace(SCRIPT_TRACEBACK, '').trim()];
  if (status !== 0) {
    const failedCommand = [...programs.command('dput'), ...args];
    throw new DgitError(`dput failed with exit status ${status}${complaints && `:\n${complaints}`}`, { failedCommand });
  }
  // Not before now, as it says "Successfully uploaded" even of an upload that the archive refuses.
  for (const text of [progress, complaints].filter(Boolean)) reporter.info(text);
}
