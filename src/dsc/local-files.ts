import { existsSync, mkdirSync, readFileSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { enforceLimit, type Limits } from '../config/limits.ts';
import { type Dsc, parseDsc } from '../debian/dsc.ts';
import type { ListedFile } from '../debian/file-list.ts';
import { errorCode, errorMessage } from '../system/error.ts';
import { requireRegularFile } from '../system/files.ts';
import type { Reporter } from '../system/reporter.ts';
import { checksumMismatch } from './verify.ts';

export function readDscFile(path: string, limits: Limits): { dsc: Dsc; content: Buffer } {
  const status = requireRegularFile(path, 'Give the path of a .dsc file.');
  enforceLimit(limits, 'control-size', status.size, `the size of ${path}`);
  const content = readFileSync(path);
  return { dsc: parseDsc(content, path), content };
}

/** Finds each of a .dsc's files in the build-products directory or else beside it. Of two, it takes the right one. */
export async function locateFiles(
  dsc: Dsc,
  dscPath: string,
  buildProducts: string,
  reporter: Reporter,
): Promise<(name: string) => string> {
  const paths = new Map<string, string>();
  for (const file of dsc.files) {
    const [kept, beside] = [join(buildProducts, file.name), join(dirname(dscPath), file.name)];
    if (!existsSync(kept)) continue;
    const rival = existsSync(beside) && realpathSync(beside) !== realpathSync(kept);
    const mismatch = rival ? await checksumMismatch(kept, file) : undefined;
    if (mismatch)
      reporter.warn(`${kept} is not the file that the .dsc lists: ${mismatch}. Using ${beside}; a build would not.`);
    else paths.set(file.name, kept);
  }
  return (name) => paths.get(name) ?? join(dirname(dscPath), name);
}

/** Those of a .dsc's files that are there and right. */
export async function intactFiles(dsc: Dsc, pathOf: (name: string) => string): Promise<ListedFile[]> {
  const mismatches = await Promise.all(dsc.files.map((file) => checksumMismatch(pathOf(file.name), file)));
  return dsc.files.filter((_, i) => mismatches[i] === undefined);
}

/** Links files into the build-products directory, where a later build looks for the origs. */
export function linkFiles(
  files: readonly ListedFile[],
  pathOf: (name: string) => string,
  buildProducts: string,
  reporter: Reporter,
): void {
  for (const { name } of files) {
    const link = join(buildProducts, name);
    if (existsSync(link)) continue;
    try {
      mkdirSync(buildProducts, { recursive: true });
      // Only a dangling symlink can be in the way.
      rmSync(link, { force: true });
      symlinkSync(pathOf(name), link);
      reporter.info(`made symlink ${link} -> ${pathOf(name)}`);
    } catch (error) {
      if (errorCode(error) !== 'EEXIST')
        reporter.warn(`cannot link ${name} into ${buildProducts}: ${errorMessage(error)}`);
    }
  }
}
