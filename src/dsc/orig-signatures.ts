// Upstream's signatures lie beside the origs, and go where those go.
import { existsSync, readFileSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';

/** The paths of the signatures that lie beside an orig. dpkg-source ships a binary `.sig` as an `.asc`. */
export function signaturesOf(orig: string): string[] {
  return [`${orig}.asc`, `${orig}.sig`].filter((path) => existsSync(path));
}

/** Links an orig's signatures into `directory`, leaving alone any that is there. */
export function linkSignatures(orig: string, directory: string, isWanted = (_path: string): boolean => true): void {
  for (const path of signaturesOf(orig).filter(isWanted)) {
    const link = join(directory, basename(path));
    if (existsSync(link)) continue;
    // Only a dangling link can be in the way.
    rmSync(link, { force: true });
    symlinkSync(realpathSync(path), link);
  }
}

/** Whether an orig has no signature beside it, but `directory` has one that is not that of a different namesake. */
export function hasStraySignature(orig: string, directory: string): boolean {
  const namesake = join(directory, basename(orig));
  if (signaturesOf(orig).length > 0 || signaturesOf(namesake).length === 0) return false;
  if (!existsSync(namesake) || realpathSync(namesake) === realpathSync(orig)) return true;
  return readFileSync(namesake).equals(readFileSync(orig));
}
