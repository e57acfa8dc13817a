import { fileStem, isDistroName } from '../../debian/names.ts';
import { trim } from '../../debian/text.ts';
import { compareVersions, isVersion, type Version } from '../../debian/version.ts';
import { DgitError } from '../../system/error.ts';
import { once } from '../../system/once.ts';
import { curlDownloader } from '../curl.ts';
import { CANNOT_TELL } from '../pool-search.ts';
import type { ArchiveQuery, QueryContext } from '../query.ts';
import { joinUrl, poolDirectory } from '../url.ts';

interface MadisonRow {
  readonly version: Version;
  readonly suite: string;
  readonly component: string;
}

const TIMED_OUT = 124;

/** Highest version first. */
async function askMadison(context: QueryContext, service: string, source: string): Promise<MadisonRow[]> {
  const { distro, programs, patience } = context;
  programs.requireInstalled('rmadison');
  const hint = `Check the network, and the setting ${distro.keyFor('archive-query')}; for an apt archive, use --mirror=URL.`;
  const name = service || (distro.get('madison-distro') ?? distro.base);
  // rmadison would wait for ever, and its own downloader must be ended with it.
  const commands = new Map([['rmadison', ['timeout', String(patience.timeoutSeconds), 'rmadison']]]);
  const { status, stdout } = await programs
    .with({ commands })
    .run('rmadison', ['-asource', `-s${distro.choice.suite}`, `-u${name}`, source], { hint, allow: [TIMED_OUT] });
  if (status === TIMED_OUT)
    throw new DgitError(`rmadison had no answer in ${patience.timeoutSeconds} seconds`, { hint });
  const reply = stdout.toString();
  const rows = reply
    .split('\n')
    .filter((line) => trim(line) !== '')
    .map((line) => {
      const [listed, version = '', place = ''] = line.split('|').map(trim);
      const [suite = '', component = distro.require('archive-query-default-component')] = place.split('/');
      if (listed === source && isVersion(version) && suite && isDistroName(component)) {
        return { version, suite, component };
      }
      throw new DgitError(`rmadison gave a line that cannot be read: ${line.slice(0, 200)}`, { hint });
    });
  return rows.sort((a, b) => compareVersions(b.version, a.version));
}

export function madisonQuery(context: QueryContext, service: string): ArchiveQuery {
  const { distro, source, existingPackage } = context;
  const rows = once(() => askMadison(context, service, source));
  return {
    async canonicalSuite() {
      const row = (await rows())[0] ?? (await askMadison(context, service, existingPackage))[0];
      if (row) return row.suite;
      throw new DgitError(
        `rmadison finds neither ${source} nor ${existingPackage} in the suite ${distro.choice.suite}`,
        {
          hint: "Check the suite's name, or name a package that it has with --existing-package=PACKAGE.",
        },
      );
    },
    versions: async () =>
      (await rows()).map(({ version, component }) => ({
        version,
        dscUrl: joinUrl(
          distro.require('mirror'),
          `pool/${component}/${poolDirectory(source)}/${fileStem(source, version)}.dsc`,
        ),
        sha256: undefined,
        downloader: curlDownloader(context),
      })),
    ...CANNOT_TELL,
  };
}
