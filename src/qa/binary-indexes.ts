// The Packages files that a chroot's apt would read, for dose.
import { copyFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { withoutPassword } from '../archive/url.ts';
import { explain } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';
import { readAptSetup } from './apt-setup.ts';
import { withCacheEntry } from './cache.ts';
import type { CheckSettings } from './check.ts';
import { preparePrivateApt, updateIndexes } from './private-apt.ts';

/** Has apt update and verify them, and gives plain copies in `scratch`, as another run may update them again. */
export async function fetchBinaryIndexes(
  programs: Programs,
  reporter: Reporter,
  settings: CheckSettings,
  scratch: string,
): Promise<string[]> {
  const setup = await readAptSetup(programs, settings);
  const directory = join(scratch, `indexes-${settings.suite.replace(/\W/g, '-')}-${setup.architecture}`);
  mkdirSync(directory, { recursive: true });
  const { state, env } = preparePrivateApt(programs, setup, join(directory, 'apt'));
  return withCacheEntry({ programs, reporter }, state, async () => {
    await updateIndexes(programs, env).catch((error: unknown) => {
      const place = `${settings.suite} on ${withoutPassword(settings.mirror ?? '')}`;
      throw explain(error, `cannot read the indexes of ${place}`, 'Check the network, the mirror and its keys.');
    });
    const question = ['indextargets', '--format', '$(FILENAME)', 'Created-By: Packages'];
    const paths = (await programs.text('apt-get', question, { env })).split('\n').filter(Boolean);
    return paths.map((path, index) => {
      const copy = join(directory, `Packages-${index}`);
      copyFileSync(path, copy);
      return copy;
    });
  });
}
