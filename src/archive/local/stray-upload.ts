import type { Distro } from '../../config/distro.ts';
import { distroOfSuite } from '../../config/suite-distro.ts';
import { DgitError } from '../../system/error.ts';
import { directoryKey } from './register.ts';

/**
 * A package taken from Debian still says `unstable` in its changelog, and dch carries that forward. Work on a local
 * archive's branch (a full ref, or undefined) must not reach a public archive that way, unless `-d` names it.
 */
export function refuseStrayUpload({ config, choice, base }: Distro, branch: string | undefined): void {
  const suite = /^refs\/heads\/dgit\/([^/]+)$/.exec(branch ?? '')?.[1];
  if (suite === undefined || choice.name !== undefined || config.get(directoryKey(base)) !== undefined) return;
  const local = distroOfSuite(config, suite);
  if (config.get(directoryKey(local)) === undefined) return;
  throw new DgitError(
    `the branch dgit/${suite} is from the local archive ${local}, but the changelog's suite ${choice.suite} would send this upload to ${base}`,
    {
      hint: `For the local archive: dch -r -D ${suite} --force-distribution '', and commit. To upload to ${base}, give -d ${base}.`,
    },
  );
}
