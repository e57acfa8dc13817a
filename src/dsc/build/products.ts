import {
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { DgitError, errorCode, explain } from '../../system/error.ts';
import { uniqueSuffix } from '../../system/files.ts';
import { onExit } from '../../system/scratch.ts';
import { linkSignatures } from '../orig-signatures.ts';

function moveOrCopy(from: string, to: string, keep: boolean): void {
  try {
    if (!keep) return renameSync(from, to);
  } catch (error) {
    if (errorCode(error) !== 'EXDEV') throw error;
  }
  copyFileSync(from, to);
}

/**
 * Puts files into a directory, where each must come after those that it lists. All arrive under temporary names
 * first, and older namesakes go in reverse order, so no .dsc or .changes ever stands beside files that are not its own.
 */
export function deliverProducts(from: string, names: readonly string[], to: string, keep = false): void {
  const suffix = uniqueSuffix();
  const temporary = (name: string): string => join(to, `.${name}.${suffix}`);
  const removeTemporaries = (): void => names.forEach((name) => rmSync(temporary(name), { force: true }));
  const cancel = onExit(removeTemporaries);
  try {
    mkdirSync(to, { recursive: true });
    try {
      for (const name of names) moveOrCopy(join(from, name), temporary(name), keep);
      for (const name of names.slice(1).toReversed()) rmSync(join(to, name), { force: true });
      for (const name of names) renameSync(temporary(name), join(to, name));
    } finally {
      removeTemporaries();
    }
  } catch (error) {
    throw explain(error, `cannot write the built files to ${to}`, 'Make room there, or use --build-products-dir=DIR.');
  } finally {
    cancel();
  }
}

/** Makes upstream's files appear in another directory, so that a .dsc there is complete. Their signatures follow. */
export function linkOrigs(from: string, names: readonly string[], to: string): void {
  mkdirSync(to, { recursive: true });
  for (const name of names) {
    const [real, link] = [realpathSync(join(from, name)), join(to, name)];
    if (!existsSync(link)) {
      rmSync(link, { force: true });
      symlinkSync(real, link);
    } else if (realpathSync(link) !== real && !readFileSync(link).equals(readFileSync(real))) {
      throw new DgitError(`${link} is not the same as ${real}, which the package is built from`, {
        hint: 'Keep the one that the archive has, or is to have, and move the other away.',
      });
    }
  }
  // A signature that is a real file here was made by the build, and is one of its products.
  for (const name of names) linkSignatures(join(from, name), to, (path) => lstatSync(path).isSymbolicLink());
}
