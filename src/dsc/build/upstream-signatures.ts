import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { armouredKeys } from '../../debian/clearsign.ts';
import { readThroughSymlinks } from '../../git/symlinks.ts';
import type { Tree } from '../../git/tree.ts';
import type { Importer } from '../importer.ts';
import type { Orig } from '../origs.ts';

const SIGNING_KEY = 'debian/upstream/signing-key.asc';

/** As in dpkg-source, a signature that cannot be verified is shipped with a warning: upstream keys expire. */
export async function checkUpstreamSignatures(
  { repository: { programs }, reporter }: Importer,
  tree: Tree,
  origs: readonly Orig[],
  playground: string,
): Promise<void> {
  const signed = origs.filter(({ path }) => existsSync(`${path}.asc`));
  const keys = await readThroughSymlinks(tree, SIGNING_KEY);
  if (signed.length === 0) {
    if (keys) reporter.warn(`there is an upstream signing key, ${SIGNING_KEY}, but no upstream tarball signature`);
    return;
  }
  if (!keys) return reporter.warn(`there are upstream tarball signatures, but no upstream signing key, ${SIGNING_KEY}`);
  if (!programs.isInstalled('gpgv')) return reporter.warn('cannot verify upstream tarball signatures without gpgv');

  const home = join(playground, 'gpgv');
  const keyring = join(home, 'upstream.gpg');
  mkdirSync(home, { mode: 0o700 });
  writeFileSync(keyring, Buffer.concat(armouredKeys(keys)));
  for (const { name, path } of signed) {
    const args = ['--homedir', home, '--keyring', keyring, `${path}.asc`, path];
    const { status, stderr } = await programs.run('gpgv', args, { allow: 'any' });
    if (status !== 0) reporter.warn(`cannot verify upstream tarball signature for ${name}:\n${stderr.trim()}`);
  }
}
