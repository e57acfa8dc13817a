import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Repository } from '../../git/repository.ts';
import { DgitError } from '../../system/error.ts';
import type { Reporter } from '../../system/reporter.ts';

const HINT = 'To see more: uscan --verbose --no-download. Or name a tarball: dgit new-upstream TARBALL';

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
  const { status, stdout, stderr } = await programs.run('uscan', args, { cwd, allow: 'any' });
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
