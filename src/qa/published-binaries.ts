// The archive's binaries of a source package, through an apt with a state of its own, which needs no root.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseControlFile } from '../debian/deb822.ts';
import { listDirectory } from '../system/files.ts';
import { cacheDirectoryOf } from '../system/scratch.ts';
import { cacheName, readAptSetup, writeAptDirectory } from './apt-setup.ts';
import { type Binary, readBinaries } from './binaries.ts';
import { withCacheEntry } from './cache.ts';
import type { CheckContext } from './check.ts';

export async function downloadPublishedBinaries(context: CheckContext): Promise<Binary[]> {
  const { programs, settings, underCheck, log, scratch } = context;
  const setup = await readAptSetup(programs, settings);
  const state = join(cacheDirectoryOf(programs), 'binary-indexes-1', cacheName(setup, setup.sources));
  const [etc, downloads] = [join(scratch, 'apt'), join(scratch, 'published')];
  const config = {
    'Dir::Etc': etc,
    'Dir::State': state,
    'Dir::State::status': '/dev/null',
    'Dir::Cache': state,
    'APT::Architecture': setup.architecture,
    'APT::Architectures': setup.architecture,
    'APT::Sandbox::User': 'root',
  };
  writeAptDirectory(etc, setup);
  for (const path of [downloads, `${state}/lists/partial`, `${etc}/preferences.d`])
    mkdirSync(path, { recursive: true });
  // All sources get one priority, so that the highest version wins even in experimental.
  writeFileSync(join(etc, 'preferences'), 'Package: *\nPin: version *\nPin-Priority: 500\n');
  const lines = Object.entries(config).map(([name, value]) => `${name} "${value}";\n`);
  writeFileSync(join(etc, 'private.conf'), lines.join(''));
  const options = { cwd: downloads, env: { APT_CONFIG: join(etc, 'private.conf') } };

  await withCacheEntry(context, state, async () => {
    await log.require('apt-get', ['-q', 'update'], options);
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
