// The .changes files of one version in the build-products directory.
import { readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { stripClearsign } from '../debian/clearsign.ts';
import { parseFirstParagraph } from '../debian/deb822.ts';
import { listedFiles } from '../debian/file-list.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { listDirectory } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';

/** `stem` is as in `hello_2.10-3`. */
export function listChanges(directory: string, stem: string): string[] {
  return listDirectory(directory)
    .filter((name) => name.startsWith(`${stem}_`) && name.endsWith('.changes'))
    .sort();
}

/** The .changes files that a binary builder wrote. */
export function listBinaryChanges(directory: string, stem: string): string[] {
  return listChanges(directory, stem).filter((name) => !/_(?:source|multi)\.changes$/.test(name));
}

export function refuseOldBinaryChanges(directory: string, stem: string): void {
  const old = listBinaryChanges(directory, stem);
  if (old.length === 0) return;
  throw new DgitError(
    `${directory} has changes files from an earlier build, which would be taken for this one's: ${old.join(', ')}`,
    {
      hint: 'Move them away, or have them deleted with --rm-old-changes.',
    },
  );
}

export function filesListedIn(path: string): string[] {
  const { body } = stripClearsign(decodeBytes(readFileSync(path)), path);
  return listedFiles(parseFirstParagraph(body, path), path).map(({ name }) => name);
}

/** Makes the _multi.changes, whose name it returns, and renames the two inputs so that a push finds only that. */
export async function mergeChanges(
  programs: Programs,
  directory: string,
  stem: string,
  binary: string,
): Promise<string> {
  const dsc = filesListedIn(join(directory, binary)).find((name) => name.endsWith('.dsc'));
  if (dsc) {
    throw new DgitError(
      `${binary} lists ${dsc}: the builder made a source package of its own, which may not match git`,
      {
        hint: 'Take the option or setting that asks for source out of its configuration, and build again with --rm-old-changes.',
      },
    );
  }
  const inputs = [`${stem}_source.changes`, binary];
  const merged = `${stem}_multi.changes`;
  rmSync(join(directory, merged), { force: true });
  await programs.relay('mergechanges', ['-f', ...inputs], { cwd: directory });
  if (!listChanges(directory, stem).includes(merged)) {
    throw new DgitError(`mergechanges did not write ${merged} in ${directory}`, {
      hint: 'Check the --mergechanges options and settings.',
    });
  }
  for (const name of inputs) renameSync(join(directory, name), join(directory, `${name}.inmulti`));
  return merged;
}
