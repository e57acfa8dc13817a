// One file of a source package's debian/, without unpacking the rest.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { parseOrigName } from '../debian/names.ts';
import { decodeBytes } from '../system/bytes.ts';
import type { Programs } from '../system/programs.ts';

/** `files` are those that the .dsc lists. Undefined if it is not found, as where a 1.0 package's orig has it. */
export async function readPackagingFile(
  programs: Programs,
  files: readonly string[],
  name: 'changelog' | 'control',
): Promise<string | undefined> {
  const own = files.find((path) => /\.(?:tar\.\w+|diff\.gz)$/.test(path) && !parseOrigName(path.replace(/.*\//, '')));
  if (own === undefined) return undefined;
  if (own.endsWith('.diff.gz')) {
    const created = new RegExp(`^\\+\\+\\+ [^/\\n]+/debian/${name}(?:\\t.*)?\\n@@ -0,0 .*\\n((?:\\+.*\\n)+)`, 'm');
    return created.exec(decodeBytes(gunzipSync(readFileSync(own))))?.[1]?.replace(/^\+/gm, '');
  }
  const member = own.includes('.debian.tar.') ? `debian/${name}` : `*/debian/${name}`;
  const matching = ['--wildcards', '--no-wildcards-match-slash', '--occurrence', '--force-local'];
  const args = ['--extract', '--to-stdout', `--file=${own}`, ...matching, member];
  const { status, stdout } = await programs.run('tar', args, { allow: 'any', env: { TAR_OPTIONS: undefined } });
  return status === 0 ? decodeBytes(stdout) : undefined;
}
