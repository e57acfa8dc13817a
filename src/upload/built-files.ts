import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { listChanges } from '../build/changes-files.ts';
import { DgitError } from '../system/error.ts';
import { filesListedIn, type ControlFile, type ControlFiles } from './control-files.ts';

const BUILD_FIRST = 'Build the package first ("dgit sbuild", say), or use "dgit push-source", which builds the source.';

function onlyChanges(directory: string, stem: string): string {
  const names = listChanges(directory, stem);
  const [name, another] = names;
  if (name === undefined) {
    throw new DgitError(`looked for ${join(directory, stem)}_*.changes, but there is none`, { hint: BUILD_FIRST });
  }
  if (another === undefined) return name;
  throw new DgitError(`${directory} has several .changes files for this version: ${names.join(', ')}`, {
    hint: 'Name the one to upload with -C FILE.',
  });
}

/** The .dsc, the .changes and its .buildinfo files. Without `changesName`, the version must have just one .changes. */
export function readBuiltFiles(directory: string, stem: string, changesName: string | undefined): ControlFiles {
  const read = (name: string): ControlFile => {
    if (existsSync(join(directory, name))) return readControlFile(directory, name);
    throw new DgitError(`looked for ${join(directory, name)}, but there is no such file`, { hint: BUILD_FIRST });
  };
  const dsc = read(`${stem}.dsc`);
  const changes = read(changesName ?? onlyChanges(directory, stem));
  const buildinfos = filesListedIn(changes).flatMap(({ name }) => (name.endsWith('.buildinfo') ? [read(name)] : []));
  return { dsc, changes, buildinfos };
}

export function readControlFile(directory: string, name: string): ControlFile {
  return { name, content: readFileSync(join(directory, name)) };
}
