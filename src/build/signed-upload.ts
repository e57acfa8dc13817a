import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parseDsc } from '../debian/dsc.ts';
import { parseOrigName } from '../debian/names.ts';
import { deliverProducts } from '../dsc/build/products.ts';
import { hashObject, shortId } from '../git/object.ts';
import { listDirectory, readFileIfExists } from '../system/files.ts';
import { listChanges, filesListedIn } from './changes-files.ts';

/**
 * A .dsc that a push has signed but not uploaded cannot be made again, as its tag is taken. Before a build replaces
 * one, this copies the upload into a directory beside it, and returns that directory.
 */
export function keepSignedUpload(directory: string, stem: string): string | undefined {
  const name = `${stem}.dsc`;
  const content = readFileIfExists(join(directory, name));
  if (!content?.includes('-----BEGIN PGP SIGNATURE-----') || !content.includes('\nDgit:')) return undefined;
  const isWaiting = (changes: string): boolean =>
    readFileIfExists(join(directory, changes))?.includes('-----BEGIN PGP SIGNATURE-----') === true &&
    !listDirectory(directory).some((log) => log.startsWith(changes.replace(/changes$/, '')) && log.endsWith('.upload'));
  const waiting = listChanges(directory, stem).filter(isWaiting);
  if (waiting.length === 0) return undefined;

  const files = new Set([
    ...parseDsc(content, name).files.map((file) => file.name),
    name,
    ...waiting.flatMap((changes) => [...filesListedIn(join(directory, changes)), changes]),
  ]);
  const copy = join(directory, `${stem}.signed-${shortId(hashObject('blob', content))}`);
  const replaceable = [...files].filter((file) => !parseOrigName(file) && existsSync(join(directory, file)));
  deliverProducts(directory, replaceable, copy, true);
  return copy;
}
