// Puts the staged origs in their place. An orig that is there already may have been uploaded, and is never lost.
import { copyFileSync, existsSync, renameSync } from 'node:fs';
import { basename, join } from 'node:path';
import { signaturesOf } from '../../dsc/orig-signatures.ts';
import type { Orig } from '../../dsc/origs.ts';
import { digestFile } from '../../system/digests.ts';
import { DgitError } from '../../system/error.ts';
import type { Reporter } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';

const ASIDE = '.unfiltered';

/**
 * Of the origs that are `present`, those that must give way to their filtered selves. Any other that differs from ours is
 * refused. `unfiltered` has the SHA-256 of each orig before filtering, by name.
 */
export async function displacedOrigs(
  present: readonly Orig[],
  origs: readonly Orig[],
  unfiltered: ReadonlyMap<string, string>,
): Promise<Orig[]> {
  const digest = async (path: string): Promise<string> => (await digestFile(path, ['sha256'])).sha256;
  const displaced: Orig[] = [];
  for (const there of present) {
    const ours = origs.find(({ name }) => name === there.name);
    const found = await digest(there.path);
    if (ours && (await digest(ours.path)) === found) continue;
    const aside = there.path + ASIDE;
    if (unfiltered.get(there.name) === found && (!existsSync(aside) || (await digest(aside)) === found)) {
      displaced.push(there);
      continue;
    }
    const path = command`${there.path}`;
    throw new DgitError(`${there.path} exists, and is not what this release would have under that name`, {
      hint: `Move it away. Or, if it is the right one: dgit new-upstream ${there.component === undefined ? path : `... --component ${there.component}=${path}`}`,
    });
  }
  return displaced;
}

/** Copies, so that the origs outlive what they were made from. */
export function installOrigs(
  reporter: Reporter,
  directory: string,
  { origs, displaced }: { readonly origs: readonly Orig[]; readonly displaced: readonly Orig[] },
): void {
  for (const { path } of displaced) {
    // The name is never vacant, so an interrupted command can be typed again.
    copyFileSync(path, `${path}${ASIDE}.new`);
    renameSync(`${path}${ASIDE}.new`, path + ASIDE);
    for (const signature of signaturesOf(path)) renameSync(signature, path + ASIDE + signature.slice(path.length));
    reporter.info(`the tarball as it was is kept as ${path}${ASIDE}`);
  }
  for (const path of origs.flatMap((orig) => [orig.path, ...signaturesOf(orig.path)])) {
    const target = join(directory, basename(path));
    if (existsSync(target) && !displaced.some((orig) => orig.path === target)) continue;
    copyFileSync(path, `${path}.copy`);
    renameSync(`${path}.copy`, target);
  }
}
