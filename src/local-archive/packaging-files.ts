// One file of a source package's debian/, without unpacking the rest.
import { basename } from 'node:path';
import { GitConfig, readConfigSources } from '../config/git-config.ts';
import { readLimits } from '../config/limits.ts';
import { parseOrigName } from '../debian/names.ts';
import { decompressWithProgram } from '../dsc/tar/decompress.ts';
import { decodeBytes } from '../system/bytes.ts';
import { collect } from '../system/collect.ts';
import { overLimit } from '../system/limits.ts';
import type { Programs } from '../system/programs.ts';
import { silentProgress } from '../system/reporter.ts';

/** `files` are those that the .dsc lists. Undefined if it is not found, as where a 1.0 package's orig has it. */
export async function readPackagingFile(
  programs: Programs,
  files: readonly string[],
  name: 'changelog' | 'control',
): Promise<string | undefined> {
  const own = files.find((path) => /\.(?:tar\.\w+|diff\.gz)$/.test(path) && !parseOrigName(basename(path)));
  if (own === undefined) return undefined;
  const limits = readLimits(new GitConfig(await readConfigSources(programs, false)));
  if (own.endsWith('.diff.gz')) {
    const diff = await collect(decompressWithProgram(programs, own, silentProgress), limits['patch-size']);
    if (!diff) throw overLimit(limits, 'patch-size', `the size of ${basename(own)}`);
    const created = new RegExp(`^\\+\\+\\+ [^/\\n]+/debian/${name}(?:\\t.*)?\\n@@ -0,0 .*\\n((?:\\+.*\\n)+)`, 'm');
    return created.exec(decodeBytes(diff))?.[1]?.replace(/^\+/gm, '');
  }
  const member = own.includes('.debian.tar.') ? `debian/${name}` : `*/debian/${name}`;
  const matching = ['--wildcards', '--no-wildcards-match-slash', '--occurrence', '--force-local'];
  const args = ['--extract', '--to-stdout', `--file=${own}`, ...matching, member];
  const { child, finished } = programs.start('tar', args, ['ignore', 'pipe', 'pipe'], {
    allow: 'any',
    env: { TAR_OPTIONS: undefined },
  });
  try {
    const content = child.stdout && (await collect(child.stdout, limits['control-size']));
    if (!content) throw overLimit(limits, 'control-size', `the size of debian/${name} in ${basename(own)}`);
    return (await finished).status === 0 ? decodeBytes(content) : undefined;
  } finally {
    child.kill();
  }
}
