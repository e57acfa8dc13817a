import { cpSync, existsSync, lstatSync } from 'node:fs';
import { join } from 'node:path';
import type { Repository } from '../../git/repository.ts';
import { DgitError } from '../../system/error.ts';
import { listDirectory } from '../../system/files.ts';
import { overLimit } from '../../system/limits.ts';
import type { Reporter } from '../../system/reporter.ts';
import { withResourceLimits } from '../../system/resource-limits.ts';

const HINT = 'To see more: uscan --verbose --no-download. Or name a tarball: dgit new-upstream TARBALL';
/** Enough for xz, with which uscan repacks. */
const USCAN_MEMORY = 2 ** 31;

/**
 * Has uscan download, verify and repack a release into `directory`. False if there is none newer.
 * It runs in a copy of debian/, since a watch file may name a script, such as uupdate, that makes trees beside it.
 */
export async function runUscan(
  { programs, location }: Repository,
  reporter: Reporter,
  directory: string,
  version: string | undefined,
  needsGzip: boolean,
): Promise<boolean> {
  if (!existsSync(join(location.top, 'debian/watch'))) {
    throw new DgitError('there is no debian/watch to tell uscan where upstream publishes', {
      hint: 'Download the release, and name it: dgit new-upstream TARBALL',
    });
  }
  const cwd = join(directory, 'package');
  cpSync(join(location.top, 'debian'), join(cwd, 'debian'), { recursive: true, verbatimSymlinks: true });
  const wanted = version === undefined ? [] : ['--download-version', version];
  const args = ['--dehs', '--download', '--symlink', '--check-dirname-level', '0', '--destdir', directory, ...wanted];
  if (needsGzip) args.push('--repack', '--compression', 'gzip');
  reporter.info('running uscan');
  const { limits } = programs;
  // uscan holds a page in memory, and writes a tarball to disk, however large.
  const most = { fileBytes: limits['download-size'] + 1, memoryBytes: USCAN_MEMORY + 16 * limits['reply-size'] };
  const bounded = withResourceLimits(programs, 'uscan', most);
  const { status, stdout, stderr } = await bounded.run('uscan', args, { cwd, allow: 'any', replyFrom: 'uscan' });
  const isTooLarge = (name: string): boolean => lstatSync(join(directory, name)).size > limits['download-size'];
  if (listDirectory(directory).some(isTooLarge) || stderr.includes('File too large'))
    throw overLimit(limits, 'download-size', 'what uscan downloads');
  if (stderr.includes('Out of memory')) throw overLimit(limits, 'reply-size', 'a page that uscan reads');
  const report = stdout.toString();
  const said = (tag: string): string[] =>
    Array.from(report.matchAll(new RegExp(`<${tag}>([^<]*)`, 'g')), ([, text = '']) => text.trim());
  const errors = said('errors');
  if (status === 0 && errors.length === 0) {
    for (const warning of said('warnings')) reporter.warn(`uscan: ${warning}`);
    return true;
  }
  const isCurrent = said('status').some((text) => /^(?:up to date|only older package available)/.test(text));
  if (status === 1 && errors.length === 0 && isCurrent && version === undefined) return false;
  const reasons = stderr.trim() || [...errors, ...said('warnings')].join('\n');
  throw new DgitError(`uscan got no new release (exit status ${status}):\n${reasons}`, { hint: HINT });
}
