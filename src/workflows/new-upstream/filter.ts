// gbp.conf's `filter`, for a release that comes as tarballs.
import { createReadStream, createWriteStream, renameSync, rmSync } from 'node:fs';
import { extname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { COMPRESSORS, type Compression, writeCompressed } from '../../dsc/build/compression.ts';
import { NO_ARCHIVER_SETTINGS } from '../../dsc/tar/archiver-settings.ts';
import type { Importer } from '../../dsc/importer.ts';
import { signaturesOf } from '../../dsc/orig-signatures.ts';
import type { Orig } from '../../dsc/origs.ts';
import { decompressWithProgram } from '../../dsc/tar/decompress.ts';
import { importTarball } from '../../dsc/tarball.ts';
import { Mode } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';
import { digestFile } from '../../system/digests.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList, silentProgress } from '../../system/reporter.ts';
import { type Exclusion, removeExcluded } from './exclusions.ts';

const TAR = { env: { ...NO_ARCHIVER_SETTINGS, LC_ALL: 'C' } };

/**
 * Deletes the filtered members from a staged orig, before any of it is read into git. The same tarball always gives the
 * same bytes. Returns the SHA-256 that it had, or undefined if nothing matches and so it is left as it is.
 */
export async function repackFiltered(
  { repository: { programs }, reporter }: Importer,
  { name, path }: Orig,
  isFiltered: Exclusion,
): Promise<string | undefined> {
  const [plain, repacked] = [`${path}.plain`, `${path}.repacked`];
  const hint = `Check that ${name} is a whole tarball. Or take the files out yourself, and give that tarball.`;
  const tar = (args: string[], input?: Buffer) =>
    programs.run('tar', ['--force-local', '--file', plain, ...args], { ...TAR, input, hint });
  const filteredMembers = async (): Promise<string[]> =>
    decodeBytes((await tar(['--list', '--quoting-style=literal'])).stdout)
      .split('\n')
      .filter((member) => member !== '' && isFiltered(member));

  await pipeline(decompressWithProgram(programs, path, silentProgress), createWriteStream(plain));
  const members = [...new Set(await filteredMembers())];
  if (members.length === 0) return undefined;
  const byName = ['--no-wildcards', '--no-recursion', '--anchored', '--null', '--files-from=-'];
  await tar(['--delete', ...byName], encodeBytes(members.join('\0')));
  const left = await filteredMembers();
  if (left.length > 0) throw new DgitError(`tar has not deleted ${abbreviateList(left)} from ${name}`, { hint });
  const details = decodeBytes((await tar(['--list', '--verbose', '--quoting-style=literal'])).stdout);
  for (const [, link, target = ''] of details.matchAll(/^h.*? \d\d:\d\d (.*) link to (.*)$/gm)) {
    if (!isFiltered(target)) continue;
    throw new DgitError(`${name} has ${link} as a hard link to ${target}, which is filtered out`, {
      hint: 'It has the same content, so add it to "filter" in gbp.conf too.',
    });
  }

  const { sha256 } = await digestFile(path, ['sha256']);
  const compressors = Object.keys(COMPRESSORS) as Compression['name'][];
  const compressor = compressors.find((each) => `.${COMPRESSORS[each].suffix}` === extname(name)) ?? 'xz';
  await writeCompressed(programs, createReadStream(plain), { name: compressor, level: undefined }, repacked);
  renameSync(repacked, path);
  for (const each of signaturesOf(path)) rmSync(each);
  const files = members.filter((member) => !member.endsWith('/'));
  reporter.info(`filtered out of ${name}: ${abbreviateList(files.length > 0 ? files : members)}`);
  return sha256;
}

/** Takes the filtered files out of `tree`, which has the origs as one commit does. The origs keep them. */
export async function removeFiltered(
  importer: Importer,
  origs: readonly Orig[],
  tree: Tree,
  isFiltered: Exclusion,
): Promise<void> {
  const prefixes = new Map<string | undefined, string>();
  for (const { path, component } of origs) {
    const unpacked = await importTarball(importer, path);
    const [[name, entry] = [], ...others] = await new Tree(tree.objects, unpacked.tree).list();
    const top = entry?.mode === Mode.directory && others.length === 0 ? `${name}/` : '';
    prefixes.set(component, (unpacked.dotted ? './' : '') + top);
  }
  const removed = await removeExcluded(tree, (path) => {
    const [first = '', ...rest] = path.split('/');
    const inComponent = prefixes.get(first);
    return isFiltered(inComponent === undefined ? `${prefixes.get(undefined)}${path}` : inComponent + rest.join('/'));
  });
  if (removed.length === 0) return;
  importer.reporter.warn(
    `filtered out of the branches, but not of the orig: ${abbreviateList(removed)}\n` +
      'As with gbp, pristine-tar and the upload have them, unless gbp.conf has: filter-pristine-tar = True',
  );
}
