// The archive's binaries of a source package.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { parseControlFile } from '../debian/deb822.ts';
import { listDirectory } from '../system/files.ts';
import { readAptSetup } from './apt-setup.ts';
import { type Binary, readBinaries } from './binaries.ts';
import { withCacheEntry } from './cache.ts';
import type { CheckContext } from './check.ts';
import { preparePrivateApt, updateIndexes } from './private-apt.ts';

export async function downloadPublishedBinaries(context: CheckContext): Promise<Binary[]> {
  const { programs, settings, underCheck, log, scratch } = context;
  const setup = await readAptSetup(programs, settings);
  const { state, env } = preparePrivateApt(programs, setup, join(scratch, 'apt'));
  const downloads = join(scratch, 'published');
  mkdirSync(downloads);
  const options = { cwd: downloads, env };

  await withCacheEntry(context, state, async () => {
    await updateIndexes(programs, env, log);
    const pattern = `?source-package(^${underCheck.source.replace(/[+.]/g, '[$&]')}$)`;
    const known = await programs.run('apt-cache', ['show', '--no-all-versions', pattern], {
      env: { ...options.env, LC_ALL: 'C' },
      allow: 'any',
    });
    if (known.status !== 0 && !/No packages found|Unable to locate/.test(known.stderr))
      throw new Error(known.stderr.trim());
    const { paragraphs } = parseControlFile(known.stdout.toString(), "apt-cache's answer");
    const names = new Set(paragraphs.flatMap((stanza) => stanza.get('Package') ?? []));
    if (names.size > 0) await log.require('apt-get', ['-q', 'download', ...names], options);
  });
  return readBinaries(
    programs,
    listDirectory(downloads).map((name) => join(downloads, name)),
  );
}
